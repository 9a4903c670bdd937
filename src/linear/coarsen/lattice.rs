//! Trilinear coarsening, for nodes that lie where three families of planes cross.

use rayon::prelude::*;

use super::{Prolongation, Vertices};
use crate::backend::Pattern;
use crate::geometry::{Vec3, bounds};

/// Trilinear functions cannot follow the kink that a larger jump in stiffness makes.
const LARGEST_JUMP: f64 = 5.0;

/// The rising coordinates of the planes across each axis.
type Planes = [Vec<f64>; 3];

/// `None` where the vertices are no lattice, or one that cannot be coarsened evenly.
pub fn coarsen(vertices: &Vertices, pattern: &Pattern) -> Option<(Prolongation, Vertices)> {
    let (softest, stiffest) =
        vertices.moduli.iter().fold((f64::INFINITY, 0.0f64), |(a, b), &m| (a.min(m), b.max(m)));
    if vertices.rotate || stiffest > LARGEST_JUMP * softest {
        return None;
    }
    let (planes, places) = find(vertices, pattern)?;
    let kept = choose(&planes)?;
    let weights = [0, 1, 2].map(|axis| interpolation(&planes[axis], &kept[axis]));

    // Coarse vertices keep the order of the fine ones, and with it their locality.
    let counts = kept.each_ref().map(Vec::len);
    let cell = |[i, j, k]: [usize; 3]| (i * counts[1] + j) * counts[2] + k;
    let mut rank = vec![0; counts.iter().product()];
    let mut survivors = Vec::with_capacity(rank.len());
    for (vertex, place) in places.iter().enumerate() {
        if let [[(i, _)], [(j, _)], [(k, _)]] =
            [0, 1, 2].map(|axis| &weights[axis][place[axis] as usize][..])
        {
            rank[cell([*i, *j, *k])] = survivors.len() as u32;
            survivors.push(vertex);
        }
    }
    let mut prolongation = Prolongation::new(survivors.len());
    let terms = |axis: usize| weights[axis].iter().map(Vec::len).sum::<usize>();
    prolongation.blocks.reserve((0..3).map(terms).product());
    let mut mean = Vec::new();
    for place in &places {
        mean.clear();
        for &(i, x) in &weights[0][place[0] as usize] {
            for &(j, y) in &weights[1][place[1] as usize] {
                let along = weights[2][place[2] as usize].iter();
                mean.extend(along.map(|&(k, z)| (rank[cell([i, j, k])], x * y * z)));
            }
        }
        prolongation.push_mean(&mut mean);
    }
    Some((prolongation, vertices.pick(&survivors)))
}

/// The planes, and the three that each vertex lies on.
fn find(vertices: &Vertices, pattern: &Pattern) -> Option<(Planes, Vec<[u32; 3]>)> {
    let points = &vertices.points;
    let (low, high) = bounds(points);
    let slack = 1e-9 * (high - low).max();
    // A lattice has all its planes on the three edges that leave its lowest corner.
    let planes = [0, 1, 2].map(|axis| {
        let on_edge = points.iter().filter(|p| (0..3).all(|d| d == axis || p[d] <= low[d] + slack));
        let mut planes: Vec<f64> = on_edge.map(|p| p[axis]).collect();
        planes.sort_by(f64::total_cmp);
        planes
    });
    if planes.iter().map(Vec::len).product::<usize>() != points.len() {
        return None;
    }
    let place = |point: &Vec3| {
        let plane = |axis: usize| {
            let index = planes[axis].partition_point(|&plane| plane < point[axis] - slack);
            (*planes[axis].get(index)? <= point[axis] + slack).then_some(index as u32)
        };
        Some([plane(0)?, plane(1)?, plane(2)?])
    };
    let places: Vec<[u32; 3]> = points.par_iter().map(place).collect::<Option<_>>()?;
    let mut taken = vec![false; points.len()];
    for [i, j, k] in places.iter().map(|place| place.map(|plane| plane as usize)) {
        if std::mem::replace(&mut taken[(i * planes[1].len() + j) * planes[2].len() + k], true) {
            return None;
        }
    }
    // Cells that fill the lattice join each vertex to at most its 26 neighbours.
    (pattern.len() <= 27 * points.len()).then_some((planes, places))
}

/// The planes to keep. The closest go first, so that stretched cells grow towards cubes.
fn choose(planes: &Planes) -> Option<[Vec<usize>; 3]> {
    let pairs = planes.iter().flat_map(|planes| planes.windows(3).map(|w| w[2] - w[0]));
    let mut widest = 1.6 * pairs.reduce(f64::min)?;
    let total: usize = planes.iter().map(Vec::len).product();
    // Once cells are much wider than the body is thick, its thin axis would need coarsening too.
    let thinnest = planes
        .iter()
        .map(|planes| planes[planes.len() - 1] - planes[0])
        .fold(f64::INFINITY, f64::min);
    while widest <= 3.3 * thinnest {
        let kept = planes.each_ref().map(|planes| {
            let mut kept = vec![0];
            while let Some(&last) = kept.last().filter(|&&last| last + 1 < planes.len()) {
                let skip = planes.get(last + 2).is_some_and(|plane| plane - planes[last] <= widest);
                kept.push(last + 1 + usize::from(skip));
            }
            kept
        });
        if 10 * kept.iter().map(Vec::len).product::<usize>() <= 7 * total {
            return Some(kept);
        }
        widest *= 1.3;
    }
    None
}

/// For each plane, the kept ones that it lies on or between, with their weights.
fn interpolation(planes: &[f64], kept: &[usize]) -> Vec<Vec<(usize, f64)>> {
    let weights = |plane: usize| match kept.binary_search(&plane) {
        Ok(same) => vec![(same, 1.0)],
        Err(next) => {
            let share =
                (planes[plane] - planes[plane - 1]) / (planes[plane + 1] - planes[plane - 1]);
            vec![(next - 1, 1.0 - share), (next, share)]
        }
    };
    (0..planes.len()).map(weights).collect()
}
