//! `*CLOAD`, `*DLOAD` and `*DSLOAD`.

use std::collections::BTreeMap;

use super::schedule::{Change, Schedule, Shape, normalized, separate};
use super::steps::Timeline;
use super::supports::Courses;
use super::{Reader, Target, place};
use crate::Result;
use crate::geometry::{Vec3, unit};
use crate::mesh::read::abaqus::{Line, Scoped, capitals};
use crate::mesh::{Face, Group};
use crate::model::{Load, LoadKind, On, Place};
use crate::text::{printable, quote};

/// Of loads on volumes.
const MAX_BODY_LOADS: usize = 5000;

/// What a later step may replace.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Distributed {
    Pressure(Face),
    /// An index among the body loads.
    Body(usize),
}

/// A size is apart from this.
struct BodyLoad {
    /// Its name, or a cell's number.
    set: String,
    direction: Vec3,
    /// For a centrifugal one, a point of its axis.
    point: Option<Vec3>,
}

impl BodyLoad {
    fn is_rival(&self, other: &Self) -> bool {
        self.set == other.set && self.point.is_some() == other.point.is_some()
    }

    /// An axis may be given by any of its points, and either way along.
    fn is_same(&self, other: &Self) -> bool {
        let off = match self.point.zip(other.point) {
            Some((own, theirs)) => {
                let scale = own.norm().max(theirs.norm()).max(f64::MIN_POSITIVE);
                let [turned, beside] =
                    [other.direction, (own - theirs) / scale].map(|own| own.cross(&self.direction));
                turned.norm().max(beside.norm())
            }
            None => (self.direction - other.direction).norm(),
        };
        self.is_rival(other) && off < 1e-6
    }
}

