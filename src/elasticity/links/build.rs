//! From equations and nodal supports to links.

use super::elimination::{Elimination, Sum};
use super::{Links, Source};
use crate::elasticity::{Body, Load, Part, Support};
use crate::geometry::Vec3;
use crate::{Error, Result};

/// An equation's first node follows the others unless one of those weighs this many times as much.
const PREFERENCE: f64 = 8.0;
/// Each round of pivots on references accepts this share of the last one's.
const RELAXATION: f64 = 0.3;
/// A smaller share of a term is rounding.
const NEGLIGIBLE: f64 = 1e-9;
/// The terms that elimination may add up: so many, and so many for each that is given.
const MOST_WORK: [usize; 2] = [20_000_000, 400];

struct Builder<'a> {
    body: &'a Body,
    part: &'a Part,
    links: Links,
    allowance: usize,
}

impl Links {
    /// Those of one `step`. The `body` has its other supports.
    pub(in crate::elasticity) fn new(body: &Body, part: &Part, step: usize) -> Result<Self> {
        let mut sources = Vec::new();
        for (support, table) in part.supports.iter().enumerate() {
            let Support::Nodal(held, holds) = table else { continue };
            let source = |&(node, direction, value): &(u32, Vec3, f64)| Source {
                support,
                node: body.number(node),
                direction,
                value,
            };
            sources.extend(held.iter().filter(|_| holds[step].is_some()).map(source));
        }
        let given = sources.len() + part.equations.iter().map(Vec::len).sum::<usize>();
        let links = Self {
            count: body.positions.len() as u32,
            references: part.references.clone(),
            values: sources.iter().map(|source| source.value).collect(),
            sources,
            ..Self::default()
        };
        let allowance = MOST_WORK[0] + MOST_WORK[1] * given;
        let mut builder = Builder { body, part, links, allowance };
        builder.equations()?;
        builder.formulas()?;
        builder.supports(step)?;
        for index in (0..builder.elimination().links.len()).rev() {
            builder.elimination().substitute(index);
            builder.check_work()?;
        }
        Ok(builder.links)
    }
}

