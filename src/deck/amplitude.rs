//! `*AMPLITUDE`: a factor that is linear between given times, and level outside them.

use super::keywords::{choice, real};
use crate::Result;
use crate::mesh::read::abaqus::Card;

pub struct Amplitude {
    /// Times that do not fall, with their factors.
    pub points: Vec<[f64; 2]>,
    /// Whether they are total times, and not those of a step.
    pub is_total: bool,
}

pub fn is_total(card: &Card) -> Result<bool> {
    Ok(choice(card, "TIME", &["STEPTIME", "TOTALTIME"])? == "TOTALTIME")
}

impl Amplitude {
    pub fn read(card: &Card) -> Result<Self> {
        choice(card, "DEFINITION", &["TABULAR"])?;
        let shift = [real(card, "SHIFTX")?, real(card, "SHIFTY")?].map(|own| own.unwrap_or(0.0));
        let mut points: Vec<[f64; 2]> = Vec::new();
        for line in &card.data {
            for pair in line.reals()?.chunks(2) {
                let point = [pair[0] + shift[0], pair.get(1).unwrap_or(&0.0) + shift[1]];
                if points.last().is_some_and(|last| last[0] > point[0]) {
                    return Err(line.error("the times of an *AMPLITUDE must not fall"));
                }
                points.push(point);
            }
        }
        if points.is_empty() {
            return Err(card.line.error("*AMPLITUDE needs pairs of a time and a factor"));
        }
        Ok(Self { points, is_total: is_total(card)? })
    }

    pub fn at(&self, time: f64) -> f64 {
        let next = self.points.partition_point(|point| point[0] <= time);
        let ([from, low], [to, high]) =
            (self.points[next.max(1) - 1], self.points[next.min(self.points.len() - 1)]);
        if to > from { low + (high - low) * (time - from) / (to - from) } else { low }
    }
}
