//! A spline through rows and columns of controls.

use std::f64::consts::TAU;
use std::ops::AddAssign;

use fearless_simd::{dispatch, f32x16, prelude::*};
use nalgebra::{DMatrix, RowDVector, RowVector4, Vector4};
use rayon::prelude::*;

use super::Surface;
use super::chart::{Chart, Mirror, ROUNDING};
use super::layout::{Bend, Between};
use super::spline::{Basis, Ends, Place};
use crate::backend::LANES;
use crate::geometry::Vec3;
use crate::simd::simd_level;

const NAMES: [&str; 2] = ["u", "v"];
/// The nodes of one task.
const TASK: usize = 2048;
/// Knots that a mirror maps this near to each other were rounded as they were typed.
const TYPED: f64 = 2e-3;

/// Where a node lies, in intervals of u and of v; and the share of the offset that reaches it.
pub type Sample = [f64; 3];

#[derive(Debug, Clone)]
pub struct Grid {
    chart: Chart,
    ways: [Way; 2],
    pub twins: Vec<[usize; 2]>,
}

/// That of u, or of v.
#[derive(Debug, Clone)]
struct Way {
    /// The chart's coordinates where the spline's are 0 and 1.
    span: [f64; 2],
    /// Along the surface.
    length: f64,
    basis: Basis,
    /// Pairs of knots that a mirror exchanges.
    twins: Vec<[usize; 2]>,
}

impl Way {
    fn new(
        surface: &Surface,
        chart: &Chart,
        k: usize,
        (count, knots): (usize, &[f64]),
        mirrors: &[Mirror],
    ) -> Result<Self, String> {
        let (name, size, scale) = (NAMES[k], surface.size(), chart.scales(surface)[k]);
        let ([mut start, mut end], is_periodic) =
            (chart.spans(surface)[k], k == 1 && chart.is_whole());
        if count > 1 && (end - start) * scale <= 1e-9 * size {
            return Err(format!(
                "seen along `direction`, the surface has no extent in {name}, so it cannot have {count} controls that way"
            ));
        }
        let mut centres = Vec::new();
        for &mirror in mirrors.iter().filter(|_| count > 1) {
            let plane = format!("{} = {}", ["x", "y", "z"][mirror.0], mirror.1);
            centres.extend(chart.centres(k, mirror, size).ok_or(format!(
                "the `mirror` {plane} is askew to {name}: it must be square to the controls' rows or columns, or have the axis of `around` in it"
            ))?);
        }
        // The controls cover the surface together with its image.
        let slack = ROUNDING * size / scale;
        let level =
            [start, end].map(|end| centres.iter().any(|centre| (centre - end).abs() <= slack));
        centres.retain(|&centre| is_periodic || start + slack < centre && centre < end - slack);
        if let Some(&centre) = centres.first().filter(|_| !is_periodic) {
            let half = (centre - start).max(end - centre);
            [start, end] = [centre - half, centre + half];
        }
        let is_centred =
            k == 0 && matches!(chart, Chart::Round { disc: true, has_centre: true, .. });
        let ends = if is_periodic {
            Ends::Periodic
        } else {
            Ends::Open([level[0] || is_centred, level[1]])
        };
        let knots = knots_of(count, knots, is_periodic)
            .map_err(|cause| format!("`knots.{name}` {cause}"))?;

        let mut twins = Vec::new();
        for centre in centres.iter().map(|centre| (centre - start) / (end - start)) {
            for (own, knot) in knots.iter().enumerate() {
                let miss = |other: usize| {
                    let miss = knots[other] + knot - 2.0 * centre;
                    (if is_periodic { miss - miss.round() } else { miss }).abs()
                };
                let other = (0..count).min_by(|&a, &b| miss(a).total_cmp(&miss(b))).filter(|&other| miss(other) < TYPED).ok_or(format!(
                    "`mirror` takes control {} along {name} to a place without a control: choose a count or `knots` that are symmetric",
                    own + 1
                ))?;
                twins.extend(
                    (own < other && !twins.contains(&[own, other])).then_some([own, other]),
                );
            }
        }
        Ok(Self {
            span: [start, end],
            length: (end - start) * scale,
            basis: Basis::new(&knots, ends),
            twins,
        })
    }

    /// The spline goes on for a `margin` of its span, and keeps its value from there.
    fn locate(&self, coordinate: f64, margin: f64) -> f64 {
        let [start, end] = self.span;
        self.basis.locate(if end > start {
            ((coordinate - start) / (end - start)).clamp(-margin, 1.0 + margin)
        } else {
            0.0
        })
    }

