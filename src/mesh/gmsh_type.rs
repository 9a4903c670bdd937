//! Gmsh's numbers for the types of element.

/// A type of element.
#[derive(Debug, Clone, Copy)]
pub struct GmshType {
    pub dimension: usize,
    pub nodes: usize,
    pub shape: &'static str,
}

/// The type's number and the count of nodes, for each order of a shape.
type Orders = &'static [(u8, u8)];

/// Each shape, with its dimension.
#[rustfmt::skip]
const SHAPES: [(&str, usize, Orders); 8] = [
    ("point", 0, &[(15, 1)]),
    ("line", 1, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    ("triangle", 2, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    ("quadrangle", 2, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16), (37, 25), (38, 36)]),
    ("tetrahedron", 3, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
    ("hexahedron", 3, &[(5, 8), (17, 20), (12, 27), (92, 64), (93, 125)]),
    ("prism", 3, &[(6, 6), (18, 15), (13, 18)]),
    ("pyramid", 3, &[(7, 5), (19, 13), (14, 14)]),
];

fn all() -> impl Iterator<Item = (i32, GmshType)> {
    SHAPES.into_iter().flat_map(|(shape, dimension, orders)| {
        orders.iter().map(move |&(code, nodes)| {
            (code.into(), GmshType { dimension, nodes: nodes.into(), shape })
        })
    })
}

pub fn from_code(code: i32) -> Option<GmshType> {
    all().find(|known| known.0 == code).map(|known| known.1)
}

/// The number for a point, a cell of a supported kind, or a face of one.
pub fn code(dimension: usize, nodes: usize) -> i32 {
    // Twenty nodes also make a cubic tetrahedron, which is listed before the hexahedron.
    let fitting = all().filter(|(_, known)| (known.dimension, known.nodes) == (dimension, nodes));
    fitting.last().expect("Gmsh has every supported cell and face").0
}
