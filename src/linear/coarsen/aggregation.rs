//! Smoothed aggregation with the six rigid-body modes, for any mesh.
//!
//! Each aggregate moves rigidly, and a site follows a weighted mean of the aggregates around it.
//! The weights are the aggregates' indicators after a Jacobi step on a scalar graph Laplacian.
//! Any weights that sum to one keep the rigid motions exact, so weak ones can be dropped freely.

use sprs::CsMat;

use super::{Prolongation, Sites, scaling};
use crate::backend::{Pattern, block};
use crate::geometry::Vec3;

/// A bond is strong from this share of the firmest ones at its two ends: between nodes, and between
/// aggregates, which have many more neighbours.
const STRONG: [f64; 2] = [0.25, 0.45];
/// The damping of the Jacobi step.
const DAMPING: f64 = 0.95;
/// A site follows at most so many aggregates, which bounds the coarse matrix's fill.
const MOST_WEIGHTS: usize = 4;
/// Weights below this share of a site's heaviest are dropped.
const LIGHTEST_WEIGHT: f64 = 0.1;

/// `None` where no two sites are joined. A rotation's unknown is its angle times `length`.
pub fn coarsen(sites: &Sites, pattern: &Pattern, length: f64) -> Option<(Prolongation, Sites)> {
    let bonds = bonds(sites, pattern);
    let (owners, count) = aggregate(&bonds, STRONG[usize::from(sites.rotate)]);
    if count == owners.len() {
        return None;
    }
    let mut coarse =
        Sites { points: vec![Vec3::zeros(); count], moduli: vec![0.0; count], rotate: true };
    let mut members = vec![0.0; count];
    for (site, &owner) in owners.iter().enumerate() {
        coarse.points[owner] += sites.points[site];
        coarse.moduli[owner] = sites.moduli[site].max(coarse.moduli[owner]);
        members[owner] += 1.0;
    }
    coarse.points.iter_mut().zip(members).for_each(|(sum, members)| *sum /= members);

    let mut prolongation = Prolongation::new(2 * count);
    for (site, point) in sites.points.iter().enumerate() {
        let weights = weights(&bonds, &owners, site);
        let columns = |node: u32| weights.iter().map(move |&(owner, _)| 2 * owner as u32 + node);
        prolongation
            .pattern
            .push(columns(0).flat_map(|translation| [translation, translation + 1]));
        // Each rotation turns about a point halfway to the aggregates' mean. Rigid motions stay exact,
        // and a thin part can now bend without shearing.
        let mean: Vec3 = weights.iter().map(|&(owner, weight)| coarse.points[owner] * weight).sum();
        for &(owner, weight) in &weights {
            let lever = (coarse.points[owner].lerp(&mean, 0.5) - point) * (weight / length);
            prolongation.blocks.extend([scaling(weight), block(&lever.cross_matrix())]);
        }
        if sites.rotate {
            prolongation.pattern.push(columns(1));
            prolongation.blocks.extend(weights.iter().map(|&(_, weight)| scaling(weight)));
        }
    }
    Some((prolongation, coarse))
}

/// How firmly neighbours hold each other: the softer modulus over their squared distance.
fn bonds(sites: &Sites, pattern: &Pattern) -> CsMat<f64> {
    let stride = if sites.rotate { 2 } else { 1 };
    let (mut starts, mut others, mut strengths) = (vec![0], Vec::new(), Vec::new());
    for (site, point) in sites.points.iter().enumerate() {
        let columns = pattern.row(stride * site).iter().map(|&column| column as usize);
        for other in columns.filter(|column| column % stride == 0).map(|column| column / stride) {
            let distance = (sites.points[other] - point).norm_squared();
            if distance > 0.0 {
                others.push(other);
                strengths.push(sites.moduli[site].min(sites.moduli[other]) / distance);
            }
        }
        starts.push(others.len());
    }
    CsMat::new((sites.points.len(), sites.points.len()), starts, others, strengths)
}

fn bonds_of(bonds: &CsMat<f64>, site: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let span = bonds.indptr().outer_inds_sz(site);
    bonds.indices()[span.clone()].iter().copied().zip(bonds.data()[span].iter().copied())
}

fn firmest(bonds: &CsMat<f64>, site: usize) -> f64 {
    bonds_of(bonds, site).map(|bond| bond.1).fold(0.0, f64::max)
}

/// Each site's aggregate, and the number of aggregates.
fn aggregate(bonds: &CsMat<f64>, strong: f64) -> (Vec<usize>, usize) {
    let firmest: Vec<f64> = (0..bonds.rows()).map(|site| firmest(bonds, site)).collect();
    let strong = |site: usize| {
        let least =
            move |firmest: &[f64], other: usize| strong * (firmest[site] * firmest[other]).sqrt();
        let firmest = &firmest;
        bonds_of(bonds, site).filter(move |&(other, bond)| bond >= least(firmest, other))
    };
    // A site whose strong neighbours are all untaken founds an aggregate with them.
    let mut founded: Vec<Option<usize>> = vec![None; bonds.rows()];
    let mut count = 0;
    for site in 0..bonds.rows() {
        let untaken =
            founded[site].is_none() && strong(site).all(|(other, _)| founded[other].is_none());
        if untaken && strong(site).next().is_some() {
            founded[site] = Some(count);
            strong(site).for_each(|(other, _)| founded[other] = Some(count));
            count += 1;
        }
    }
    // The others join the aggregate that holds them most firmly.
    let owners = (0..bonds.rows()).map(|site| {
        let taken = bonds_of(bonds, site).filter_map(|(other, bond)| Some((founded[other]?, bond)));
        let nearest = || taken.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(owner, _)| owner);
        founded[site].or_else(nearest).unwrap_or_else(|| {
            count += 1;
            count - 1
        })
    });
    (owners.collect(), count)
}

/// The aggregates that a site follows, in rising order, with weights that sum to one.
fn weights(bonds: &CsMat<f64>, owners: &[usize], site: usize) -> Vec<(usize, f64)> {
    let total: f64 = bonds_of(bonds, site).map(|bond| bond.1).sum();
    let mut weights = vec![(owners[site], 1.0 - DAMPING)];
    for (other, bond) in bonds_of(bonds, site) {
        let share = DAMPING * bond / total;
        match weights.iter_mut().find(|weight| weight.0 == owners[other]) {
            Some(weight) => weight.1 += share,
            None => weights.push((owners[other], share)),
        }
    }
    // The site's own aggregate stays, so that none is left without members.
    weights[1..].sort_by(|a, b| b.1.total_cmp(&a.1));
    let heaviest = weights.iter().map(|weight| weight.1).fold(0.0, f64::max);
    let kept =
        weights[1..].iter().take_while(|weight| weight.1 >= LIGHTEST_WEIGHT * heaviest).count();
    weights.truncate((1 + kept).min(MOST_WEIGHTS));
    let sum: f64 = weights.iter().map(|weight| weight.1).sum();
    weights.iter_mut().for_each(|weight| weight.1 /= sum);
    weights.sort_unstable_by_key(|weight| weight.0);
    weights
}
