//! `*TRANSFORM` and `*ORIENTATION`.

use nalgebra::Rotation3;

use super::Reader;
use super::keywords::{choice, numbers};
use crate::Result;
use crate::geometry::{Frame, Mat3, Vec3, unit};
use crate::mesh::read::abaqus::{Card, Scoped};
use crate::text::quote;

/// From two points, and for a rectangular one perhaps an origin; and then a turn about one of its axes.
fn frame(card: &Card, is_cylindrical: bool) -> Result<Frame> {
    let values = numbers(card, 1, "the coordinates of two points")?;
    let [a, b, origin] =
        [0, 3, 6].map(|first| Vec3::from_fn(|k, _| values.get(first + k).copied().unwrap_or(0.0)));
    let mut turn = Mat3::identity();
    if let Some(line) = card.data.get(1) {
        turn = match line.reals()?[..] {
            [_] | [_, 0.0] => turn,
            [axis @ (1.0 | 2.0 | 3.0), degrees] => {
                Rotation3::new(Vec3::ith(axis as usize - 1, degrees.to_radians())).into()
            }
            _ => return Err(line.error("expected an axis, from 1 to 3, and an angle")),
        };
    }
    let (frame, axis) = if is_cylindrical {
        let axis = unit(&(b - a));
        (Frame::Cylindrical { point: a, axis, turn }, axis)
    } else {
        let x = unit(&(a - origin));
        let z = unit(&x.cross(&(b - origin)));
        (Frame::Rectangular(Mat3::from_columns(&[x, z.cross(&x), z]) * turn), z)
    };
    if axis.norm() > 0.5 { Ok(frame) } else { Err(card.data[0].error("these points give no axes")) }
}

impl Reader<'_> {
    pub(super) fn read_frames(&mut self) -> Result<()> {
        for card in self.all("TRANSFORM") {
            self.frames.push(frame(card, choice(card, "TYPE", &["R", "C"])? == "C")?);
            let nodes = self.names.nodes(card, card.required("NSET")?, &card.line)?;
            self.frame_of.extend(nodes.into_iter().map(|node| (node, self.frames.len() - 1)));
        }
        Ok(())
    }

    /// An index into the frames.
    pub(super) fn frame(&self, node: u32) -> usize {
        self.frame_of.get(&node).copied().unwrap_or(0)
    }

    /// Those of a node's freedoms, as columns.
    pub(super) fn axes(&self, node: u32) -> Mat3 {
        self.frames[self.frame(node)].axes(&self.names.point(node))
    }

    /// The one that a card names, if it does.
    pub(super) fn orientation(&self, card: &Scoped) -> Result<Option<Frame>> {
        let Some(name) = card.parameter("ORIENTATION") else { return Ok(None) };
        let named = self
            .all("ORIENTATION")
            .filter(|own| own.choice("NAME", "") == card.choice("ORIENTATION", ""));
        let Some(own) = named.max_by_key(|own| own.instance == card.instance) else {
            return Err(card.line.error(format!("there is no *ORIENTATION {}", quote(name))));
        };
        choice(own, "DEFINITION", &["COORDINATES"])?;
        let system = choice(own, "SYSTEM", &["RECTANGULAR", "R", "CYLINDRICAL", "C"])?;
        frame(own, system.starts_with('C')).map(Some)
    }
}
