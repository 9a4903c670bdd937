//! Initial temperatures, and `*TEMPERATURE`.

use super::keywords::choice;
use super::schedule::{Change, Schedule, separate};
use super::steps::Timeline;
use super::{Reader, place};
use crate::Result;
use crate::mesh::read::abaqus::{Line, Scoped};
use crate::model::{Load, LoadKind, On};

impl Reader<'_> {
    /// The mesh's nodes that a line names, and their temperature.
    fn heated(&mut self, card: &Scoped, line: &Line) -> Result<(Vec<u32>, f64)> {
        let mut fields = line.fields();
        let nodes = self.names.nodes(card, fields.next().unwrap_or_default(), line)?;
        let value = line.real(fields.next().unwrap_or_default())?;
        Ok((nodes.into_iter().filter_map(|node| self.names.node(node)).collect(), value))
    }

    pub(super) fn read_temperatures(&mut self, timeline: &Timeline) -> Result<()> {
        let mut initial = vec![0.0; self.file.mesh.points.len()];
        for card in self.all("INITIALCONDITIONS") {
            card.required("TYPE")?;
            choice(card, "TYPE", &["TEMPERATURE"])?;
            for line in &card.data {
                let (nodes, value) = self.heated(card, line)?;
                nodes.into_iter().for_each(|node| initial[node as usize] = value);
            }
        }
        let (mut schedule, cards) = (Schedule::new(), timeline.cards(&["TEMPERATURE"])?);
        for &(step, card, is_new) in &cards {
            let timing = schedule.open((step, card, is_new), timeline, &mut self.names)?;
            for line in &card.data {
                let (nodes, value) = self.heated(card, line)?;
                nodes
                    .into_iter()
                    .for_each(|node| schedule.set(node, step, Change::Set(vec![(value, timing)])));
            }
        }
        let courses = schedule.courses(timeline, &mut self.names, |node| initial[node as usize])?;
        let rises = courses.into_iter().map(|(node, course)| {
            (node, course.values.iter().map(|value| value - initial[node as usize]).collect())
        });
        for (factors, own) in separate(&Vec::from_iter(rises)) {
            self.names.spend(initial.len(), &cards[0].1.line)?;
            if self.all("EXPANSION").next().is_none() {
                let text = "no material has *EXPANSION, so temperatures have no effect";
                self.notice("cold", &cards[0].1.line.place(), text);
            }
            let mut field = vec![0.0; initial.len()];
            own.into_iter().for_each(|(node, rise)| field[node as usize] = rise);
            let loads = self.heat(cards[0].1, &field);
            self.loads.extend(
                loads.into_iter().map(|load| timeline.scaled(load, &factors, Load::factors)),
            );
            self.job.temperatures.push((factors, field));
        }
        if !cards.is_empty() || self.all("INITIALCONDITIONS").next().is_some() {
            self.job.temperatures.push((vec![1.0; timeline.ends.len()], initial));
        }
        Ok(())
    }

    /// A `field` that is even in each section holds on finer levels too.
    fn heat(&mut self, card: &Scoped, field: &[f64]) -> Vec<Load> {
        let (mesh, place) = (&self.file.mesh, place(card, &card.line));
        let even = |&section: &usize| {
            let nodes =
                mesh.groups[section].cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize));
            let mut rises = nodes.map(|&node| field[node as usize]);
            let first = rises.next()?;
            rises
                .all(|own| own == first)
                .then(|| Load::temperature_on(On::indexed(place.clone(), [section]), first))
        };
        self.sections.iter().map(even).collect::<Option<_>>().unwrap_or_else(|| {
            self.nodal.node_by_node.get_or_insert_with(|| place.clone());
            vec![Load::of(LoadKind::Temperatures(place, field.into()))]
        })
    }
}
