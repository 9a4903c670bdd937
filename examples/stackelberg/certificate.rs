//! Checks an equilibrium by each follower's optimality conditions, with none of the solver's code.

use nalgebra::{DMatrix, DVector};

use super::market::{Firm, Market};

/// A constraint or a kink counts as met within this distance.
const CONTACT: f64 = 1e-9;

/// The largest violation of a constraint, or of the balance of marginal losses and multipliers.
pub fn residual(market: &Market, leader: &[f64], followers: &[f64]) -> f64 {
    let prices = market.prices(leader, followers);
    let firms = market.firms[1..].iter().zip(followers.chunks(leader.len()));
    firms.map(|(firm, outputs)| firm_residual(firm, outputs, &prices)).fold(0.0, f64::max)
}

fn firm_residual(firm: &Firm, outputs: &[f64], prices: &[[f64; 3]]) -> f64 {
    let unit = |j: usize, sign: f64| {
        DVector::from_fn(outputs.len(), |i, _| if i == j { sign } else { 0.0 })
    };
    let production = DVector::from_column_slice(outputs);
    let mut gradient = DVector::zeros(outputs.len());
    // What may balance the gradient: a direction, and the largest multiplier it can have.
    let mut reactions = Vec::new();
    let mut violation = -production.min();
    for (j, (plant, &output)) in firm.plants.iter().zip(outputs).enumerate() {
        let change = output - plant.previous;
        let sign = if change > CONTACT { 1.0 } else { -1.0 };
        gradient[j] = plant.marginal_loss(output, prices[j]) + sign * plant.change_cost;
        if change.abs() <= CONTACT {
            reactions.push((unit(j, 1.0), 2.0 * plant.change_cost));
        }
        if output <= CONTACT {
            reactions.push((unit(j, -1.0), f64::INFINITY));
        }
    }
    for (uses, stock) in &firm.resources {
        let uses = DVector::from_column_slice(uses);
        let excess = uses.dot(&production) - stock;
        violation = violation.max(excess);
        if excess >= -CONTACT {
            reactions.push((uses, f64::INFINITY));
        }
    }
    let directions: Vec<_> = reactions.iter().map(|(direction, _)| direction.clone()).collect();
    let multipliers = nonnegative_least_squares(&directions, &-&gradient);
    for ((direction, most), multiplier) in reactions.iter().zip(multipliers) {
        gradient += direction * multiplier.clamp(0.0, *most);
    }
    violation.max(gradient.amax())
}

/// Lawson and Hanson's method. A poor answer could only make the residual look larger.
fn nonnegative_least_squares(columns: &[DVector<f64>], goal: &DVector<f64>) -> Vec<f64> {
    let mut weights = vec![0.0; columns.len()];
    let mut used: Vec<usize> = Vec::new();
    for _ in 0..4 * columns.len() {
        let missing = used.iter().fold(goal.clone(), |rest, &k| rest - &columns[k] * weights[k]);
        let unused = (0..columns.len()).filter(|k| !used.contains(k));
        let best = unused.map(|k| (columns[k].dot(&missing), k)).max_by(|a, b| a.0.total_cmp(&b.0));
        match best {
            Some((gain, k)) if gain > 1e-10 && used.len() < goal.len() => used.push(k),
            _ => break,
        }
        while !used.is_empty() {
            let qr = DMatrix::from_fn(goal.len(), used.len(), |i, k| columns[used[k]][i]).qr();
            let mut rotated = goal.clone();
            qr.q_tr_mul(&mut rotated);
            let Some(fit) = qr.r().solve_upper_triangular(&rotated.rows(0, used.len())) else {
                return weights;
            };
            let negative = used.iter().zip(&fit).filter(|(_, fit)| **fit < 0.0);
            let shares = negative.map(|(&k, fit)| (weights[k] / (weights[k] - fit), k));
            let blocking = shares.min_by(|a, b| a.0.total_cmp(&b.0));
            let share = blocking.map_or(1.0, |(share, _)| share);
            used.iter().zip(&fit).for_each(|(&k, fit)| weights[k] += share * (fit - weights[k]));
            let Some((_, blocked)) = blocking else { break };
            weights[blocked] = 0.0;
            used.retain(|&k| k != blocked);
        }
    }
    weights
}
