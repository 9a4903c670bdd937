//! The firms, the prices, and the game as a problem with an equilibrium constraint.
//!
//! Productions are listed firm by firm.

use signorini::bundle::{Polyhedron, Settings};
use signorini::equilibrium::mappings::{Polyhedral, Product};
use signorini::equilibrium::{Error, Matrix, Model, Operator, Problem, Solution, Term};

/// Below this output, costs and prices go on as parabolas, so that they are smooth everywhere.
const LEAST_OUTPUT: f64 = 0.1;

/// What it costs one firm to make one commodity.
#[derive(Clone)]
pub struct Plant {
    /// The marginal cost is `unit_cost` + (output / `scale`)^(1 / `elasticity`).
    pub unit_cost: f64,
    pub scale: f64,
    pub elasticity: f64,
    /// Each unit of change from the `previous` output costs `change_cost`.
    pub change_cost: f64,
    pub previous: f64,
}

pub struct Firm {
    pub plants: Vec<Plant>,
    /// The use of a resource by each commodity, and how much of it there is.
    pub resources: Vec<(Vec<f64>, f64)>,
}

/// With t made in all, a commodity sells at (`demand` / t)^(1 / elasticity). The first firm leads.
pub struct Market {
    pub demand: f64,
    pub elasticities: Vec<f64>,
    pub firms: Vec<Firm>,
}

/// (`output` / `scale`)^`exponent` and its first two derivatives.
fn power(output: f64, scale: f64, exponent: f64) -> [f64; 3] {
    let at = output.max(LEAST_OUTPUT);
    let value = (at / scale).powf(exponent);
    let slope = exponent * value / at;
    let (curvature, below) = ((exponent - 1.0) * slope / at, output - at);
    [value + below * (slope + 0.5 * below * curvature), slope + below * curvature, curvature]
}

impl Plant {
    /// The cost of production and its first two derivatives.
    fn cost(&self, output: f64) -> [f64; 3] {
        let exponent = 1.0 + 1.0 / self.elasticity;
        let [value, slope, curvature] =
            power(output, self.scale, exponent).map(|term| term * self.scale / exponent);
        [value + self.unit_cost * output, slope + self.unit_cost, curvature]
    }

    fn loss(&self, output: f64, price: f64) -> f64 {
        self.cost(output)[0] - output * price + self.change_cost * (output - self.previous).abs()
    }

    /// The derivative of the loss by the firm's own output, without the cost of change.
    pub fn marginal_loss(&self, output: f64, [price, slope, _]: [f64; 3]) -> f64 {
        self.cost(output)[1] - price - output * slope
    }
}

impl Firm {
    fn feasible_set(&self) -> Polyhedron {
        let size = self.plants.len();
        let orthant = Polyhedron::bounded(&vec![0.0; size], &vec![f64::INFINITY; size]);
        self.resources.iter().fold(orthant, |set, (uses, stock)| set.at_most(uses.clone(), *stock))
    }

    fn mapping(&self) -> Result<Polyhedral, Error> {
        let (weights, anchor): (Vec<_>, Vec<_>) =
            self.plants.iter().map(|plant| (plant.change_cost, plant.previous)).unzip();
        Polyhedral::weighted_distance(&weights, &anchor, &self.feasible_set())
    }
}

impl Market {
    pub fn commodities(&self) -> usize {
        self.elasticities.len()
    }

    /// Each commodity's price and its first two derivatives, when `x` and all of `y` are made.
    pub fn prices(&self, x: &[f64], y: &[f64]) -> Vec<[f64; 3]> {
        let price = |(j, elasticity): (usize, &f64)| {
            let total = x[j] + y.iter().skip(j).step_by(x.len()).sum::<f64>();
            power(total, self.demand, -1.0 / elasticity)
        };
        self.elasticities.iter().enumerate().map(price).collect()
    }

    /// Every firm's loss, for the productions of all.
    pub fn losses(&self, productions: &[f64]) -> Vec<f64> {
        let prices = self.prices(&vec![0.0; self.commodities()], productions);
        let loss = |(firm, outputs): (&Firm, &[f64])| {
            (0..outputs.len()).map(|j| firm.plants[j].loss(outputs[j], prices[j][0])).sum()
        };
        self.firms.iter().zip(productions.chunks(self.commodities())).map(loss).collect()
    }

