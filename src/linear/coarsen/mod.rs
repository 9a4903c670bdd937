//! The coarse spaces of multigrid. They come from the geometry alone, so they outlive design steps.
//!
//! Quadratic cells first drop their midside nodes. Nodes on a lattice then keep every other plane,
//! for as long as that works, and a refined mesh goes back through its levels; any others are
//! aggregated. Every space holds the rigid motions, up to the sag of curved edges.

mod aggregation;
mod lattice;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::Stiffness;
use super::operator::basis_rows;
use crate::backend::{Block, Pattern, block};
use crate::geometry::{Mat3, Vec3, bounds, free_axes};

/// Coarsening ends at so many nodes.
pub const COARSEST: usize = 50;
/// A corner is stretched if one of its edges is this many times as long as another.
const STRETCHED: f64 = 10.0;
/// A level is a coarse space unless more than this share of its corners are stretched.
const MOST_STRETCHED: f64 = 0.05;

/// Where the nodes of a body are.
pub struct Layout<'a> {
    pub points: &'a [Vec3],
    /// Each midside node, in rising order, with the two corners of its edge.
    pub midsides: &'a [[u32; 3]],
    /// For each time that the cells were split: each new corner with each older one that it lies
    /// amid, sorted.
    pub levels: &'a [Vec<[u32; 2]>],
}

/// A prolongation, with the patterns that follow from it.
pub struct CoarseSpace {
    pub pattern: Pattern,
    pub blocks: Vec<Block>,
    pub transposed: Pattern,
    /// Under a change of basis, that of T P.
    pub lifted: Option<Pattern>,
    /// The pattern of the finer matrix times the prolongation; or of K times that.
    pub ap: Pattern,
    pub coarse: Arc<Pattern>,
    /// Whether the coarse nodes are those of aggregates.
    pub aggregated: bool,
}

impl CoarseSpace {
    fn new(
        fine: &Pattern,
        Prolongation { pattern, blocks }: Prolongation,
        aggregated: bool,
    ) -> Self {
        let (transposed, ap) = rayon::join(|| pattern.transposed(), || fine.times(&pattern));
        let coarse = Arc::new(transposed.times(&ap));
        Self { pattern, blocks, transposed, lifted: None, ap, coarse, aggregated }
    }

    /// The same where the finer matrix is Tᵀ K T.
    fn under_basis(
        stiffness: &Stiffness,
        Prolongation { pattern, blocks }: Prolongation,
        aggregated: bool,
    ) -> Self {
        let (transposed, lifted) = (pattern.transposed(), basis_rows(stiffness).0.times(&pattern));
        let ap = stiffness.cells.times(&lifted);
        let coarse = Arc::new(lifted.transposed().times(&ap));
        Self { pattern, blocks, transposed, lifted: Some(lifted), ap, coarse, aggregated }
    }
}

pub fn transposed(block: &Block) -> Block {
    std::array::from_fn(|k| block[k % 3 * 3 + k / 3])
}

/// The places that carry a level's unknowns.
struct Vertices {
    points: Vec<Vec3>,
    /// The body's node at each, rising; none at aggregates.
    nodes: Vec<u32>,
    /// The shear modulus around each.
    moduli: Vec<f64>,
    /// Whether each has two nodes, a translation and a rotation, or the first alone.
    rotate: bool,
}

impl Vertices {
    /// Those of the given indices.
    fn pick(&self, kept: &[usize]) -> Self {
        Self {
            points: kept.iter().map(|&vertex| self.points[vertex]).collect(),
            nodes: kept.iter().map(|&vertex| self.nodes[vertex]).collect(),
            moduli: kept.iter().map(|&vertex| self.moduli[vertex]).collect(),
            rotate: self.rotate,
        }
    }
}

struct Prolongation {
    pattern: Pattern,
    blocks: Vec<Block>,
}

impl Prolongation {
    fn new(coarse_nodes: usize) -> Self {
        Self { pattern: Pattern::new(coarse_nodes), blocks: Vec::new() }
    }

    /// Appends a node that is a weighted mean of coarse ones.
    fn push_mean(&mut self, weights: &mut [(u32, f64)]) {
        weights.sort_unstable_by_key(|weight| weight.0);
        self.pattern.push(weights.iter().map(|weight| weight.0));
        self.blocks.extend(weights.iter().map(|&(_, weight)| scaling(weight)));
    }
}

fn scaling(weight: f64) -> Block {
    let w = weight as f32;
    [w, 0.0, 0.0, 0.0, w, 0.0, 0.0, 0.0, w]
}

/// At least one coarse space, the finest first.
pub fn spaces(layout: &Layout, moduli: Vec<f64>, stiffness: &Arc<Pattern>) -> Vec<CoarseSpace> {
    let (low, high) = bounds(layout.points);
    let mut vertices = Vertices {
        points: layout.points.to_vec(),
        nodes: (0..layout.points.len() as u32).collect(),
        moduli,
        rotate: false,
    };
    let mut levels = layout.levels.iter().rev().take_while(|own| !is_stretched(layout.points, own));
    let mut pattern = stiffness.clone();
    let mut spaces = Vec::new();
    loop {
        let small = pattern.height() <= COARSEST;
        let step = if spaces.is_empty() && (small || !layout.midsides.is_empty()) {
            Some(corners(&vertices, layout.midsides))
        } else if small {
            None
        } else {
            lattice::coarsen(&vertices, &pattern)
                // The planes that a lattice keeps need not be those of a level.
                .inspect(|_| levels.by_ref().for_each(drop))
                .or_else(|| Some(parents(&vertices, levels.next()?)))
                .or_else(|| aggregation::coarsen(&vertices, &pattern, (high - low).max()))
                .or_else(|| spaces.is_empty().then(|| corners(&vertices, &[])))
        };
        let Some((prolongation, coarse)) = step else { return spaces };
        let space = CoarseSpace::new(&pattern, prolongation, coarse.rotate);
        (vertices, pattern) = (coarse, space.coarse.clone());
        spaces.push(space);
    }
}

