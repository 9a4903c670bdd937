//! Sparse Gaussian elimination of linear equations between nodes.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use crate::geometry::Vec3;

/// A sum that is less than this share of its terms is zero.
const CANCELLED: f64 = 1e-11;

/// A linear function of the nodes' coefficients, and of the values that supports prescribe. Both lists rise.
#[derive(Debug, Clone, Default)]
pub struct Sum {
    pub terms: Vec<(u32, Vec3)>,
    pub sources: Vec<(u32, f64)>,
}

/// A node's coefficient along a unit vector is a sum of others.
#[derive(Debug, Clone)]
pub struct Link {
    pub node: u32,
    pub direction: Vec3,
    pub sum: Sum,
}

#[derive(Debug, Default)]
pub struct Elimination {
    /// The sum of each is square to the directions of those before it, as are its node's other links.
    pub links: Vec<Link>,
    of_node: HashMap<u32, Vec<usize>>,
    /// How many terms have been added up.
    pub work: usize,
}

impl Elimination {
    pub fn of(&self, node: u32) -> impl Iterator<Item = &Link> {
        self.of_node.get(&node).into_iter().flatten().map(|&index| &self.links[index])
    }

    /// The same function, of what no link prescribes. The lists of `sum` may be in any order.
    pub fn reduce(&mut self, sum: &Sum) -> Sum {
        // Each with the size of what was added up.
        let mut terms = BTreeMap::<u32, (Vec3, f64)>::new();
        let mut sources = BTreeMap::<u32, (f64, f64)>::new();
        let (mut pending, mut next) = (BTreeSet::new(), Some((sum, 1.0, 0)));
        while let Some((sum, weight, first)) = next.take() {
            self.work += sum.terms.len() + sum.sources.len();
            for (node, own) in &sum.terms {
                let (total, size) = terms.entry(*node).or_default();
                (*total, *size) = (*total + own * weight, size.max(own.amax() * weight.abs()));
                let links = self.of_node.get(node).into_iter().flatten();
                pending.extend(links.copied().filter(|&index| index >= first));
            }
            for (source, own) in &sum.sources {
                let (total, size) = sources.entry(*source).or_default();
                (*total, *size) = (*total + own * weight, size.max((own * weight).abs()));
            }
            while let Some(index) = pending.pop_first() {
                let Link { node, direction, sum } = &self.links[index];
                let (total, size) = terms.entry(*node).or_default();
                let along = total.dot(direction);
                *total -= direction * along;
                if along.abs() > CANCELLED * *size {
                    next = Some((sum, along, index + 1));
                    break;
                }
            }
        }
        let clean =
            |value: f64, size: f64| if value.abs() > CANCELLED * size { value } else { 0.0 };
        let terms =
            terms.into_iter().map(|(node, (own, size))| (node, own.map(|x| clean(x, size))));
        let sources = sources.into_iter().map(|(source, (own, size))| (source, clean(own, size)));
        Sum {
            terms: terms.filter(|term| term.1 != Vec3::zeros()).collect(),
            sources: sources.filter(|source| source.1 != 0.0).collect(),
        }
    }

    /// Solves a reduced `sum`, which is zero, for a `part` of its term at a `node`.
    pub fn solve(&mut self, mut sum: Sum, node: u32, part: Vec3) {
        let size = part.norm();
        for (other, own) in &mut sum.terms {
            *own = if *other == node { part - *own } else { -*own } / size;
        }
        sum.terms.retain(|term| term.1.amax() > CANCELLED || term.0 != node);
        sum.sources.iter_mut().for_each(|source| source.1 /= -size);
        self.of_node.entry(node).or_default().push(self.links.len());
        self.links.push(Link { node, direction: part / size, sum });
    }

    /// Reduces the sum of a link. From the last to the first, each takes one substitution.
    pub fn substitute(&mut self, index: usize) {
        let sum = std::mem::take(&mut self.links[index].sum);
        self.links[index].sum = self.reduce(&sum);
    }
}
