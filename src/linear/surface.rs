//! How the projectors of the surface nodes enter the finest level of the hierarchy.

use std::sync::Arc;

use rayon::prelude::*;

use super::NodalProjector;
use super::coarsen::CoarseSpace;
use super::field::NODES;
use super::hierarchy::Transfer;
use super::operator::Operator;
use crate::Result;
use crate::backend::{Backend, Block, Pattern, block};
use crate::geometry::Mat3;

/// Where the surface nodes' blocks lie in the finest level's matrices.
pub struct Surface<B: Backend> {
    pub list: Vec<u32>,
    pub nodes: B::Indices,
    diagonal: B::Indices,
    prolongation: B::Indices,
    /// The rows of the restriction that have any of the nodes.
    restriction: B::Indices,
    /// The prolongation's blocks before any projector, each with its index among the nodes.
    weights: Vec<(usize, Block)>,
    /// Diagonal matrices over the nodes: the projectors' `free`, `rows`, and `rows` transposed.
    pub maps: [B::Matrix; 3],
    /// Diagonal, over all nodes: what takes the springs, which the finest matrix has, back out of
    /// the combination by `rows`. It is needed only if that changes a spring.
    spring_rows: B::Matrix,
    has_spring_rows: bool,
}

impl<B: Backend> Surface<B> {
    pub fn new(backend: &B, nodes: &[u32], pattern: &Pattern, space: &CoarseSpace) -> Result<Self> {
        let places: Vec<(usize, usize)> = (nodes.iter().enumerate())
            .flat_map(|(index, &node)| {
                space.pattern.span(node as usize).map(move |place| (index, place))
            })
            .collect();
        let list = |places: &mut dyn Iterator<Item = u32>| backend.indices(&Vec::from_iter(places));
        let diagonal = Arc::new(Pattern::diagonal(nodes.len()));
        let map = || backend.matrix(diagonal.clone());
        Ok(Self {
            list: nodes.to_vec(),
            nodes: backend.indices(nodes)?,
            diagonal: list(
                &mut nodes.iter().map(|&node| pattern.place(node as usize, node) as u32),
            )?,
            prolongation: list(&mut places.iter().map(|&(_, place)| place as u32))?,
            restriction: backend.indices(&space.pattern.reach(nodes))?,
            weights: places.iter().map(|&(index, place)| (index, space.blocks[place])).collect(),
            maps: [map()?, map()?, map()?],
            spring_rows: backend
                .matrix(Arc::new(Pattern::diagonal(pattern.height()).only(nodes)))?,
            has_spring_rows: false,
        })
    }

    /// The finest matrix keeps its rows and columns. What holds a node is that no correction can
    /// move it: the projector's projector goes into the inverse diagonal and the prolongation.
    pub fn set_projectors(
        &mut self,
        backend: &B,
        finest: &mut Operator<B>,
        projectors: &[NodalProjector],
        [diagonal, springs]: [&[Mat3]; 2],
        unit: f64,
    ) {
        let each = |map: &(dyn Fn(&NodalProjector, &Mat3) -> Mat3 + Sync)| -> Vec<Block> {
            projectors
                .par_iter()
                .zip(diagonal)
                .with_min_len(NODES)
                .map(|(projector, diagonal)| block(&map(projector, diagonal)))
                .collect()
        };
        match &mut finest.factors {
            Some(factors) => backend
                .write_matrix(&mut factors.springs, &Vec::from_iter(springs.iter().map(block))),
            None => backend.patch_matrix(
                &mut finest.matrix,
                &self.diagonal,
                &each(&|_, diagonal| *diagonal),
            ),
        }
        let inverses = each(&|projector, diagonal| inverse_within(&projector.free, diagonal));
        backend.patch_matrix(&mut finest.inverse_diagonal, &self.nodes, &inverses);
        backend.write_matrix(&mut self.maps[1], &each(&|projector, _| projector.rows));
        let rest =
            |projector: &NodalProjector| (projector.free - projector.rows) * projector.spring;
        self.has_spring_rows =
            projectors.iter().any(|own| rest(own).norm() > 1e-9 * own.spring.norm());
        if self.has_spring_rows {
            backend
                .write_matrix(&mut self.spring_rows, &each(&|projector, _| rest(projector) / unit));
        }
    }

    /// Sets the last of the maps, which only an adjoint needs.
    pub fn transpose_rows(&mut self, backend: &B) {
        let [_, rows, columns] = &mut self.maps;
        backend.transpose(rows, None, columns);
    }

    pub fn spring_rows(&self) -> Option<&B::Matrix> {
        self.has_spring_rows.then_some(&self.spring_rows)
    }

    /// Truncates the coarse basis to the free directions, which is needed only when those change.
    pub fn truncate(
        &mut self,
        backend: &B,
        transfer: &mut Transfer<B>,
        projectors: &[NodalProjector],
    ) {
        let free = Vec::from_iter(projectors.iter().map(|projector| block(&projector.free)));
        backend.write_matrix(&mut self.maps[0], &free);
        let masked = |(index, weight): &(usize, Block)| {
            projectors[*index].free * Mat3::from_iterator(weight.map(f64::from))
        };
        let blocks: Vec<Block> = self
            .weights
            .par_iter()
            .with_min_len(NODES)
            .map(|weight| block(&masked(weight)))
            .collect();
        backend.patch_matrix(&mut transfer.prolongation, &self.prolongation, &blocks);
        backend.transpose(
            &transfer.prolongation,
            Some(&self.restriction),
            &mut transfer.restriction,
        );
    }
}

/// The inverse of `diagonal` within the range of the projector `free`, and zero outside it.
pub fn inverse_within(free: &Mat3, diagonal: &Mat3) -> Mat3 {
    let filled = free * diagonal * free + (Mat3::identity() - free) * diagonal.trace();
    filled.try_inverse().map_or(Mat3::zeros(), |inverse| free * inverse * free)
}
