//! What one pass over all faces shows. It is the slowest part of reading a mesh, so it is kept.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::meetings::Side;
use super::{CellKind, Face, Mesh, connected};

#[derive(Debug)]
pub struct Topology {
    /// The faces that only one cell has, sorted.
    pub boundary: Vec<Face>,
    /// The sets of cells that hold together by their faces, if there are several.
    pub sets: Option<Vec<Vec<u32>>>,
}

/// It follows from the cells, so it makes no difference between them.
#[derive(Debug, Clone, Default)]
pub struct Kept(OnceLock<Arc<Topology>>);

impl PartialEq for Kept {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Mesh {
    /// The sets of cells that hold together by their faces, if there are several.
    pub fn joined_by_faces(&self) -> Option<&[Vec<u32>]> {
        let is_plain = self.cells.topology.0.get().is_none() && self.is_plainly_joined();
        (!is_plain).then(|| self.topology().sets.as_deref())?
    }

    /// The nodes of each body, in rising order.
    pub fn pieces(&self) -> Vec<Vec<u32>> {
        match self.joined_by_faces() {
            None => vec![(0..self.points.len() as u32).collect()],
            Some(_) => connected(self.points.len(), self.cells.iter().map(|(_, nodes)| nodes)),
        }
    }

    /// Most structured meshes show it at a glance: each cell rests on three earlier corners.
    fn is_plainly_joined(&self) -> bool {
        let mut seen = vec![false; self.points.len()];
        let rests = |(cell, (kind, nodes)): (usize, (CellKind, &[u32]))| {
            let corners = nodes[..kind.corners().len()].iter();
            corners.filter(|&&node| std::mem::replace(&mut seen[node as usize], true)).count() >= 3
                || cell == 0
        };
        self.cells.iter().enumerate().all(rests)
    }

    pub(super) fn topology(&self) -> &Topology {
        // No lock is held meanwhile, since a thread that waits for others takes up any job.
        if self.cells.topology.0.get().is_none() {
            self.survey(|_| None::<()>);
        }
        self.cells.topology.0.get().expect("the survey has set it")
    }

    /// As [`Self::meetings`] of all sides, and finds the topology on the way.
    pub(super) fn survey<T: Send + Sync>(
        &self,
        judge: impl Fn(&[Side]) -> Option<T> + Sync,
    ) -> Vec<T> {
        type Found<T> = (Vec<Face>, Vec<[u32; 2]>, Vec<T>);
        let is_joined = self.is_plainly_joined();
        let note = |(outer, pairs, verdicts): &mut Found<T>, sides: &[Side]| {
            match sides.get(1) {
                Some(_) if is_joined => {}
                Some(second) => pairs.push([sides[0].face().cell, second.face().cell]),
                None => outer.push(sides[0].face()),
            }
            verdicts.extend(judge(sides));
        };
        let found = self.gather(|_| true, note);
        let mut boundary = Vec::from_iter(found.iter().flat_map(|own| &own.0).copied());
        let pairs = found.iter().flat_map(|own| &own.1).map(|pair| &pair[..]);
        let (sets, ()) = rayon::join(
            || (!is_joined).then(|| connected(self.cells.len(), pairs)),
            || boundary.par_sort_unstable(),
        );
        let sets = sets.filter(|sets| sets.len() > 1);
        _ = self.cells.topology.0.set(Arc::new(Topology { boundary, sets }));
        found.into_iter().flat_map(|own| own.2).collect()
    }
}
