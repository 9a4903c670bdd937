//! What a design cannot be differentiated through.

use super::{CellKind, Model, Objective};
use crate::Result;
use crate::elasticity::{Formulation, Load, Part, Support};

impl Model {
    /// Fails where the derivatives of a design would be wrong.
    pub(super) fn check_derivatives(&self, part: &Part) -> Result<()> {
        let mut figures = self.limits.iter().map(|limit| limit.figure).chain([self.objective]);
        let bends = |cell: usize| {
            part.mesh.cells.kind(cell) == CellKind::Hex8
                && part.material(cell as u32).formulation == Formulation::Flexible
        };
        self.place.require(
            !(figures.any(|figure| figure == Objective::PeakVonMises) && (0..part.mesh.cells.len()).any(bends)),
            "`peak_von_mises` has no derivative in C3D8I and C3D8R elements: use C3D8 or quadratic ones",
        )?;
        let Some(design) = &self.design else { return Ok(()) };
        let is_steady = |support: &Support| match support {
            Support::Nodal(_, holds) => holds
                .windows(2)
                .all(|pair| pair[1].is_none_or(|lag| lag == 0.0 && pair[0].is_some())),
            _ => true,
        };
        design.on.place.require(
            part.supports.iter().all(is_steady),
            "a *BOUNDARY that takes hold after the first step, or is FIXED, has no derivative",
        )?;
        let mut loads = part.load_cases.iter().flat_map(|case| &case.loads);
        design.on.place.require(
            part.bolts.is_empty() || !loads.any(|load| matches!(load, Load::Temperatures(_))),
            "a preload has no derivative under temperatures that vary within a section",
        )
    }
}