    /// The share of the span around a knot.
    fn share(&self, knot: usize) -> f64 {
        let breaks = &self.basis.breaks;
        0.5 * (breaks[(knot + 1).min(breaks.len() - 1)] - breaks[knot.saturating_sub(1)])
    }
}

/// The `given` knots, or even ones.
fn knots_of(count: usize, given: &[f64], is_periodic: bool) -> Result<Vec<f64>, String> {
    if given.is_empty() {
        let intervals = (count - usize::from(!is_periodic)).max(1);
        return Ok((0..count).map(|knot| knot as f64 / intervals as f64).collect());
    }
    let closed =
        Vec::from_iter(given.iter().copied().chain(
            (is_periodic || count == 1).then_some(1.0).filter(|_| given.last() != Some(&1.0)),
        ));
    if closed[0] != 0.0
        || closed.last() != Some(&1.0)
        || !closed.windows(2).all(|pair| pair[1] - pair[0] > ROUNDING)
    {
        return Err(format!("must rise from 0 to 1, in steps of more than {ROUNDING:e}"));
    }
    match closed.len() - usize::from(is_periodic || count == 1) {
        found if found == count => Ok(closed[..count].to_vec()),
        found if is_periodic => Err(format!(
            "has {found} knots for {count} controls: on a whole turn 1 is the same knot as 0"
        )),
        found => Err(format!("has {found} knots for {count} controls")),
    }
}

/// The weights of all controls, from those of their rows and their columns.
fn product(rows: &RowDVector<f64>, columns: &RowDVector<f64>) -> Vec<f64> {
    rows.iter().flat_map(|row| columns.iter().map(move |column| row * column)).collect()
}

impl Grid {
    /// Empty `knots` are even ones.
    pub fn new(
        surface: &Surface,
        chart: Chart,
        counts: [usize; 2],
        knots: &[Vec<f64>; 2],
        mirrors: &[Mirror],
    ) -> Result<Self, String> {
        let [u, v] = [0, 1].map(|k| Way::new(surface, &chart, k, (counts[k], &knots[k]), mirrors));
        let (ways, [rows, columns]) = ([u?, v?], counts);
        let of_rows = ways[0]
            .twins
            .iter()
            .flat_map(|twin| (0..columns).map(|column| twin.map(|row| row * columns + column)));
        let of_columns = ways[1]
            .twins
            .iter()
            .flat_map(|twin| (0..rows).map(|row| twin.map(|column| row * columns + column)));
        // The first row of a disc is one point.
        let is_centred = matches!(chart, Chart::Round { disc: true, has_centre: true, .. });
        let centre = (1..columns).filter(|_| is_centred).map(|column| [0, column]);
        Ok(Self { chart, twins: of_rows.chain(of_columns).chain(centre).collect(), ways })
    }

    pub fn shape(&self) -> [usize; 2] {
        self.ways.each_ref().map(|way| way.basis.len())
    }

    /// The chart's u, and its v, at the knots.
    pub fn breaks(&self) -> [Vec<f64>; 2] {
        self.ways.each_ref().map(|Way { span: [start, end], basis, .. }| {
            basis.breaks.iter().map(|at| start + at * (end - start)).collect()
        })
    }

    pub fn locate(&self, point: &Vec3, margin: f64) -> [f64; 2] {
        let coordinates = self.chart.coordinates(point);
        [0, 1].map(|k| self.ways[k].locate(coordinates[k], margin))
    }

