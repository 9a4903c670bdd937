//! Smoothed aggregation with the six rigid-body modes, for any mesh.
//!
//! Each aggregate moves rigidly, and a vertex follows a weighted mean of the aggregates around it.
//! The weights are the aggregates' indicators after a Jacobi step on a scalar graph Laplacian.
//! Any weights that sum to one keep the rigid motions exact, so weak ones can be dropped freely.

use rayon::prelude::*;
use sprs::CsMatI;

use super::{Prolongation, Vertices, scaling};
use crate::backend::{Pattern, block};
use crate::geometry::Vec3;

/// A connection is strong from this share of the strongest ones at its two ends: between nodes, and
/// between aggregates, which have many more neighbours.
const STRONG: [f64; 2] = [0.25, 0.45];
/// The Jacobi step ignores connections below this share of a vertex's strongest. On flat cells they
/// would double the coarse matrices, and save no cycle.
const WEAK: f64 = 0.2;
/// The damping of the Jacobi step.
const DAMPING: f64 = 0.95;
/// A vertex follows at most so many aggregates, which bounds the coarse matrix's fill.
const MOST_WEIGHTS: usize = 4;
/// Weights below this share of a vertex's heaviest are dropped.
const LIGHTEST_WEIGHT: f64 = 0.1;
/// The fewest vertices that are worth a task.
const TASK: usize = 512;

/// The strength of each connection between two vertices.
type Graph = CsMatI<f32, u32>;

/// `None` where no two vertices are joined. A rotation's unknown is its angle times `length`.
pub fn coarsen(
    vertices: &Vertices,
    pattern: &Pattern,
    length: f64,
) -> Option<(Prolongation, Vertices)> {
    let graph = strength_graph(vertices, pattern, length);
    let (owners, count) = aggregate(&graph, STRONG[usize::from(vertices.rotate)]);
    if count == owners.len() {
        return None;
    }
    let mut coarse = Vertices {
        points: vec![Vec3::zeros(); count],
        nodes: Vec::new(),
        moduli: vec![0.0; count],
        rotate: true,
    };
    let mut members = vec![0.0; count];
    for (vertex, &owner) in owners.iter().enumerate() {
        coarse.points[owner] += vertices.points[vertex];
        coarse.moduli[owner] = vertices.moduli[vertex].max(coarse.moduli[owner]);
        members[owner] += 1.0;
    }
    coarse.points.iter_mut().zip(members).for_each(|(sum, members)| *sum /= members);

    let mut prolongation = Prolongation::new(2 * count);
    let all = (0..owners.len()).into_par_iter().with_min_len(TASK);
    let all: Vec<_> =
        all.map_init(Vec::new, |own, vertex| weights(&graph, &owners, vertex, own)).collect();
    let blocks = 2 + usize::from(vertices.rotate);
    prolongation.blocks.reserve(all.iter().map(|own| blocks * own.1).sum());
    for ((weights, count), point) in all.iter().zip(&vertices.points) {
        let weights = &weights[..*count];
        let columns = |node: u32| weights.iter().map(move |&(owner, _)| 2 * owner as u32 + node);
        prolongation
            .pattern
            .push(columns(0).flat_map(|translation| [translation, translation + 1]));
        // Each rotation turns about a point halfway to the aggregates' mean. Rigid motions stay
        // exact, and a thin part can now bend without shearing.
        let mean: Vec3 = weights.iter().map(|&(owner, weight)| coarse.points[owner] * weight).sum();
        for &(owner, weight) in weights {
            let lever = (coarse.points[owner].lerp(&mean, 0.5) - point) * (weight / length);
            prolongation.blocks.extend([scaling(weight), block(&lever.cross_matrix())]);
        }
        if vertices.rotate {
            prolongation.pattern.push(columns(1));
            prolongation.blocks.extend(weights.iter().map(|&(_, weight)| scaling(weight)));
        }
    }
    Some((prolongation, coarse))
}

