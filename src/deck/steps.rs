//! The deck's steps, cut into the model's, in each of which all loads are linear.

use std::collections::BTreeMap;

use super::amplitude::{Amplitude, is_total};
use super::keywords::{choice, real};
use super::{Reader, place};
use crate::Result;
use crate::mesh::read::abaqus::{Card, Scoped};
use crate::model;
use crate::text::{brief, quote};

/// Of the model.
const MAX_STEPS: usize = 2000;
/// Times that differ by less than this share of a step are one.
const SAME_TIME: f64 = 1e-9;

pub struct Step<'a> {
    pub head: &'a Scoped<'a>,
    /// The first step has the supports of the model too.
    pub cards: Vec<&'a Scoped<'a>>,
    /// The total time at its start, and its length.
    pub start: f64,
    pub period: f64,
    /// Whether loads take their new values at once.
    pub jumps: bool,
}

/// Where one of the model's steps ends.
pub struct End {
    pub step: usize,
    /// Of the deck's step.
    pub share: f64,
    pub is_written: bool,
    increments: Option<usize>,
}

/// An amplitude's index, and how much later it acts.
pub type Timing = (usize, f64);

pub struct Timeline<'a> {
    pub steps: Vec<Step<'a>>,
    pub ends: Vec<End>,
    pub amplitudes: Vec<Amplitude>,
    names: BTreeMap<String, usize>,
    /// Whether the model has steps, and is no static problem.
    is_history: bool,
}

impl<'a> Timeline<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let mut timeline = Self {
            steps: Vec::new(),
            ends: Vec::new(),
            amplitudes: reader
                .all("AMPLITUDE")
                .map(|card| Amplitude::read(card))
                .collect::<Result<_>>()?,
            names: reader.all("AMPLITUDE").map(|card| card.choice("NAME", "")).zip(0..).collect(),
            is_history: reader.all("PRE-TENSIONSECTION").next().is_some(),
        };
        let (has_friction, mut time) = (reader.has_friction()?, 0.0);
        // Amplitudes of the total time, and times of output, outlast their step.
        let (mut lasting, mut points) = (Vec::new(), None);
        for cards in reader.cards.split_inclusive(|card| card.keyword == "ENDSTEP") {
            let Some(head) = cards.iter().find(|card| card.keyword == "STEP") else {
                match cards.iter().find(|card| card.keyword == "BOUNDARY") {
                    Some(card) => {
                        return Err(card.line.error("*BOUNDARY stands after the last step"));
                    }
                    None => continue,
                }
            };
            let missing = || head.line.error("a *STEP without *STATIC is not supported");
            let procedure =
                cards.iter().find(|card| card.keyword == "STATIC").ok_or_else(missing)?;
            let [first, period] = sizes(procedure)?;
            let reset = procedure.parameter("TIMERESET").map(|_| time - period);
            let start = real(procedure, "TOTALTIMEATSTART")?.or(reset).unwrap_or(time);
            let jumps = choice(head, "AMPLITUDE", &["RAMP", "STEP"])? == "STEP";
            time = start + period;
            if head.parameter("NLGEOM").is_some() && head.choice("NLGEOM", "") != "NO" {
                let text = "NLGEOM is left out: strains, rotations and sliding are taken as small, and loads keep their directions";
                reader.notice("NLGEOM", &head.line.place(), text);
                reader.job.nlgeom.get_or_insert_with(|| place(head, &head.line));
            }

            // Times in the step, and whether results are written then. Only friction remembers the way there.
            let mut times = vec![(period, true)];
            let mut timings = lasting.clone();
            for card in cards {
                timings.extend(timeline.timing(card)?);
                if card.parameter("FREQUENCY").is_some() || card.parameter("TIMEPOINTS").is_some() {
                    points = time_points(reader, card)?;
                }
            }
            timings.sort_by(|a, b| a.partial_cmp(b).expect("delays are finite"));
            timings.dedup();
            for &(index, delay) in timings.iter().filter(|_| has_friction) {
                let Amplitude { points, is_total } = &timeline.amplitudes[index];
                reader.names.spend(points.len(), &head.line)?;
                times.extend(
                    points
                        .iter()
                        .map(|point| (point[0] + delay - start * f64::from(*is_total), false)),
                );
            }
            if has_friction && (jumps || !timings.is_empty()) {
                times.push((first, false));
            }
            if let Some((own, is_total)) = &points {
                times.extend(own.iter().map(|time| (time - start * f64::from(*is_total), true)));
            }
            timings.retain(|timing| timeline.amplitudes[timing.0].is_total);
            lasting = timings;

            let increments = |length: f64| match procedure.parameter("DIRECT") {
                _ if !has_friction || length <= first * (1.0 + SAME_TIME) => Some(1),
                Some(_) => Some((length / first - SAME_TIME).ceil() as usize),
                None => None,
            };
            timeline.cut(times, period, increments);
            timeline.steps.push(Step { head, cards: cards.iter().collect(), start, period, jumps });
            if timeline.ends.len() > MAX_STEPS {
                return Err(head.line.error(format!("the steps, amplitudes and time points make more stretches than the limit of {MAX_STEPS}")));
            }
        }
        timeline.is_history |= timeline.ends.len() > 1 || timeline.ends[0].increments != Some(1);
        Ok(timeline)
    }

    /// Adds the ends of the next step, at those of the `times` that lie in it.
    fn cut(
        &mut self,
        mut times: Vec<(f64, bool)>,
        period: f64,
        increments: impl Fn(f64) -> Option<usize>,
    ) {
        times.retain(|own| {
            own.0 == period || (SAME_TIME..1.0 - SAME_TIME).contains(&(own.0 / period))
        });
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut last = 0.0;
        for same in times.chunk_by(|a, b| b.0 - a.0 < 0.5 * SAME_TIME * period) {
            let time = same[same.len() - 1].0;
            self.ends.push(End {
                step: self.steps.len(),
                share: time / period,
                is_written: same.iter().any(|own| own.1),
                increments: increments(time - std::mem::replace(&mut last, time)),
            });
        }
    }

    /// That of the amplitude which a card of loads or supports names.
    pub fn timing(&self, card: &Card) -> Result<Option<Timing>> {
        let Some(name) = card.parameter("AMPLITUDE").filter(|_| card.keyword != "STEP") else {
            return Ok(None);
        };
        let unknown = || card.line.error(format!("there is no *AMPLITUDE {}", quote(name)));
        let index = self.names.get(&card.choice("AMPLITUDE", "")).ok_or_else(unknown)?;
        Ok(Some((*index, real(card, "TIMEDELAY")?.unwrap_or(0.0))))
    }

    /// Each card with one of the `keywords`, after the index of its step, and with whether it clears what came
    /// before: only the first in a step can.
    pub fn cards(&self, keywords: &[&str]) -> Result<Vec<(usize, &'a Scoped<'a>, bool)>> {
        let mut all = Vec::new();
        for (index, step) in self.steps.iter().enumerate() {
            let (mut is_open, mut is_first) = (false, true);
            for &card in &step.cards {
                is_open |= card.keyword == "STEP";
                if keywords.contains(&card.keyword.as_str()) {
                    let is_new = choice(card, "OP", &["MOD", "NEW"])? == "NEW";
                    all.push((index, card, is_open && std::mem::take(&mut is_first) && is_new));
                }
            }
        }
        Ok(all)
    }

    /// Gives something its `factors`, if there are steps for them.
    pub fn scaled<T>(&self, thing: T, factors: &[f64], scale: fn(T, Vec<f64>) -> T) -> T {
        if self.is_history { scale(thing, factors.into()) } else { thing }
    }

    pub fn model_steps(&self) -> impl Iterator<Item = model::Step> {
        let mut taken = std::collections::BTreeSet::new();
        self.ends.iter().filter(|_| self.is_history).map(move |end| {
            let Step { head, period, .. } = &self.steps[end.step];
            let mut name = head
                .parameter("NAME")
                .filter(|own| !own.is_empty())
                .map_or_else(|| format!("Step-{}", end.step + 1), String::from);
            if end.share < 1.0 {
                name = format!("{name} to {}", brief(end.share * period));
            }
            while !taken.insert(name.clone()) {
                name.push('\'');
            }
            let mut step =
                end.increments.into_iter().fold(model::Step::new(name), model::Step::increments);
            step.place = place(head, &head.line);
            step
        })
    }
}

