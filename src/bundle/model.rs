//! The bundle: cuts from the centre and from earlier points, as a model of the objective.
//!
//! With constraints it models the merit: the objective, plus each constraint's excess times its penalty.

use super::{Cut, Point};
use crate::vector::{difference, dot, norm};

/// Cuts from other points that are kept though they do not carry the step, beyond two a control.
const SPARE: usize = 30;
/// A smooth function may need nearly so many cuts for a step.
const CROWD: usize = 10;
/// Cuts of many terms, gathered one by one, come from all over and take only this share of the worst concavity among them.
const GATHERED: f64 = 0.3;
/// The relative error of an oracle's values, which between close points would look like concavity.
const NOISE: f64 = 1e-11;

/// The cuts of one oracle call.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Sample {
    pub controls: Vec<f64>,
    pub planes: Vec<Plane>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Plane {
    pub value: f64,
    pub slope: Vec<f64>,
    pub limit: Option<usize>,
    /// Steps since it last carried one.
    pub age: usize,
}

impl Sample {
    pub fn new(controls: Vec<f64>, cuts: Vec<Cut>) -> Self {
        let planes = cuts.into_iter().map(|Cut { value, slope, limit }| Plane {
            value,
            slope,
            limit,
            age: 0,
        });
        Self { controls, planes: planes.collect() }
    }

    /// Those of a constraint, or of the objective.
    pub fn planes_of(&self, limit: Option<usize>) -> impl Iterator<Item = &Plane> {
        self.planes.iter().filter(move |plane| plane.limit == limit)
    }

    pub fn highest(&self, limit: Option<usize>) -> Option<&Plane> {
        self.planes_of(limit).max_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// A constraint without a term is far from its limit.
    fn height(&self, limit: Option<usize>) -> f64 {
        self.highest(limit).map_or(-1.0, |plane| plane.value)
    }

    pub fn excess(&self, limit: usize) -> f64 {
        self.height(Some(limit)).max(0.0)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Model {
    pub centre: Sample,
    pub others: Vec<Sample>,
    /// One for each constraint; zero until it has had a cut.
    pub penalties: Vec<f64>,
    /// See [`super::Method::expect_kinks`].
    pub has_kinks: bool,
}

/// A plane of the model of the merit.
pub(super) struct Facet<'a> {
    pub limit: Option<usize>,
    /// Without the penalty.
    pub slope: &'a [f64],
    /// How far it passes below the objective or the excess, at the centre.
    pub gap: f64,
}

impl Model {
    pub fn new(controls: Vec<f64>, cuts: Vec<Cut>) -> Self {
        Self {
            centre: Sample::new(controls, cuts),
            others: Vec::new(),
            penalties: Vec::new(),
            has_kinks: false,
        }
    }

    pub fn centre(&self) -> Point {
        Point { controls: self.centre.controls.clone(), value: self.centre.height(None) }
    }

    /// The objective, and then each constraint.
    fn functions(&self) -> impl Iterator<Item = Option<usize>> + use<> {
        std::iter::once(None).chain((0..self.penalties.len()).map(Some))
    }

    fn weight(&self, limit: Option<usize>) -> f64 {
        limit.map_or(1.0, |limit| self.penalties[limit])
    }

    /// The planes that make up the merit at a `sample`, with their weights.
    pub fn tops<'a>(&self, sample: &'a Sample) -> impl Iterator<Item = (f64, &'a Plane)> {
        let tops = self.functions().filter_map(|limit| sample.highest(limit));
        tops.filter(|top| top.limit.is_none() || top.value > 0.0)
            .map(|top| (self.weight(top.limit), top))
    }

    pub fn merit(&self, sample: &Sample) -> f64 {
        self.tops(sample).map(|(weight, top)| weight * top.value).sum()
    }

    /// The length of the steepest slope in the merit at the centre.
    pub fn slope_norm(&self) -> f64 {
        self.tops(&self.centre).map(|(weight, top)| weight * norm(&top.slope)).fold(0.0, f64::max)
    }

    /// Whether the centre's own cuts describe the kinks around it.
    pub fn is_complete(&self) -> bool {
        self.functions().any(|limit| self.centre.planes_of(limit).count() > 1)
    }

    /// Whether so many cuts, gathered one by one, have carried the last step that they all but fixed it.
    pub fn is_crowded(&self) -> bool {
        let planes = self.others.iter().flat_map(|sample| &sample.planes);
        let active = planes.filter(|plane| plane.age == 0).count();
        self.has_kinks && active >= CROWD.max(3 * self.centre.controls.len() / 10)
    }

    /// A serious step.
    pub fn recentre(&mut self, sample: Sample) {
        let old = std::mem::replace(&mut self.centre, sample);
        self.others.push(old);
    }

    /// Forgets the cuts of other points, unless they may all be true lower bounds.
    pub fn forget_doubtful(&mut self) {
        if self.functions().any(|limit| self.concavity(limit) > 0.0) {
            self.others.clear();
        }
    }

    /// Each cut, as it is in the model.
    ///
    /// The cuts of a nonconvex function may pass above the centre, so each is put below it by its
    /// error of either sign, and shifted by the concavity seen among them. One may also pass close
    /// by chance and feign a minimum, so each stays below by at least `locality` × distance².
    pub fn facets(&self, locality: f64) -> impl Iterator<Item = Facet<'_>> {
        let share = if self.has_kinks { GATHERED } else { 1.0 };
        let functions = Vec::from_iter(
            self.functions()
                .map(|limit| (self.centre.height(limit), share * self.concavity(limit))),
        );
        let planes = std::iter::once(&self.centre).chain(&self.others).flat_map(|sample| {
            let way = difference(&self.centre.controls, &sample.controls);
            let square = dot(&way, &way);
            sample.planes.iter().map(move |plane| (plane, dot(&plane.slope, &way), square))
        });
        planes.map(move |(&Plane { value, ref slope, limit, .. }, rise, square)| {
            let (height, concavity) = functions[limit.map_or(0, |limit| limit + 1)];
            let error = height - value - rise;
            let gap = error
                .abs()
                .max(error + concavity * square)
                .max(locality * square / self.weight(limit));
            Facet { limit, slope, gap: gap + limit.map_or(0.0, |_| (-height).max(0.0)) }
        })
    }

