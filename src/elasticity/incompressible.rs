//! Cells that do not lock as Poisson's ratio nears a half.
//!
//! A cell cannot keep its volume at every quadrature point and still deform. So the part of Lamé's
//! first modulus that would lock it acts on its mean dilatation only (Nagtegaal, Parks and Rice).

use std::sync::LazyLock;

use foldhash::HashMap;

use super::element::Element;
use super::{Formulation, Material};
use crate::backend::Rule;
use crate::mesh::{CellKind, Mesh};

/// Up to this Poisson's ratio no cell locks badly, and all are integrated fully.
const COMPRESSIBLE: f64 = 0.45;
/// The nodes of a pair's two wedges, which are numbered as those of a hexahedron.
const HALVES: [[usize; 6]; 2] = [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]];

impl Material {
    pub fn is_nearly_incompressible(&self) -> bool {
        self.poisson > COMPRESSIBLE
    }

    /// The part of Lamé's first modulus that acts on the mean dilatation. It rises from zero
    /// without a jump. A quadratic cell keeps the rest as it is there, for its accuracy in bending;
    /// a linear one would lock even on that, and lets it fade.
    pub(super) fn mean_lame(&self, kind: CellKind) -> f64 {
        if !self.is_nearly_incompressible()
            || kind == CellKind::Tet4
            || self.formulation == Formulation::Flexible
        {
            return 0.0;
        }
        let [lame, shear] = self.lame_moduli();
        let kept = 2.0 * shear * COMPRESSIBLE / (1.0 - 2.0 * COMPRESSIBLE);
        lame - if kind.midside_edges().is_empty() { kept * kept / lame } else { kept }
    }
}

/// Two linear wedges as one cell. Alone, a wedge's dilatation is constant across its triangle
/// already, and locks it. So pairs share one mean, as in de Souza Neto's patches.
pub fn paired_wedges() -> &'static Element {
    static PAIR: LazyLock<Element> = LazyLock::new(|| {
        let Element { rule, extrapolation, .. } = Element::of(CellKind::Wedge6);
        let shared = |(k, weight): (usize, f64)| if k % 2 == 0 { 0.5 * weight } else { weight };
        Element {
            rule: Rule {
                nodes: 8,
                weights: rule.weights.repeat(2),
                values: spread(&rule.values),
                gradients: spread(&rule.gradients),
                modes: Vec::new(),
            },
            extrapolation: spread(extrapolation).into_iter().enumerate().map(shared).collect(),
            faces: Vec::new(),
        }
    });
    &PAIR
}

/// A wedge's table, as `[point][node]`, for each half in turn.
fn spread<T: Copy + Default>(table: &[T]) -> Vec<T> {
    let row = |half: [usize; 6], values: &[T]| {
        let mut row = [T::default(); 8];
        half.iter().zip(values).for_each(|(&node, &value)| row[node] = value);
        row
    };
    HALVES
        .iter()
        .flat_map(|&half| table.chunks(6).flat_map(move |values| row(half, values)))
        .collect()
}

/// Pairs neighbours of one material among `wedges`, and gives each pair's cells and nodes.
pub fn pair(mesh: &Mesh, wedges: &[u32], material_of: &[u32]) -> Vec<([u32; 2], [u32; 8])> {
    // An edge of a triangle, as its cell runs along it: the wedges above and below it.
    let mut sides: HashMap<[u32; 2], Vec<(usize, [u32; 6])>> = HashMap::default();
    let views = |wedge: usize| {
        let nodes = mesh.cells.nodes(wedges[wedge] as usize);
        let turned = move |k: usize| [0, 1, 2, 3, 4, 5].map(|n| nodes[n / 3 * 3 + (n + k) % 3]);
        (0..3).map(turned).flat_map(|[a, b, c, d, e, f]| [[a, b, c, d, e, f], [f, e, d, c, b, a]])
    };
    for wedge in 0..wedges.len() {
        views(wedge)
            .for_each(|view| sides.entry([view[0], view[1]]).or_default().push((wedge, view)));
    }
    let material = |wedge: usize| material_of[wedges[wedge] as usize];
    let along = |edge: [u32; 2]| sides.get(&edge).into_iter().flatten().copied();

    let (mut pairs, mut is_paired) = (Vec::new(), vec![false; wedges.len()]);
    for seed in 0..wedges.len() {
        // The longest side first, which makes pairs compact.
        let length = |view: &[u32; 6]| {
            (mesh.points[view[0] as usize] - mesh.points[view[1] as usize]).norm()
        };
        let mut pending = Vec::from_iter(views(seed).map(|view| (seed, view)));
        pending.sort_by(|a, b| length(&a.1).total_cmp(&length(&b.1)));
        while let Some((wedge, [a, b, c, d, e, f])) = pending.pop() {
            let fits = |&(other, view): &(usize, [u32; 6])| {
                view[3..5] == [e, d] && !is_paired[other] && material(other) == material(wedge)
            };
            let partner = along([b, a]).find(fits).filter(|_| !is_paired[wedge]);
            let Some((other, view)) = partner else { continue };
            (is_paired[wedge], is_paired[other]) = (true, true);
            pairs.push(([wedges[wedge], wedges[other]], [b, c, a, view[2], e, f, d, view[5]]));
            // Whole columns pair alike, or each layer would lock the next.
            pending.extend(
                along([d, e]).chain(along([b, a])).filter(|(_, next)| [c, f].contains(&next[2])),
            );
        }
    }
    pairs
}