impl Reader<'_> {
    /// Returns the concentrated ones.
    pub(super) fn read_loads(&mut self, timeline: &Timeline) -> Result<Courses> {
        self.read_distributed(timeline)?;
        let (mut schedule, cards) = (Schedule::new(), timeline.cards(&["CLOAD"])?);
        for &(step, card, is_new) in &cards {
            let timing = schedule.open((step, card, is_new), timeline, &mut self.names)?;
            for line in &card.data {
                let &[label, freedom, value, ..] = &Vec::from_iter(line.fields())[..] else {
                    return Err(line.error("expected a node or a set, a freedom and a force"));
                };
                let (freedom, value) =
                    (*super::couplings::freedoms(line, &[freedom])?.start(), line.real(value)?);
                for node in self.names.nodes(card, label, line)? {
                    match self.freedom(node, freedom) {
                        Some(own) => schedule.add(own, step, value, timing),
                        None if value == 0.0 => {}
                        None => {
                            let (id, freedom) = (self.names.id(node), freedom + 1);
                            return Err(line.error(format!("*CLOAD acts on nothing: no element or coupling gives node {id} a freedom {freedom}")));
                        }
                    }
                }
            }
        }
        let courses = schedule.courses(timeline, &mut self.names, |_| 0.0)?;
        let forces = courses.iter().filter_map(|(&(target, frame, axis), course)| {
            let Target::Node(node) = target else { return None };
            let axes = self.frames[frame].axes(&self.nodal.position(&self.file.mesh, node));
            Some(((node, Vec3::from(axes.column(axis))), course.values.clone()))
        });
        // Each load has a curve, of a force or of a moment.
        let (moments, forces): (Vec<_>, Vec<_>) = forces.partition(|own| self.turns(own.0.0));
        for (factors, own) in separate(&forces).into_iter().chain(separate(&moments)) {
            let forces = own.into_iter().map(|((node, along), size)| (node, along * size));
            let kind = LoadKind::Forces(place(cards[0].1, &cards[0].1.line), forces.collect());
            self.loads.push(timeline.scaled(Load::of(kind), &factors, Load::factors));
        }
        Ok(courses)
    }

    fn read_distributed(&mut self, timeline: &Timeline) -> Result<()> {
        let (mut schedule, cards) = (Schedule::new(), timeline.cards(&["DLOAD", "DSLOAD"])?);
        let mut bodies: Vec<(BodyLoad, On)> = Vec::new();
        for &(step, card, is_new) in &cards {
            let timing = schedule.open((step, card, is_new), timeline, &mut self.names)?;
            for line in &card.data {
                let fields = Vec::from_iter(line.fields());
                let &[label, kind, size, ..] = &fields[..] else {
                    return Err(
                        line.error("expected elements or a surface, a kind of load and its size")
                    );
                };
                let kind = capitals(kind);
                let keys = match kind.as_str() {
                    "GRAV" | "CENTRIF" => {
                        let own = body_load(line, &fields, kind == "CENTRIF")?;
                        let index = bodies
                            .iter()
                            .position(|other| other.0.is_same(&own))
                            .unwrap_or(bodies.len());
                        let rivals =
                            (0..bodies.len()).filter(|&k| k != index && bodies[k].0.is_rival(&own));
                        self.supersede(&mut schedule, rivals, step, line);
                        if index == MAX_BODY_LOADS {
                            return Err(line.error(format!(
                                "the loads on volumes are over the limit of {MAX_BODY_LOADS}"
                            )));
                        } else if index == bodies.len() {
                            bodies.push((own, self.massive(card, label, line)?));
                        }
                        vec![Distributed::Body(index)]
                    }
                    _ => self
                        .pressed(card, label, &kind, line)?
                        .into_iter()
                        .map(Distributed::Pressure)
                        .collect(),
                };
                let size = line.real(size)?;
                keys.into_iter().for_each(|key| schedule.add(key, step, size, timing));
            }
        }
        let mut pressures = BTreeMap::<(Shape, u64), (Vec<f64>, Vec<Face>)>::new();
        for (key, course) in schedule.courses(timeline, &mut self.names, |_| 0.0)? {
            let (size, factors, shape) = normalized(&course.values);
            match key {
                _ if size == 0.0 => {}
                Distributed::Pressure(face) => pressures
                    .entry((shape, size.to_bits()))
                    .or_insert((factors, Vec::new()))
                    .1
                    .push(face),
                Distributed::Body(index) => {
                    let load = self.body(&bodies[index].0, bodies[index].1.clone(), size)?;
                    self.loads.push(timeline.scaled(load, &factors, Load::factors));
                }
            }
        }
        for ((_, size), (factors, faces)) in pressures {
            let on =
                self.own(place(cards[0].1, &cards[0].1.line), Group { faces, ..Group::default() });
            let load = Load::of(LoadKind::FacePressure(on, f64::from_bits(size)));
            self.loads.push(timeline.scaled(load, &factors, Load::factors));
        }
        Ok(())
    }

    /// The `rivals` of a body load are those of its kind and set, in other directions.
    fn supersede(
        &mut self,
        schedule: &mut Schedule<Distributed>,
        rivals: impl Iterator<Item = usize>,
        step: usize,
        line: &Line,
    ) {
        for key in rivals.map(Distributed::Body) {
            match schedule.is_inherited(key, step) {
                true if self.names.is_from_abaqus() => schedule.set(key, step, Change::Remove),
                true => {
                    let text = "an earlier step's load on this set has another direction, so it stays and the two add up. OP=NEW removes it";
                    self.notice("rival", &line.place(), text);
                }
                false => {}
            }
        }
    }

    /// The faces under a `kind` of pressure.
    fn pressed(
        &mut self,
        card: &Scoped,
        label: &str,
        kind: &str,
        line: &Line,
    ) -> Result<Vec<Face>> {
        let side =
            kind.strip_prefix('P').and_then(|number| number.parse::<u8>().ok()?.checked_sub(1));
        if let Some(side) = side {
            let elements = self.names.elements(card, label, line)?.into_iter();
            let faces = elements
                .filter_map(|element| self.names.face(&self.file.mesh, element, side).transpose());
            return faces.collect::<Result<_, _>>().map_err(|cause| line.error(cause));
        } else if kind != "P" {
            return Err(line.error(format!(
                "{} of the kind {} is not supported",
                card.name(),
                printable(kind)
            )));
        }
        let faces = self.file.mesh.groups[self.names.surface(card, label, line)?].faces.clone();
        if faces.is_empty() {
            return Err(line.error(format!(
                "a pressure needs the faces of elements, and {} has none",
                quote(label)
            )));
        }
        self.names.spend(faces.len(), line).map(|()| faces)
    }

    /// The cells of a `label`; or all, without one.
    fn massive(&mut self, card: &Scoped, label: &str, line: &Line) -> Result<On> {
        let mut cells = match label {
            "" => Vec::from_iter(0..self.file.mesh.cells.len() as u32),
            _ => self
                .names
                .elements(card, label, line)?
                .into_iter()
                .filter_map(|own| self.names.cell(own))
                .collect(),
        };
        self.names.spend(self.file.mesh.cells.len(), line)?;
        cells.sort_unstable();
        cells.dedup();
        let own: Place = place(card, line);
        own.require(!cells.is_empty(), "the set has no solid elements")?;
        for (material, &section) in
            self.materials.iter().zip(&self.sections).filter(|own| own.0.density.is_none())
        {
            let is_loaded = self.file.mesh.groups[section]
                .cells
                .iter()
                .any(|cell| cells.binary_search(cell).is_ok());
            material.place.require(
                !is_loaded,
                &format!("*DENSITY is missing, and the load at {} needs it", line.place()),
            )?;
        }
        Ok(self.own(own, Group { cells, ..Group::default() }))
    }

    fn body(&self, load: &BodyLoad, on: On, size: f64) -> Result<Load> {
        Ok(match load.point {
            Some(point) => {
                on.place.require(size > 0.0, "the square of a rate cannot be negative")?;
                Load::spin_on(on, point.into(), load.direction.into(), size.sqrt())
            }
            None if on.cells(&self.file.mesh)?.len() == self.file.mesh.cells.len() => {
                Load::gravity((load.direction * size).into())
            }
            None => Load::of(LoadKind::Weight(on, load.direction * size)),
        })
    }
}

fn body_load(line: &Line, fields: &[&str], spins: bool) -> Result<BodyLoad> {
    let vector = |first: usize| -> Result<Vec3> {
        let [x, y, z] = [0, 1, 2].map(|axis| line.real(fields.get(first + axis).unwrap_or(&"")));
        Ok(Vec3::new(x?, y?, z?))
    };
    let direction = unit(&vector(if spins { 6 } else { 3 })?);
    if direction.norm() > 0.5 {
        return Ok(BodyLoad {
            set: capitals(fields[0]),
            direction,
            point: spins.then(|| vector(3)).transpose()?,
        });
    }
    Err(line.error("the direction cannot be the zero vector"))
}