    /// The decrease that the model predicts for `step`.
    pub fn decrease(&self, step: &[f64], locality: f64) -> f64 {
        let of = |limit: Option<usize>| {
            let most = limit.map_or(f64::INFINITY, |limit| self.centre.excess(limit));
            let own = self.facets(locality).filter(|facet| facet.limit == limit);
            self.weight(limit)
                * own.map(|facet| facet.gap - dot(facet.slope, step)).fold(most, f64::min)
        };
        self.functions().map(of).sum()
    }

    /// The least curvature that would bring every cut of a constraint, or of the objective, below the centre.
    fn concavity(&self, limit: Option<usize>) -> f64 {
        let (centre, height) = (&self.centre, self.centre.height(limit));
        let ceiling = height + NOISE * limit.map_or(height.abs(), |_| 1.0);
        let needs = self.others.iter().flat_map(|sample| {
            let way = difference(&centre.controls, &sample.controls);
            sample.planes_of(limit).map(move |plane| {
                (plane.value + dot(&plane.slope, &way) - ceiling) / dot(&way, &way)
            })
        });
        needs.filter(|need| need.is_finite()).fold(0.0, f64::max)
    }

    /// Forgets the cuts that have been inactive longest. `active` is in the subproblem's order.
    pub fn prune(&mut self, active: &[bool]) {
        let samples = std::iter::once(&mut self.centre).chain(&mut self.others);
        for (plane, &active) in samples.flat_map(|sample| &mut sample.planes).zip(active) {
            plane.age = if active { 0 } else { plane.age + 1 };
        }
        let planes = self.others.iter().flat_map(|sample| &sample.planes);
        let mut age: Vec<usize> = planes.map(|plane| plane.age).collect();
        age.sort_unstable();
        if let Some(&too_long) = age.get(2 * self.centre.controls.len() + SPARE) {
            for sample in &mut self.others {
                sample.planes.retain(|plane| plane.age < too_long.max(1));
            }
            self.others.retain(|sample| !sample.planes.is_empty());
        }
    }
}
