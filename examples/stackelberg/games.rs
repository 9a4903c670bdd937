//! The data of the games.

use signorini::bundle::Settings;
use signorini::equilibrium::Solution;

use super::market::{Firm, Market, Plant};

/// Five firms and three commodities.
pub fn published() -> Market {
    let firm = |unit_cost, elasticity, change_costs: [f64; 3], previous, capacity| {
        let plant =
            |change_cost| Plant { unit_cost, scale: 5.0, elasticity, change_cost, previous };
        Firm { plants: change_costs.map(plant).to_vec(), resources: vec![(vec![1.0; 3], capacity)] }
    };
    let firms = vec![
        firm(9.0, 1.2, [0.5, 0.5, 20.0], 47.81, 200.0),
        firm(7.0, 1.1, [1.0; 3], 51.14, 250.0),
        firm(3.0, 1.0, [2.0; 3], 51.32, 100.0),
        firm(4.0, 0.9, [0.0; 3], 48.55, 200.0),
        firm(2.0, 0.8, [0.0; 3], 43.48, 200.0),
    ];
    Market { demand: 5000.0, elasticities: vec![1.0, 0.9, 0.8], firms }
}

/// The leader of the published game starts from its Cournot–Nash production.
pub fn lead_published() -> Result<Solution, Box<dyn std::error::Error>> {
    let market = published();
    let start = &market.cournot_nash()?[..market.commodities()];
    // The loss is quadratic in the error, so four decimals of the production need twelve digits.
    market.lead(start, &Settings::default().with_tolerance(1e-13))
}

/// A leader and its followers, with every number drawn uniformly.
pub fn random(followers: usize, commodities: usize, seed: u64) -> Market {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw = |low: f64, high: f64| low + (high - low) * random.f64();
    let elasticities = (0..commodities).map(|_| draw(1.0, 2.0)).collect();
    let firm = |_| {
        let plant = |_| Plant {
            unit_cost: draw(2.0, 20.0),
            scale: draw(0.1, 10.0),
            elasticity: draw(0.5, 2.0),
            change_cost: draw(1.0, 10.0),
            previous: draw(20.0, 50.0),
        };
        let plants = (0..commodities).map(plant).collect();
        // This production uses up every resource, so the feasible set has a degenerate vertex.
        let full: Vec<f64> = (0..commodities).map(|_| draw(1.0, 15.0)).collect();
        let count = draw(1.0, 1.5 * commodities as f64 + 1.0).round() as usize;
        let resource = |_| {
            let uses: Vec<f64> = (0..commodities).map(|_| draw(0.0, 1.0)).collect();
            let stock = uses.iter().zip(&full).map(|(uses, output)| uses * output).sum();
            (uses, stock)
        };
        Firm { plants, resources: (0..count).map(resource).collect() }
    };
    let firms: Vec<Firm> = (0..=followers).map(firm).collect();
    Market { demand: 1000.0 * firms.len() as f64, elasticities, firms }
}
