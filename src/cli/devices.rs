//! `devices`: the adapters of this machine, and the one that `--backend auto` takes.

use serde_json::json;

use super::terminal::{self, table};
use crate::backend::{AdapterInfo, adapters, auto_adapter};
use crate::{Result, text};

pub fn devices(json: bool) -> Result<()> {
    let (adapters, auto) = (adapters(), auto_adapter().map(|adapter| adapter.name));
    let threads = rayon::current_num_threads();
    if json {
        let backend = if auto.is_some() { "gpu" } else { "cpu" };
        let auto = json!({ "backend": backend, "adapter": auto });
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
    parts.push(format!("--backend auto takes {}.", auto.as_deref().unwrap_or("the CPU")));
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
