//! Boxes whose cells grow away from the origin, as Abaqus input files.

#[derive(Debug, Clone, Copy)]
pub enum Element {
    Hex8,
    Tet10,
}

/// Grid lines: `cells` even ones up to `fine`, and as many growing ones up to `length`.
pub fn stations(cells: u32, fine: f64, length: f64) -> Vec<f64> {
    let fractions = |first| (first..=cells).map(|k| f64::from(k) / f64::from(cells));
    let growing = fractions(1).map(|t| fine * (length / fine).powf(t * (1.0 + t) / 2.0));
    fractions(0).map(|t| fine * t).chain(growing).collect()
}

/// Nodes are numbered on a grid that is twice as fine as the cells.
type Node = [usize; 3];

fn grid([nx, ny, nz]: [usize; 3], step: usize) -> impl Iterator<Item = Node> {
    let line = move |count| (0..count).step_by(step);
    line(nx).flat_map(move |i| line(ny).flat_map(move |j| line(nz).map(move |k| [i, j, k])))
}

/// The cells of the cube between the grid points (0, 0, 0) and (2, 2, 2).
fn cube(element: Element) -> Vec<Vec<Node>> {
    let hexahedron =
        [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]];
    let around_diagonal = [[1, 2], [2, 3], [3, 7], [7, 4], [4, 5], [5, 1]];
    let tetrahedron = |[a, b]: [usize; 2]| {
        let corners = [0, a, b, 6].map(|corner| hexahedron[corner]);
        let middle = |[a, b]: [usize; 2]| [0, 1, 2].map(|d| (corners[a][d] + corners[b][d]) / 2);
        [&corners[..], &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]].map(middle)].concat()
    };
    match element {
        Element::Hex8 => vec![hexahedron.into()],
        Element::Tet10 => around_diagonal.map(tetrahedron).into(),
    }
}

pub fn inp(element: Element, stations: [&[f64]; 3]) -> String {
    let counts = stations.map(|lines| 2 * lines.len() - 1);
    let number = |[i, j, k]: Node| 1 + (i * counts[1] + j) * counts[2] + k;
    let (name, step) = match element {
        Element::Hex8 => ("C3D8", 2),
        Element::Tet10 => ("C3D10", 1),
    };
    let mut text = "*NODE\n".to_owned();
    for at in grid(counts, step) {
        let [x, y, z] =
            [0, 1, 2].map(|d| stations[d][at[d] / 2].midpoint(stations[d][at[d].div_ceil(2)]));
        text += &format!("{}, {x}, {y}, {z}\n", number(at));
    }
    text += &format!("*ELEMENT, TYPE={name}\n");
    let cells = grid(counts.map(|count| count - 1), 2)
        .flat_map(|origin| cube(element).into_iter().map(move |cell| (origin, cell)));
    for (id, (origin, cell)) in (1..).zip(cells) {
        let numbers = cell.iter().map(|at| number([0, 1, 2].map(|d| origin[d] + at[d])));
        text += &numbers.fold(format!("{id}"), |line, node| format!("{line}, {node}"));
        text += "\n";
    }
    text
}
