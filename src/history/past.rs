//! All that a history remembers. Its size does not grow with the increments.
//!
//! A checkpoint stores these types by the names of their fields.

use serde::{Deserialize, Serialize};

use super::{Dual, Time};
use crate::geometry::Vec3;
use crate::interface::SLOTS;
use crate::linear::Basis;

/// The state at the end of an increment.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Past {
    pub time: Time,
    /// The coefficients of the shape functions, with all free travel.
    pub displacement: Vec<f64>,
    /// For both sides of every contact, by rising node.
    pub tracks: Vec<Track>,
    /// For each bolt.
    pub shortenings: Vec<Dual>,
    pub friction_work: Dual,
    /// The largest force scale and displacement so far.
    pub force: f64,
    pub length: f64,
    /// Whether a floating body travelled freely in the increment.
    pub has_travelled: bool,
}

/// The state of one node.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Track {
    pub node: u32,
    pub displacement: Dual<Vec3>,
    /// The part of that which is free travel. Under small sliding, gaps are taken from there.
    pub travel: Dual<Vec3>,
    /// One for each of its surfaces.
    pub touches: [Touch; SLOTS],
    /// The sum of its slips, and that of their lengths.
    pub slid: Vec3,
    pub slip_path: f64,
    /// Zero on the side of `against`.
    pub area: f64,
    pub gap: Option<f64>,
    pub normal_force: Vec3,
    pub friction: Vec3,
    pub sticks: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Touch {
    /// The normal force over the area.
    pub pressure: Dual,
    pub wear: Dual,
    /// The derivative of that wear by that pressure, where it is too large to lag behind.
    pub compliance: f64,
}

impl Past {
    /// Makes the end of a step the start of that of `time`, unless it is in that one.
    pub fn enter(&mut self, time: Time) {
        if !self.time.is_in_step_of(&time) {
            self.time = time.at(0.0);
        }
    }

    /// Becomes the `next` state, and returns this one if the next after that may lie in line with both.
    pub fn pass_to(&mut self, next: Self) -> Option<Self> {
        let previous = std::mem::replace(self, next);
        (!self.has_travelled).then_some(previous)
    }

    pub fn index(&self, node: u32) -> Option<usize> {
        self.tracks.binary_search_by_key(&node, |track| track.node).ok()
    }

    /// That of a node on either side of a contact.
    pub fn track(&self, node: u32) -> &Track {
        &self.tracks[self.index(node).expect("every node of a contact has a track")]
    }

    /// The unknown of such a node.
    pub fn unknown(&self, basis: &Basis, node: u32) -> Dual<Vec3> {
        let mut unknown = self.track(node).displacement.clone();
        // Nodes with no track are those of equations, which act across the slip.
        for (other, block) in basis.inverse_rows().get(&node).into_iter().flatten() {
            let Some(index) = self.index(*other) else { continue };
            unknown.add(-1.0, &self.tracks[index].displacement.map(|own| block * own));
        }
        unknown
    }

    /// Where the obstacle of a surface is probed from, for one of its nodes.
    pub fn reference(&self, slides_far: bool, node: u32) -> &Dual<Vec3> {
        let track = self.track(node);
        if slides_far { &track.displacement } else { &track.travel }
    }

    pub fn wears(&self) -> impl Iterator<Item = &Dual> {
        self.tracks.iter().flat_map(|track| &track.touches).map(|touch| &touch.wear)
    }

    /// The volume that has worn away.
    pub fn worn(&self) -> f64 {
        self.tracks.iter().map(|track| track.area * track.wear()).sum()
    }
}

impl Track {
    /// The deepest on any of its surfaces.
    pub fn wear(&self) -> f64 {
        self.touches.iter().map(|touch| touch.wear.value).fold(0.0, f64::max)
    }
}
