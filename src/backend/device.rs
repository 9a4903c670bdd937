//! The choice of a back end.

use super::gpu::{self, AdapterInfo, Gpu};
use crate::Result;

/// Which back end the user asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Choice {
    /// The adapter named, or else the CPU until [`Auto`](super::Auto) finds a GPU worth its start.
    #[default]
    Auto,
    Cpu,
    /// Any adapter, a software one too, and never the CPU back end.
    Gpu,
}

/// Where the kernels run.
#[derive(Clone)]
pub enum Device {
    Cpu,
    Gpu(Gpu),
}

impl Device {
    /// `adapter` is any part of an adapter's name, in any letter case.
    pub fn open(choice: Choice, adapter: Option<&str>) -> Result<Self> {
        match (choice, adapter) {
            (Choice::Cpu, _) | (Choice::Auto, None) => Ok(Self::Cpu),
            (Choice::Auto | Choice::Gpu, _) => Gpu::open(adapter).map(Self::Gpu),
        }
    }

    pub fn backend_name(&self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Gpu(_) => "gpu",
        }
    }

    pub fn adapter(&self) -> Option<AdapterInfo> {
        match self {
            Self::Cpu => None,
            Self::Gpu(gpu) => Some(gpu.adapter().clone()),
        }
    }
}

/// Every adapter of this machine, the best first.
pub fn adapters() -> Vec<AdapterInfo> {
    gpu::adapter::all().iter().map(AdapterInfo::of).collect()
}

/// For a program to call first of all, saying whether it will take a software adapter too.
///
/// Mesa looks for a Wayland display, and prints an "error" about `XDG_RUNTIME_DIR` on a machine
/// that has none. Safe code cannot set a variable, so the process is replaced by one that has it.
pub fn quiet_drivers(any_adapter: bool) {
    const VARIABLE: &str = "XDG_RUNTIME_DIR";
    if std::env::var_os(VARIABLE).is_none() && (any_adapter || gpu::adapter::may_have_hardware()) {
        #[cfg(target_os = "linux")]
        if let Ok(program) = std::env::current_exe() {
            let mut command = std::process::Command::new(program);
            command.args(std::env::args_os().skip(1)).env(VARIABLE, "/nonexistent");
            // This returns only if it fails, and then the noise is all that is lost.
            let _ = std::os::unix::process::CommandExt::exec(&mut command);
        }
    }
}

/// The host's memory in bytes, or the container's share of it, where the system tells.
pub fn installed_memory() -> Option<f64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let total = Some(system.total_memory()).filter(|&total| total > 0)?;
    Some(system.cgroup_limits().map_or(total, |limits| limits.total_memory.min(total)) as f64)
}
