//! `bench`: the CPU beside the GPU on this machine.

use std::ops::RangeInclusive;
use std::path::Path;

use super::arguments::Common;
use super::terminal::{self, table};
use crate::backend::Gpu;
use crate::bench::{self, Comparison, HostShare, Level, OracleProfile, Timing};
use crate::{Backend, Case, Result};

pub fn bench(
    path: Option<&Path>,
    levels: Option<RangeInclusive<u32>>,
    common: &Common,
) -> Result<()> {
    let case = path.map_or_else(bench::jobs::block, Case::read)?;
    let gpu = match (common.backend, common.adapter.as_deref()) {
        (Backend::Cpu, _) => None,
        (Backend::Auto, None) => Gpu::open(None)
            .inspect_err(|cause| terminal::tell(&terminal::warning(&cause.to_string())))
            .ok(),
        (_, name) => Some(Gpu::open(name)?),
    };
    let software = gpu.as_ref().is_some_and(|gpu| gpu.adapter().software);
    let levels = levels.or(path.is_none().then_some(if software { 3..=5 } else { 5..=8 }));
    // A level beyond any memory is refused, so the list can end there.
    let levels = levels.map_or(vec![None], |levels| levels.take(64).map(Some).collect());
    let comparison = bench::compare(case.model(), &levels, gpu.as_ref(), &mut |level, work| {
        if !common.quiet && terminal::is_interactive() {
            terminal::tell(&format!("level {level}: {}", work.name()));
        }
    })?;
    terminal::print(&if common.json {
        format!("{:#}", serde_json::json!(comparison))
    } else {
        describe(&comparison)
    })?;
    comparison.verdict()
}

fn describe(comparison: &Comparison) -> String {
    let Comparison { threads, triad_bandwidth: triad, .. } = *comparison;
    let mut parts = vec![format!("CPU  {threads} threads, triad {}", rate(triad))];
    if let Some(adapter) = &comparison.adapter {
        parts[0] += &format!("\nGPU  {}, {}, through {}", adapter.name, adapter.kind, adapter.api);
        if adapter.software {
            parts[0] +=
                "\n     A software adapter runs on the CPU: its times say nothing of a real GPU.";
        }
    }
    for level in &comparison.levels {
        let columns = if comparison.adapter.is_some() { HEADER.len() } else { 2 };
        parts.push(describe_level(level, columns));
        parts.extend(level.cold_solve.as_ref().map(|host| describe_host(host, "a cold solve")));
        parts.extend(level.oracle.as_ref().map(describe_oracle));
    }
    if comparison.adapter.is_some() && comparison.agree {
        parts.push("Both back ends agree.".into());
    }
    parts.join("\n\n")
}

#[rustfmt::skip]
const HEADER: [&str; 10] = [
    "", "CPU", "GPU", "CPU/GPU", "difference", "dispatches", "submissions", "read-backs", "up", "down",
];

fn describe_level(level: &Level, columns: usize) -> String {
    let mut rows = vec![HEADER[..columns].iter().map(|&title| title.into()).collect()];
    rows.extend(level.work.iter().map(row));
    format!(
        "Level {}, {} unknowns\n{}\n  The CPU's product moves {} at {}. Timed in turns with the triad, it has {:.0}% of that one's bandwidth.",
        level.level,
        level.unknowns,
        table(&rows),
        bytes(level.product_bytes as f64),
        rate(level.cpu_product_bandwidth),
        100.0 * level.cpu_product_over_triad,
    )
}

fn row(timing: &Timing) -> Vec<String> {
    let mut row = vec![timing.name.name().into(), time(timing.cpu_seconds)];
    if let Some(gpu) = &timing.gpu {
        let (counts, each) = (&gpu.counters, |count: u64| count as f64 / gpu.counted_calls as f64);
        row.extend([
            time(gpu.gpu_seconds),
            format!("{:.3}", timing.cpu_seconds / gpu.gpu_seconds),
            format!("{:.0e}{}", gpu.difference, if gpu.agree { "" } else { " WRONG" }),
        ]);
        row.extend(
            [counts.dispatches, counts.submissions, counts.read_backs].map(|n| each(n).to_string()),
        );
        row.extend([counts.bytes_up, counts.bytes_down].map(|n| bytes(each(n))));
    }
    row
}

fn describe_host(host: &HostShare, work: &str) -> String {
    format!(
        "  The host's share of {work} is {}: {:.0}% of it, and {:.0}% of one on the CPU.\n  \
         So no GPU gains more than {:.1} times on it.",
        time(host.host_seconds),
        100.0 * host.host_share,
        100.0 * host.host_over_cpu,
        host.host_over_cpu.recip(),
    )
}

fn describe_oracle(oracle: &OracleProfile) -> String {
    let host = describe_host(&oracle.host, "an oracle call");
    if oracle.kernels.is_empty() {
        return format!("{host}\n  The adapter has no timestamps to time its kernels with.");
    }
    let mut rows = vec![["kernel", "lanes", "dispatches", "time", "bandwidth"].map(String::from)];
    rows.extend(oracle.kernels.iter().map(|kernel| {
        let (lanes, dispatches) = (kernel.lanes.to_string(), kernel.dispatches.to_string());
        let bandwidth = kernel.bandwidth().map_or_else(String::new, rate);
        [kernel.name.into(), lanes, dispatches, time(kernel.seconds), bandwidth]
    }));
    format!("{host}\n{}", table(&rows))
}

fn time(seconds: f64) -> String {
    scaled(1e6 * seconds, &["µs", "ms", "s"])
}

fn bytes(count: f64) -> String {
    scaled(count, &["B", "kB", "MB", "GB"])
}

fn rate(bytes_a_second: f64) -> String {
    bytes(bytes_a_second) + "/s"
}

/// Three digits in the unit that suits; each unit is a thousand of the one before.
fn scaled(value: f64, units: &[&str]) -> String {
    match (value, units) {
        (999.5.., [_, larger @ ..]) if !larger.is_empty() => scaled(value / 1e3, larger),
        (0.0 | 99.95.., _) => format!("{value:.0} {}", units[0]),
        (9.995.., _) => format!("{value:.1} {}", units[0]),
        _ => format!("{value:.2} {}", units[0]),
    }
}