/// A strength is the softer modulus over the squared distance, in units of the stiffest and of `length`.
fn strength_graph(vertices: &Vertices, pattern: &Pattern, length: f64) -> Graph {
    let Vertices { points, moduli, rotate, .. } = vertices;
    let (stride, count) = (1 + usize::from(*rotate), points.len());
    let mut graph = Pattern::new(count);
    for vertex in 0..count {
        let own = pattern.row(stride * vertex).iter().filter(|&&column| !rotate || column % 2 == 0);
        let others = own.map(|&column| column >> u32::from(*rotate));
        graph.push(others.filter(|&other| points[other as usize] != points[vertex]));
    }
    let unit = length * length / moduli.iter().fold(0.0, |most: f64, &own| most.max(own));
    let mut strengths = vec![0.0; graph.len()];
    let rows = graph.split(&mut strengths, (0..count).map(|vertex| vertex..vertex + 1));
    rows.into_par_iter().enumerate().with_min_len(TASK).for_each(|(vertex, strengths)| {
        for (strength, &other) in strengths.iter_mut().zip(graph.row(vertex)) {
            let (other, own) = (other as usize, moduli[vertex]);
            let distance = (points[other] - points[vertex]).norm_squared();
            *strength = ((unit * own.min(moduli[other]) / distance) as f32).clamp(1e-30, 1e30);
        }
    });
    Graph::new((count, count), graph.starts().to_vec(), graph.columns().to_vec(), strengths)
}

fn connections(graph: &Graph, vertex: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let span = graph.indptr().outer_inds_sz(vertex);
    let all = graph.indices()[span.clone()].iter().zip(&graph.data()[span]);
    all.map(|(&other, &strength)| (other as usize, strength.into()))
}

fn strongest(graph: &Graph, vertex: usize) -> f64 {
    connections(graph, vertex).map(|(_, strength)| strength).fold(0.0, f64::max)
}

/// Each vertex's aggregate, and the number of aggregates.
fn aggregate(graph: &Graph, strong: f64) -> (Vec<usize>, usize) {
    let strongest: Vec<f64> = (0..graph.rows())
        .into_par_iter()
        .with_min_len(TASK)
        .map(|vertex| strongest(graph, vertex))
        .collect();
    let strong = |vertex: usize| {
        let least = move |strongest: &[f64], other: usize| {
            strong * (strongest[vertex] * strongest[other]).sqrt()
        };
        let strongest = &strongest;
        connections(graph, vertex)
            .filter(move |&(other, strength)| strength >= least(strongest, other))
    };
    // A vertex whose strong neighbours are all untaken founds an aggregate with them.
    let mut founded: Vec<Option<usize>> = vec![None; graph.rows()];
    let mut count = 0;
    for vertex in 0..graph.rows() {
        let untaken =
            founded[vertex].is_none() && strong(vertex).all(|(other, _)| founded[other].is_none());
        if untaken && strong(vertex).next().is_some() {
            founded[vertex] = Some(count);
            strong(vertex).for_each(|(other, _)| founded[other] = Some(count));
            count += 1;
        }
    }
    // The others join the aggregate that they are most strongly connected to.
    let owners = (0..graph.rows()).map(|vertex| {
        let taken = connections(graph, vertex)
            .filter_map(|(other, strength)| Some((founded[other]?, strength)));
        let nearest = || taken.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(owner, _)| owner);
        founded[vertex].or_else(nearest).unwrap_or_else(|| {
            count += 1;
            count - 1
        })
    });
    (owners.collect(), count)
}

/// The aggregates that a vertex follows, in rising order, with weights that sum to one; and their number.
/// `weights` is room to work in.
fn weights(
    graph: &Graph,
    owners: &[usize],
    vertex: usize,
    weights: &mut Vec<(usize, f64)>,
) -> ([(usize, f64); MOST_WEIGHTS], usize) {
    let least = WEAK * strongest(graph, vertex);
    let strong = connections(graph, vertex).filter(|own| own.1 >= least);
    let total: f64 = strong.clone().map(|(_, strength)| strength).sum();
    weights.clear();
    weights.push((owners[vertex], 1.0 - DAMPING));
    for (other, strength) in strong {
        let share = DAMPING * strength / total;
        match weights.iter_mut().find(|weight| weight.0 == owners[other]) {
            Some(weight) => weight.1 += share,
            None => weights.push((owners[other], share)),
        }
    }
    // The vertex's own aggregate stays, so that none is left without members.
    weights[1..].sort_by(|a, b| b.1.total_cmp(&a.1));
    let heaviest = weights.iter().map(|weight| weight.1).fold(0.0, f64::max);
    let kept =
        weights[1..].iter().take_while(|weight| weight.1 >= LIGHTEST_WEIGHT * heaviest).count();
    weights.truncate((1 + kept).min(MOST_WEIGHTS));
    let sum: f64 = weights.iter().map(|weight| weight.1).sum();
    weights.iter_mut().for_each(|weight| weight.1 /= sum);
    weights.sort_unstable_by_key(|weight| weight.0);
    (std::array::from_fn(|k| weights.get(k).copied().unwrap_or_default()), weights.len())
}