/// That of the first increment, and that of the step.
fn sizes(procedure: &Card) -> Result<[f64; 2]> {
    let Some(line) = procedure.data.first() else { return Ok([1.0; 2]) };
    let values = line.reals()?;
    if values.iter().any(|&value| value < 0.0) {
        return Err(line.error("times must not be negative"));
    }
    let given = |index: usize| values.get(index).copied().filter(|&value| value > 0.0);
    let period = given(1).unwrap_or(1.0);
    Ok([given(0).unwrap_or(period).min(given(3).unwrap_or(period)), period])
}

/// Those that a card of output names, and whether they are total times.
fn time_points(reader: &mut Reader, card: &Card) -> Result<Option<(Vec<f64>, bool)>> {
    let Some(name) = card.parameter("TIMEPOINTS") else { return Ok(None) };
    let named = reader
        .all("TIMEPOINTS")
        .find(|own| own.choice("NAME", "") == card.choice("TIMEPOINTS", ""));
    let own = named
        .ok_or_else(|| card.line.error(format!("there are no *TIME POINTS {}", quote(name))))?;
    let mut times = Vec::new();
    for line in &own.data {
        let values = line.reals()?;
        let found = match values[..] {
            _ if !own.generates() => values,
            [first, last, size] if size > 0.0 && (last - first) / size <= MAX_STEPS as f64 => (0
                ..=((last - first) / size + SAME_TIME) as usize)
                .map(|k| first + k as f64 * size)
                .collect(),
            _ => return Err(line.error(format!(
                "GENERATE needs a first time, a last one and a step, for {MAX_STEPS} times at most"
            ))),
        };
        reader.names.spend(found.len(), line)?;
        times.extend(found);
    }
    Ok(Some((times, is_total(own)?)))
}