impl Builder<'_> {
    fn elimination(&mut self) -> &mut Elimination {
        &mut self.links.elimination
    }

    fn check_work(&self) -> Result<()> {
        let cause = "the equations depend on each other in so long a chain that solving them is over the limit";
        if self.links.elimination.work > self.allowance {
            Err(Error::Input(cause.into()))
        } else {
            Ok(())
        }
    }

    /// The reduced sum of the displacements of some nodes, in the solver's numbers.
    fn reduce(&mut self, terms: &[(u32, Vec3)], sources: Vec<(u32, f64)>) -> Result<Sum> {
        let terms = terms.iter().flat_map(|&(node, own)| {
            self.body.stencil(node).into_iter().map(move |(node, weight)| (node, own * weight))
        });
        let sum = self.links.elimination.reduce(&Sum { terms: terms.collect(), sources });
        self.check_work().map(|()| sum)
    }

    /// References go first, since they have no stiffness. A rigid body's rotation must come from nodes that are far
    /// apart, so a small pivot waits for a larger one.
    fn equations(&mut self) -> Result<()> {
        let (body, count) = (self.body, self.links.count);
        let numbered = |equation: &Vec<(u32, Vec3)>| {
            Vec::from_iter(equation.iter().map(|&(node, own)| (body.number(node), own)))
        };
        let mut pending = Vec::from_iter(self.part.equations.iter().map(numbered));
        let mut scales = vec![f64::MIN_POSITIVE; self.part.references.len()];
        for (node, own) in pending.iter().flatten().filter(|term| term.0 >= count) {
            let scale = &mut scales[(node - count) as usize];
            *scale = scale.max(own.norm());
        }
        let mut least = 1.0;
        while !pending.is_empty() {
            least *= RELAXATION;
            for terms in std::mem::take(&mut pending) {
                let mut sum = self.reduce(&terms, Vec::new())?;
                let share = |&(node, own): &(u32, Vec3)| {
                    node.checked_sub(count).map(|index| own.norm() / scales[index as usize])
                };
                sum.terms.retain(|term| share(term).is_none_or(|share| share > NEGLIGIBLE));
                let shares = sum.terms.iter().filter_map(|term| Some((share(term)?, *term)));
                match shares.max_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((share, _)) if share < least => pending.push(terms),
                    Some((_, (node, own))) => self.elimination().solve(sum, node, own),
                    None => _ = self.solve(sum, terms[0].0)?,
                }
            }
        }
        Ok(())
    }

    /// Notes how each reference follows from the mesh, which is the same in every step.
    fn formulas(&mut self) -> Result<()> {
        let count = self.links.count;
        for node in (count..).take(self.part.references.len()) {
            let [x, y, z] =
                [0, 1, 2].map(|axis| self.reduce(&[(node, Vec3::ith(axis, 1.0))], Vec::new()));
            self.links.formulas.push([x?.terms, y?.terms, z?.terms]);
        }
        for load in self.part.load_cases.iter().flat_map(|case| &case.loads) {
            let Load::Forces(forces) = load else { continue };
            for &(node, force) in forces.iter().filter(|own| own.0 >= count) {
                let sum = self.reduce(&[(node, force)], Vec::new())?;
                if sum.terms.iter().any(|term| term.0 >= count) {
                    let node = self.part.describe_node(node);
                    return Err(Error::Input(format!(
                        "{node} is loaded in a direction in which nothing joins it to the mesh"
                    )));
                }
            }
        }
        Ok(())
    }

    fn supports(&mut self, step: usize) -> Result<()> {
        let part = self.part;
        for index in 0..self.links.sources.len() {
            let Source { support, node, direction, .. } = self.links.sources[index];
            let sum = self.reduce(&[(node, direction)], vec![(index as u32, -1.0)])?;
            if let Some(&(free, own)) = sum.terms.last().filter(|term| term.0 >= self.links.count) {
                self.elimination().solve(sum, free, own);
                continue;
            }
            let Some(rest) = self.solve(sum, node)? else { continue };
            let value = |source: u32, step: usize| {
                let Source { support, value, .. } = self.links.sources[source as usize];
                value * part.support_factors.get(support).map_or(1.0, |own| own[step])
            };
            let disagrees = |step: usize| {
                let values = || rest.sources.iter().map(|&(source, own)| own * value(source, step));
                values().sum::<f64>().abs() > 1e-5 * values().map(f64::abs).sum::<f64>()
            };
            let steps = 0..part.support_factors.first().map_or(1, Vec::len);
            if steps.filter(|&other| part.holds_alike(step, other)).any(disagrees) {
                return Err(Error::Input(format!(
                    "support {} conflicts at {} with what other supports and equations prescribe",
                    support + 1,
                    self.describe(node)
                )));
            }
        }
        Ok(())
    }

    /// Solves for a node of the mesh, and for the `first` if that is fit. Gives back a sum with no terms.
    fn solve(&mut self, sum: Sum, first: u32) -> Result<Option<Sum>> {
        let free = |&(node, own): &(u32, Vec3)| (node, self.body.constraints.free(node) * own);
        let weight =
            |(node, own): &(u32, Vec3)| own.norm() * if *node == first { PREFERENCE } else { 1.0 };
        let Some((node, own)) =
            sum.terms.iter().map(free).max_by(|a, b| weight(a).total_cmp(&weight(b)))
        else {
            return Ok(Some(sum));
        };
        if sum.terms.iter().any(|term| own.norm() < NEGLIGIBLE * term.1.norm()) {
            let node = self.describe(node);
            return Err(Error::Input(format!(
                "{node} is prescribed twice, by a support and a deck"
            )));
        }
        self.elimination().solve(sum, node, own);
        Ok(None)
    }

    fn describe(&self, node: u32) -> String {
        let found = self.body.rank.iter().position(|&rank| rank == node);
        self.part.describe_node(found.map_or(node, |own| own as u32))
    }
}
