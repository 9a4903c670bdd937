//! `devices`: the adapters of this machine, and the one that `--backend auto` takes.

use serde_json::json;

use super::terminal::{self, table};
use crate::backend::{AdapterInfo, adapters, pays_from};
use crate::{Result, text};

pub fn devices(json: bool) -> Result<()> {
    let adapters = adapters();
    let paying = adapters.iter().filter_map(|adapter| Some((&adapter.name, pays_from(adapter)?)));
    let (auto, nodes) = paying.min_by_key(|own| own.1).unzip();
    let reason = match auto.zip(nodes) {
        Some((name, nodes)) => format!("{name} for {nodes} nodes or more, and the CPU for fewer"),
        None => "the CPU: no adapter here is likely to be faster".into(),
    };
    let threads = rayon::current_num_threads();
    if json {
        let backend = if auto.is_some() { "gpu" } else { "cpu" };
        let auto =
            json!({ "backend": backend, "adapter": auto, "from_nodes": nodes, "reason": reason });
        let facts = json!({ "format": 1, "threads": threads, "adapters": adapters, "auto": auto });
        return terminal::print(&format!("{facts:#}"));
    }
    let mut parts = vec![format!("CPU\n  threads  {threads}")];
    parts.extend(adapters.iter().map(describe));
    if adapters.is_empty() {
        parts.push(
            "No GPU adapter was found. Debian's mesa-vulkan-drivers has a software one.".into(),
        );
    }
    parts.push(format!("--backend auto takes {reason}."));
    terminal::print(&parts.join("\n\n"))
}

fn describe(adapter: &AdapterInfo) -> String {
    let limits = adapter.limits;
    let rows = [
        ("kind", format!("{}, through {}", adapter.kind, adapter.api)),
        ("driver", adapter.driver.clone()),
        ("largest buffer", text::size(limits.buffer_bytes as f64)),
        ("largest binding", text::size(limits.binding_bytes as f64)),
        ("storage buffers", limits.storage_buffers.to_string()),
        ("workgroup size", limits.workgroup_size.to_string()),
        ("workgroups", limits.workgroups.to_string()),
    ];
    format!("{}\n{}", adapter.name, table(&rows.map(|(name, value)| [name.into(), value])))
}
