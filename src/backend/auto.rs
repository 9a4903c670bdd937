//! `--backend auto`: whether a GPU is likely to pay on a mesh, and which.
//!
//! The sizes are estimates, since no card has been measured. `docs/gpu.md` gives their reasons.

use super::gpu::{AdapterInfo, Gpu, adapter};
use crate::Result;

/// The nodes from which a card with memory of its own should win back the time that it takes to open.
const DISCRETE: usize = 70_000;
/// The same for a GPU that may be only a little faster than the CPU.
const SHARED: usize = 350_000;

/// The fewest nodes for which `auto` takes an adapter; none if it never does.
pub fn pays_from(adapter: &AdapterInfo) -> Option<usize> {
    match (adapter.kind, adapter.api) {
        ("discrete", _) => Some(DISCRETE),
        // Apple's GPUs draw more from the shared memory than its CPUs do. Other integrated ones have
        // the bandwidth that the CPU back end already uses up.
        ("integrated", "metal") | ("virtual", _) => Some(SHARED),
        _ => None,
    }
}

/// What `auto` has found so far.
#[derive(Default)]
pub struct Auto {
    /// The adapters that have not failed, the best first, once the drivers have been loaded.
    adapters: Option<Vec<(AdapterInfo, wgpu::Adapter)>>,
    last_reason: Option<String>,
}

pub struct Decision<T> {
    /// None for the CPU.
    pub taken: Option<T>,
    /// None where there is nothing new to tell.
    pub reason: Option<String>,
    /// A warning for each adapter that would not open.
    pub failures: Vec<String>,
}

impl Auto {
    /// Chooses for a mesh of so many `nodes`. A small one loads no driver.
    pub fn decide(&mut self, nodes: usize) -> Decision<Gpu> {
        let may_have_hardware = adapter::may_have_hardware();
        let mut decision = if nodes < DISCRETE {
            let reason = may_have_hardware.then(|| too_small(DISCRETE));
            Decision { taken: None, reason, failures: Vec::new() }
        } else {
            let adapters = self.adapters.get_or_insert_with(|| {
                let all = may_have_hardware.then(adapter::all).into_iter().flatten();
                all.map(|adapter| (AdapterInfo::of(&adapter), adapter)).collect()
            });
            open_first(adapters, nodes, Gpu::open_on)
        };
        let last = std::mem::replace(&mut self.last_reason, decision.reason.clone());
        decision.reason.take_if(|reason| Some(&*reason) == last.as_ref());
        decision
    }
}

fn too_small(least: usize) -> String {
    format!("`auto` takes the CPU, since a GPU is unlikely to pay below {least} nodes")
}

/// Opens the first of `adapters` that suits so many `nodes` and works, and drops those that fail.
fn open_first<A, T>(
    adapters: &mut Vec<(AdapterInfo, A)>,
    nodes: usize,
    open: impl Fn(&A) -> Result<T>,
) -> Decision<T> {
    let suits = |own: &(AdapterInfo, A)| pays_from(&own.0).is_some_and(|least| nodes >= least);
    let mut failures = Vec::new();
    while let Some(index) = adapters.iter().position(suits) {
        let (AdapterInfo { name, kind, api, .. }, adapter) = adapters.remove(index);
        match open(&adapter) {
            Ok(gpu) => {
                let reason =
                    format!("`auto` takes {name} ({kind}), which should pay on {nodes} nodes");
                return Decision { taken: Some(gpu), reason: Some(reason), failures };
            }
            Err(cause) => failures.push(format!("`auto` passes over {name} on {api}: {cause}")),
        }
    }
    let reason = match adapters.iter().filter_map(|own| pays_from(&own.0)).min() {
        Some(least) => too_small(least),
        None => "`auto` takes the CPU, since it has no GPU that is likely to be faster".into(),
    };
    Decision { taken: None, reason: Some(reason), failures }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    /// Adapters of these kinds and interfaces, each with its index as its handle.
    fn adapters(kinds: &[(&'static str, &'static str)]) -> Vec<(AdapterInfo, usize)> {
        let real = AdapterInfo::of(&adapter::named(None).unwrap());
        let info = |(index, &(kind, api))| {
            (AdapterInfo { name: format!("card {index}"), kind, api, ..real.clone() }, index)
        };
        kinds.iter().enumerate().map(info).collect()
    }

    #[test]
    fn the_size_and_the_kind_decide() {
        for (kind, nodes, is_taken, reason) in [
            (("discrete", "vulkan"), DISCRETE, true, "card 0 (discrete)"),
            (("discrete", "vulkan"), DISCRETE - 1, false, "below 70000 nodes"),
            (("integrated", "metal"), SHARED, true, "card 0"),
            (("integrated", "metal"), DISCRETE, false, "below 350000 nodes"),
            (("integrated", "dx12"), usize::MAX, false, "no GPU"),
            (("software", "vulkan"), usize::MAX, false, "no GPU"),
        ] {
            let decision = open_first(&mut adapters(&[kind]), nodes, |&index| Ok(index));
            assert_eq!(decision.taken.is_some(), is_taken, "{kind:?}");
            assert!(decision.reason.unwrap().contains(reason) && decision.failures.is_empty());
        }
    }

    #[test]
    fn an_adapter_that_fails_is_warned_of_once_and_the_next_is_tried() {
        let kinds = [("discrete", "vulkan"), ("discrete", "dx12"), ("software", "vulkan")];
        let refusal = || Error::Device("no driver".into());
        let second = |&index: &usize| if index == 0 { Err(refusal()) } else { Ok(index) };
        let decision = open_first(&mut adapters(&kinds), DISCRETE, second);
        assert_eq!(decision.taken, Some(1));
        assert_eq!(decision.failures, ["`auto` passes over card 0 on vulkan: no driver"]);

        let mut left = adapters(&kinds);
        for failures in [2, 0] {
            let decision = open_first(&mut left, DISCRETE, |_| Err::<(), _>(refusal()));
            assert_eq!((decision.taken, decision.failures.len()), (None, failures));
        }
    }

    #[test]
    fn a_small_mesh_loads_no_driver_and_a_reason_is_given_once() {
        let mut auto = Auto::default();
        assert!(auto.decide(DISCRETE - 1).taken.is_none() && auto.adapters.is_none());
        auto.adapters = Some(Vec::new());
        assert_eq!([(); 2].map(|()| auto.decide(SHARED).reason.is_some()), [true, false]);
    }
}