    /// The leader's best production, and the followers' answer.
    pub fn lead(
        &self,
        start: &[f64],
        settings: &Settings,
    ) -> Result<Solution, Box<dyn std::error::Error>> {
        Ok(self.game(1)?.minimize(&self.firms[0].feasible_set(), start, settings)?)
    }

    /// The productions when no firm leads.
    pub fn cournot_nash(&self) -> Result<Vec<f64>, Error> {
        self.game(0)?.state(&vec![0.0; self.commodities()])
    }

    /// The Nash game of the firms from `first` on, with the controls as further supply.
    pub fn game(&self, first: usize) -> Result<Problem<Game<'_>, Product>, Error> {
        let players = &self.firms[first..];
        let mut mapping = Product::new();
        for firm in players {
            mapping = mapping.with(firm.mapping()?);
        }
        let guess = vec![1.0; players.len() * self.commodities()];
        Ok(Problem::new(Game { market: self, players }, mapping).with_guess(guess))
    }
}

pub struct Game<'a> {
    pub market: &'a Market,
    pub players: &'a [Firm],
}

impl Game<'_> {
    /// `entry` of each player's plants, with the output and the price.
    fn each(&self, x: &[f64], y: &[f64], entry: fn(&Plant, f64, [f64; 3]) -> f64) -> Vec<f64> {
        let prices = self.market.prices(x, y);
        let plants = self.players.iter().flat_map(|firm| firm.plants.iter().zip(&prices));
        plants.zip(y).map(|((plant, &price), &output)| entry(plant, output, price)).collect()
    }

    fn jacobian(&self, x: &[f64], y: &[f64], own: Vec<f64>, columns: usize) -> Matrix {
        let shared =
            self.each(x, y, |_, output, [_, slope, curvature]| -slope - output * curvature);
        Matrix::operator(y.len(), columns, Coupling { own, shared, commodities: x.len() })
    }
}

impl Model for Game<'_> {
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        self.each(x, y, Plant::marginal_loss)
    }

    fn by_state(&self, x: &[f64], y: &[f64]) -> Matrix {
        let own = self.each(x, y, |plant, output, [_, slope, _]| plant.cost(output)[2] - slope);
        self.jacobian(x, y, own, y.len())
    }

    fn by_control(&self, x: &[f64], y: &[f64]) -> Matrix {
        self.jacobian(x, y, Vec::new(), x.len())
    }

    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term> {
        let (plants, prices) = (&self.market.firms[0].plants, self.market.prices(x, y));
        let loss = (0..x.len()).map(|j| plants[j].loss(x[j], prices[j][0])).sum();
        let by_control = (0..x.len()).map(|j| {
            let change = plants[j].change_cost * (x[j] - plants[j].previous).signum();
            plants[j].marginal_loss(x[j], prices[j]) + change
        });
        let by_state = (0..x.len()).map(|j| -x[j] * prices[j][1]).cycle().take(y.len());
        vec![Term::new(loss, by_control.collect(), by_state.collect())]
    }
}

/// A diagonal, plus a term of rank one for each commodity: rivals matter only by their total.
struct Coupling {
    own: Vec<f64>,
    shared: Vec<f64>,
    commodities: usize,
}

impl Coupling {
    fn totals(&self, outputs: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut totals = vec![0.0; self.commodities];
        (0..self.commodities).cycle().zip(outputs).for_each(|(j, output)| totals[j] += output);
        totals
    }

    fn add_own(&self, vector: &[f64], sum: &mut [f64]) {
        sum.iter_mut().zip(&self.own).zip(vector).for_each(|((sum, own), v)| *sum += own * v);
    }
}

impl Operator for Coupling {
    fn add_product(&self, vector: &[f64], sum: &mut [f64]) {
        let totals = self.totals(vector.iter().copied());
        for ((sum, shared), total) in sum.iter_mut().zip(&self.shared).zip(totals.iter().cycle()) {
            *sum += shared * total;
        }
        self.add_own(vector, sum);
    }

    fn add_transposed_product(&self, vector: &[f64], sum: &mut [f64]) {
        let totals = self.totals(vector.iter().zip(&self.shared).map(|(v, shared)| v * shared));
        sum.iter_mut().zip(totals.iter().cycle()).for_each(|(sum, total)| *sum += total);
        self.add_own(vector, sum);
    }

    /// Without the terms of low rank, which GMRES removes in a few steps.
    fn diagonal(&self) -> Option<Vec<f64>> {
        Some(self.own.clone())
    }
}
