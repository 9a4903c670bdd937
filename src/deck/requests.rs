//! The cards that ask for output. The first of a kind in a step replaces those of earlier steps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::keywords::choice;
use super::steps::Timeline;
use super::{Instant, Printed, Reader, Request, Target, Totals};
use crate::Result;
use crate::mesh::read::abaqus::{Names, Scoped, capitals};
use crate::text::{list, printable};

/// For each card, the keys that are written. Four letters of a key count.
fn known(keyword: &str) -> Option<&'static [&'static str]> {
    Some(match keyword {
        "NODEPRINT" | "NODEFILE" | "NODEOUTPUT" => &["U", "RF", "NT", "TS"],
        "ELPRINT" => &["S", "E", "ME", "ENER", "ELSE", "EVOL", "COORD"],
        "CONTACTPRINT" => &["CDIS", "CSTR", "CELS", "CNUM", "CF", "CFN", "CFS"],
        "ELFILE" | "ELEMENTOUTPUT" => &["S", "E", "NOE"],
        "CONTACTFILE" | "CONTACTOUTPUT" => &["CDIS", "CSTR"],
        "SECTIONPRINT" | "ENERGYOUTPUT" => &[],
        _ => return None,
    })
}

impl Reader<'_> {
    pub(super) fn read_requests(&mut self, timeline: &Timeline) -> Result<()> {
        // Each after its keyword.
        let (mut requests, mut files_strain) = (Vec::<(&str, Request)>::new(), false);
        let mut unwritten = BTreeMap::new();
        let mut ends = timeline.ends.iter().enumerate().peekable();
        for (index, step) in timeline.steps.iter().enumerate() {
            let mut seen = BTreeSet::new();
            for &card in &step.cards {
                let Some(known) = known(&card.keyword) else { continue };
                let mut keys = Vec::new();
                for key in card
                    .data
                    .iter()
                    .flat_map(|line| line.fields())
                    .map(capitals)
                    .filter(|key| !key.is_empty())
                {
                    match known.iter().find(|own| Some(**own) == key.get(..key.len().min(4))) {
                        Some(own) => keys.push(*own),
                        None => {
                            _ = unwritten
                                .entry(format!("{} of {}", printable(&key), card.name()))
                                .or_insert(card)
                        }
                    }
                }
                if seen.insert(&card.keyword) {
                    requests.retain(|own| own.0 != card.keyword);
                }
                files_strain |= keys.contains(&"E") && card.keyword != "ELPRINT";
                match self.print(card, &keys)? {
                    Some(own) => {
                        requests.extend(own.into_iter().map(|own| (card.keyword.as_str(), own)))
                    }
                    None => {
                        _ = unwritten
                            .entry(format!("{} with no set or contact of its name", card.name()))
                            .or_insert(card)
                    }
                }
            }
            self.names.spend(16 * requests.len(), &step.head.line)?;
            let requests = Arc::from_iter(requests.iter().map(|own| own.1.clone()));
            let own = std::iter::from_fn(|| ends.next_if(|end| end.1.step == index));
            for (increment, (end, own)) in (1..).zip(own.filter(|end| end.1.is_written)) {
                self.job.instants.push(Instant {
                    index: end,
                    step: index + 1,
                    increment,
                    time: step.start + own.share * step.period,
                    requests: Arc::clone(&requests),
                    files_strain,
                });
            }
        }
        if let Some(card) = unwritten.values().next() {
            let text = format!(
                "this output is not written: {}",
                list(unwritten.keys().map(String::as_str))
            );
            self.notice("output", &card.line.place(), text);
        }
        Ok(())
    }

    /// What a card adds to `JOB.dat`; or nothing if it names no set, or no contact.
    fn print(&mut self, card: &Scoped, keys: &[&'static str]) -> Result<Option<Vec<Request>>> {
        let totals = match choice(card, "TOTALS", &["NO", "YES", "ONLY"])?.as_str() {
            "NO" => Totals::No,
            "YES" => Totals::Yes,
            _ => Totals::Only,
        };
        let (is_global, keys) = (card.choice("GLOBAL", "NO") == "YES", keys.iter().copied());
        let set = |names: &Names, parameter: &str| {
            card.parameter(parameter).and_then(|name| Some((name, names.group(card, name)?)))
        };
        Ok(Some(match card.keyword.as_str() {
            "NODEPRINT" => {
                let Some((name, group)) = set(&self.names, "NSET") else { return Ok(None) };
                let members = self.names.nodes(card, name, &card.line)?;
                let printed = |node: u32| Printed {
                    id: self.names.id(node),
                    target: self.target(node),
                    axes: (!is_global && self.frame(node) != 0).then(|| self.axes(node)),
                };
                let mut nodes = Vec::from_iter(members.into_iter().map(printed));
                // CalculiX prints zeros for those.
                let gaps = self.names.gaps(group, &card.line)?.into_iter();
                nodes.extend(gaps.map(|id| Printed { id, target: Target::Unused, axes: None }));
                nodes.sort_by_key(|own| own.id);
                let nodes = Arc::<[Printed]>::from(nodes);
                keys.map(|key| Request::Nodes {
                    key,
                    set: capitals(name),
                    group,
                    nodes: nodes.clone(),
                    totals,
                })
                .collect()
            }
            "ELPRINT" => {
                let Some((name, group)) = set(&self.names, "ELSET") else { return Ok(None) };
                keys.map(|key| Request::Cells {
                    key,
                    set: capitals(name),
                    group,
                    is_global,
                    totals,
                })
                .collect()
            }
            "CONTACTPRINT" => {
                let mut all = Vec::new();
                for key in keys {
                    if !key.starts_with("CF") {
                        all.push(Request::Contact { key, totals });
                        continue;
                    }
                    let [Some(slave), Some(master)] =
                        ["SLAVE", "MASTER"].map(|own| set(&self.names, own))
                    else {
                        return Ok(None);
                    };
                    let Some(&(contact, sign)) = self.pairs.get(&[slave.1, master.1]) else {
                        return Ok(None);
                    };
                    all.push(Request::Pair {
                        key,
                        names: [slave.0, master.0].map(capitals),
                        contact,
                        sign,
                    });
                }
                all
            }
            _ => Vec::new(),
        }))
    }
}
