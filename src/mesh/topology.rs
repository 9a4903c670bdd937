//! What one pass over all faces shows. It is the slowest part of reading a mesh, so it is kept.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::boundary::FaceKey;
use super::{Face, Mesh, connected};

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
        judge: impl Fn(&[(FaceKey, Face)]) -> Option<T> + Sync,
    ) -> Vec<T> {
        type Found<T> = (Vec<Face>, Vec<[u32; 2]>, Vec<T>);
        let note = |(outer, pairs, verdicts): &mut Found<T>, sides: &[(FaceKey, Face)]| {
            match sides.get(1) {
                Some(second) => pairs.push([sides[0].1.cell, second.1.cell]),
                None => outer.push(sides[0].1),
            }
            verdicts.extend(judge(sides));
        };
        let found = self.gather(|_| true, note);
        let mut boundary = Vec::from_iter(found.iter().flat_map(|own| &own.0).copied());
        let pairs = found.iter().flat_map(|own| &own.1).map(|pair| &pair[..]);
        let (sets, ()) = rayon::join(
            || (!self.is_plainly_joined()).then(|| connected(self.cells.len(), pairs)),
            || boundary.par_sort_unstable(),
        );
        let sets = sets.filter(|sets| sets.len() > 1);
        _ = self.cells.topology.0.set(Arc::new(Topology { boundary, sets }));
        found.into_iter().flat_map(|own| own.2).collect()
    }
}