    /// The offset where [`Self::locate`] says.
    pub fn field(&self, controls: &[f64]) -> impl Fn([f64; 2]) -> f64 + Sync + use<'_> {
        let [along, across] = self.ways.each_ref().map(|way| &way.basis);
        let controls = DMatrix::from_row_slice(along.len(), across.len(), controls);
        let net = &along.coefficients * controls * across.coefficients.transpose();
        move |[u, v]| {
            let (u, v) = (along.place(u), across.place(v));
            v.value(|column| u.value(|row| net[(row, column)]))
        }
    }

    /// The `motions` of `samples` under each control from the `first` on.
    pub fn batch(&self, samples: &[Sample], first: usize, motions: &mut [[f32; LANES]]) {
        let bases = self.ways.each_ref().map(|way| &way.basis);
        let columns = bases[1].len();
        // For each axis, the coefficients of each lane's spline.
        let tables = [0, 1].map(|axis| {
            let entry = |row: usize, control: usize| {
                let spline = [control / columns, control % columns][axis];
                *bases[axis].coefficients.get((row, spline)).unwrap_or(&0.0) as f32
            };
            let lanes = |row| std::array::from_fn::<_, LANES, _>(|lane| entry(row, first + lane));
            Vec::from_iter((0..bases[axis].coefficients.nrows()).map(lanes))
        });
        let tasks = motions.par_chunks_mut(TASK).zip(samples.par_chunks(TASK));
        tasks.for_each(|(motions, samples)| {
            dispatch!(simd_level(), simd => for (motion, sample) in motions.iter_mut().zip(samples) {
                let mut lanes = f32x16::splat(simd, sample[2] as f32);
                for axis in 0..2 {
                    let Place { row, weights } = bases[axis].place(sample[axis]);
                    let mut spline = f32x16::splat(simd, 0.0);
                    for (coefficients, weight) in tables[axis][row..row + 4].iter().zip(weights) {
                        spline += f32x16::load_array_ref(simd, coefficients) * weight as f32;
                    }
                    lanes *= spline;
                }
                *motion = lanes.to_array();
            })
        });
    }

    /// Turns a derivative by the motion of each of the `samples` into one by each control.
    pub fn pull_back(&self, samples: &[Sample], gradient: &[f64]) -> Vec<f64> {
        let [along, across] = self.ways.each_ref().map(|way| &way.basis);
        let mut net = DMatrix::zeros(along.coefficients.nrows(), across.coefficients.nrows());
        for (&[u, v, fade], rate) in samples.iter().zip(gradient) {
            let (u, v) = (along.place(u), across.place(v));
            let shares = Vector4::from(u.weights) * RowVector4::from(v.weights) * (rate * fade);
            net.fixed_view_mut::<4, 4>(u.row, v.row).add_assign(shares);
        }
        // Controls lie row by row.
        (across.coefficients.tr_mul(&net.tr_mul(&along.coefficients))).data.into()
    }

    fn controls(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [rows, columns] = self.shape();
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [row, column]))
    }

    pub fn places(&self) -> Vec<Vec3> {
        let place = |at: [usize; 2]| match [0, 1].map(|k| self.ways[k].basis.breaks[at[k]]) {
            [u, v] if self.chart.is_whole() => {
                Vec3::new(u, 0.5 + 0.5 * (TAU * v).cos(), 0.5 + 0.5 * (TAU * v).sin())
            }
            [u, v] => Vec3::new(u, v, 0.0),
        };
        self.controls().map(place).collect()
    }

    pub fn neighbours(&self) -> Vec<([usize; 2], f64)> {
        let (shape, mut pairs) = (self.shape(), Vec::new());
        for (k, way) in self.ways.iter().enumerate().filter(|(k, _)| shape[*k] > 1) {
            for at in self.controls() {
                let Some(&[from, to]) = way.basis.breaks[at[k]..].first_chunk() else { continue };
                let mut next = at;
                next[k] = (at[k] + 1) % shape[k];
                pairs.push((
                    [next, at].map(|[row, column]| row * shape[1] + column),
                    (to - from) * way.length,
                ));
            }
        }
        pairs
    }

    /// Along each row and column, at each control. Between two the second derivative is linear.
    pub fn bends(&self) -> Vec<Bend> {
        let (shape, mut bends) = (self.shape(), Vec::new());
        for (k, way) in self.ways.iter().enumerate() {
            for at in self.controls().filter(|at| way.basis.curvatures.row(at[k]).amax() > 0.0) {
                let mut factors = [0, 1]
                    .map(|k| RowDVector::from_fn(shape[k], |_, knot| f64::from(knot == at[k])));
                factors[k] = way.basis.curvatures.row(at[k]) / way.length.powi(2);
                bends.push(Bend {
                    weights: product(&factors[0], &factors[1]),
                    share: self.ways[0].share(at[0]) * self.ways[1].share(at[1]),
                    is_round: k == 1 && matches!(self.chart, Chart::Round { .. }),
                });
            }
        }
        bends
    }

    pub fn hull(&self) -> Vec<Between> {
        let ([along, across], columns) =
            (self.ways.each_ref().map(|way| way.basis.hull()), self.shape()[1]);
        let points = along.iter().flat_map(|u| across.iter().map(move |v| (u, v)));
        points
            .map(|(u, v)| {
                (
                    product(&u.0, &v.0),
                    u.1.iter().flat_map(|row| v.1.map(|column| row * columns + column)).collect(),
                )
            })
            .collect()
    }
}
