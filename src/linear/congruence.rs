//! Rows of Tᵀ K T, for the few uses that need its entries. Near an interface they are ten times as long as
//! those of K, so products take the three factors in turn.

use rayon::prelude::*;

use super::Basis;
use super::basis::with_own;
use crate::backend::Pattern;
use crate::geometry::Mat3;

/// A sparse matrix in f64, of which only some rows may be there.
#[derive(Clone)]
pub struct Rows {
    pub pattern: Pattern,
    pub blocks: Vec<[f64; 9]>,
}

impl Rows {
    pub fn zeros(pattern: Pattern) -> Self {
        Self { blocks: vec![[0.0; 9]; pattern.len()], pattern }
    }

    /// Each block with its column.
    pub fn row(&self, node: u32) -> impl Iterator<Item = (u32, Mat3)> {
        let blocks = self.blocks[self.pattern.span(node as usize)].iter();
        let columns = self.pattern.row(node as usize).iter().copied();
        columns.zip(blocks.map(|block| Mat3::from_column_slice(block)))
    }

    /// Sets each of the rising `rows` to the sum of the terms that `terms` gives to a sink.
    fn fill(&mut self, rows: &[u32], terms: impl Fn(u32, &mut Sink) + Sync) {
        let Self { pattern, blocks } = self;
        let slices = pattern.split(blocks, rows.iter().map(|&row| row as usize..row as usize + 1));
        let tasks = slices.into_par_iter().zip(rows).with_min_len(128);
        tasks.for_each_init(
            || vec![0u32; pattern.width()],
            |places, (blocks, &row)| {
                (0..)
                    .zip(pattern.row(row as usize))
                    .for_each(|(k, &column)| places[column as usize] = k);
                blocks.fill([0.0; 9]);
                terms(row, &mut Sink { places, blocks });
            },
        );
    }
}

/// One row that is being summed.
struct Sink<'a> {
    places: &'a [u32],
    blocks: &'a mut [[f64; 9]],
}

impl Sink<'_> {
    #[inline(always)]
    fn add(&mut self, column: u32, block: Mat3) {
        let sum = &mut self.blocks[self.places[column as usize] as usize];
        sum.iter_mut().zip(block.as_slice()).for_each(|(sum, term)| *sum += term);
    }
}

pub struct Congruence<'a> {
    basis: &'a Basis,
    /// For each node, those that it follows and those that follow it.
    followed: Pattern,
    followers: Pattern,
}

impl<'a> Congruence<'a> {
    /// For so many `nodes`.
    pub fn new(basis: &'a Basis, nodes: usize) -> Self {
        let mut followed = Pattern::new(nodes);
        (0..nodes as u32)
            .for_each(|node| followed.push(basis.followed(node).iter().map(|entry| entry.0)));
        Self { basis, followers: followed.transpose().0, followed }
    }

    /// The pattern of K T in the rising `rows`, where K has that of the `cells`.
    fn halfway(&self, cells: &Pattern, rows: &[u32]) -> Pattern {
        let own = cells.only(rows);
        Pattern::unions(own.height(), own.width(), |node| {
            let followed = own.row(node).iter().map(|&other| self.followed.row(other as usize));
            followed.filter(|row| !row.is_empty()).chain([own.row(node)])
        })
    }

    /// That of Tᵀ K T.
    pub fn pattern(&self, cells: &Pattern, rows: &[u32]) -> Pattern {
        let (own, followers) = (self.halfway(cells, rows), self.followers.only(rows));
        let others = self.halfway(cells, &followers.reach(rows));
        Pattern::unions(own.height(), own.width(), |node| {
            followers
                .row(node)
                .iter()
                .map(|&other| others.row(other as usize))
                .chain([own.row(node)])
        })
    }

    /// Sets the rising `rows` of `result`. `plain` has those of K, and those of their followers.
    pub fn apply(&self, plain: &Rows, rows: &[u32], result: &mut Rows) {
        let times_basis = |node: u32, sink: &mut Sink| {
            for (middle, block) in plain.row(node) {
                sink.add(middle, block);
                self.basis
                    .followed(middle)
                    .iter()
                    .for_each(|(other, next)| sink.add(*other, block * next));
            }
        };
        let followers = self.followers.reach(rows);
        let mut halfway = Rows::zeros(self.halfway(&plain.pattern, &followers));
        halfway.fill(&followers, times_basis);
        result.fill(rows, |node, sink| {
            times_basis(node, sink);
            for (follower, left) in self.column(node) {
                halfway
                    .row(follower)
                    .for_each(|(other, block)| sink.add(other, left.tr_mul(&block)));
            }
        });
    }

    /// The diagonal block of a `node`, from the same rows of K.
    pub fn diagonal(&self, plain: &Rows, node: u32) -> Mat3 {
        let column = with_own(node, self.column(node));
        let weight = |other: u32| {
            column.binary_search_by_key(&other, |entry| entry.0).ok().map(|k| column[k].1)
        };
        let force = |row: u32| {
            plain.row(row).filter_map(|(other, block)| Some(block * weight(other)?)).sum::<Mat3>()
        };
        column.iter().map(|(row, left)| left.tr_mul(&force(*row))).sum()
    }

    /// That of T − I.
    fn column(&self, node: u32) -> impl Iterator<Item = (u32, Mat3)> {
        self.followers.row(node as usize).iter().map(move |&follower| {
            let row = self.basis.followed(follower);
            (follower, row[row.partition_point(|entry| entry.0 < node)].1)
        })
    }
}