/// The `spaces` of the cells, for a `stiffness` with jumps among its unknowns. Each body keeps its own
/// coarse functions, or nodes that face each other would be fused; the finest prolongation is T⁻¹P.
pub fn couple(mut spaces: Vec<CoarseSpace>, stiffness: &Stiffness) -> Vec<CoarseSpace> {
    if stiffness.basis.is_identity() {
        return spaces;
    }
    let CoarseSpace { pattern, blocks, .. } = &spaces[0];
    let plain = |node: u32| {
        let blocks = blocks[pattern.span(node as usize)].iter();
        pattern
            .row(node as usize)
            .iter()
            .copied()
            .zip(blocks.map(|own| Mat3::from_iterator(own.map(f64::from))))
    };
    let jump = |(&node, row): (&u32, &super::Row)| {
        // A tied node has no unknowns.
        let own = free_axes(stiffness.dirichlet(node));
        let mut sum =
            BTreeMap::from_iter(plain(node).map(|(column, weight)| (column, own * weight)));
        for (other, follows) in row.iter().filter(|_| own != Mat3::zeros()) {
            let follows = own * follows * free_axes(stiffness.dirichlet(*other));
            plain(*other)
                .for_each(|(column, weight)| *sum.entry(column).or_default() -= follows * weight);
        }
        (node, sum)
    };
    let jumps: BTreeMap<_, _> = stiffness.basis.inverse_rows().par_iter().map(jump).collect();
    let mut finest = Prolongation::new(pattern.width());
    for node in 0..pattern.height() {
        match jumps.get(&(node as u32)) {
            Some(row) => {
                finest.pattern.push(row.keys().copied());
                finest.blocks.extend(row.values().map(block));
            }
            None => {
                finest.pattern.push(pattern.row(node).iter().copied());
                finest.blocks.extend(&blocks[pattern.span(node)]);
            }
        }
    }
    let first = CoarseSpace::under_basis(stiffness, finest, spaces.remove(0).aggregated);
    let mut fine = first.coarse.clone();
    let widen = |CoarseSpace { pattern, blocks, aggregated, .. }| {
        let space = CoarseSpace::new(&fine, Prolongation { pattern, blocks }, aggregated);
        fine = space.coarse.clone();
        space
    };
    [first].into_iter().chain(spaces.into_iter().map(widen)).collect()
}

/// Linear cells in place of quadratic ones: each midside node follows its corners.
fn corners(vertices: &Vertices, midsides: &[[u32; 3]]) -> (Prolongation, Vertices) {
    let pairs = midsides.iter().flat_map(|&[node, a, b]| [[node, a], [node, b]]);
    parents(vertices, &Vec::from_iter(pairs))
}

/// Whether the cells that a `level` has split are long or flat. Smoothing then leaves errors that
/// are rough along them, and only aggregation coarsens across them alone.
fn is_stretched(points: &[Vec3], level: &[[u32; 2]]) -> bool {
    let mut lengths = vec![(f64::INFINITY, 0.0f64); points.len()];
    for parents in level.chunk_by(|a, b| a[0] == b[0]) {
        let &[[_, a], [_, b]] = parents else { continue };
        let length = (points[a as usize] - points[b as usize]).norm();
        for end in [a, b] {
            let (least, most) = lengths[end as usize];
            lengths[end as usize] = (least.min(length), most.max(length));
        }
    }
    lengths.retain(|own| own.1 > 0.0);
    let stretched = lengths.iter().filter(|(least, most)| *most > STRETCHED * least).count();
    stretched as f64 > MOST_STRETCHED * lengths.len() as f64
}

/// Drops the first node of each of the sorted `pairs`. It follows the mean of its seconds.
fn parents(vertices: &Vertices, pairs: &[[u32; 2]]) -> (Prolongation, Vertices) {
    let mut rank = vec![0; vertices.nodes.last().map_or(0, |&last| last as usize + 1)];
    let mut is_dropped = vec![false; rank.len()];
    pairs.iter().for_each(|pair| is_dropped[pair[0] as usize] = true);
    let is_kept = |&vertex: &usize| !is_dropped[vertices.nodes[vertex] as usize];
    let kept = Vec::from_iter((0..vertices.nodes.len()).filter(is_kept));
    let coarse = vertices.pick(&kept);
    (0..).zip(&coarse.nodes).for_each(|(vertex, &node)| rank[node as usize] = vertex);
    let mut prolongation = Prolongation::new(kept.len());
    let (mut families, mut mean) = (pairs.chunk_by(|a, b| a[0] == b[0]).peekable(), Vec::new());
    for &node in &vertices.nodes {
        let itself = [[node; 2]];
        let own = families.next_if(|own| own[0][0] == node).unwrap_or(&itself);
        mean.clear();
        mean.extend(own.iter().map(|pair| (rank[pair[1] as usize], 1.0 / own.len() as f64)));
        prolongation.push_mean(&mut mean);
    }
    (prolongation, coarse)
}
