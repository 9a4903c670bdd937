//! Finding and describing adapters.

use serde::Serialize;
use wgpu::{Adapter, DeviceType};

use crate::{Error, Result};

/// An allocation fails beyond this percentage of the memory that the system grants. Without a
/// limit Windows moves buffers to the host's memory, and the run crawls on.
const MEMORY_BUDGET: u8 = 95;

/// What the user is told about an adapter.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct AdapterInfo {
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: &'static str,
    /// Whether the CPU plays the GPU, which proves results and says nothing of speed.
    pub software: bool,
    pub driver: String,
    /// Whether kernels can be timed on the device.
    pub timestamps: bool,
    pub limits: Limits,
}

/// What an adapter offers. Beyond wgpu's defaults, the back end asks for its bytes alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Limits {
    pub buffer_bytes: u64,
    pub binding_bytes: u64,
    pub storage_buffers: u32,
    pub workgroup_size: u32,
    pub workgroups: u32,
}

impl AdapterInfo {
    pub(in crate::backend) fn of(adapter: &Adapter) -> Self {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        Self {
            api: info.backend.to_str(),
            kind: rank_and_kind(adapter).1,
            software: is_software(adapter),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            timestamps: adapter.features().contains(wgpu::Features::TIMESTAMP_QUERY),
            limits: Limits {
                buffer_bytes: limits.max_buffer_size,
                binding_bytes: limits.max_storage_buffer_binding_size,
                storage_buffers: limits.max_storage_buffers_per_shader_stage,
                workgroup_size: limits.max_compute_invocations_per_workgroup,
                workgroups: limits.max_compute_workgroups_per_dimension,
            },
            name: info.name,
        }
    }
}

fn rank_and_kind(adapter: &Adapter) -> (u8, &'static str) {
    match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => (0, "discrete"),
        DeviceType::IntegratedGpu => (1, "integrated"),
        DeviceType::VirtualGpu => (2, "virtual"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

fn is_software(adapter: &Adapter) -> bool {
    adapter.get_info().device_type == DeviceType::Cpu
}

/// Every adapter, the best first.
pub fn all() -> Vec<Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty().with_env(),
        memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
            for_resource_creation: Some(MEMORY_BUDGET),
            for_device_loss: None,
        },
        ..wgpu::InstanceDescriptor::new_without_display_handle_from_env()
    });
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.sort_by_key(rank_and_kind);
    adapters
}

/// On Linux a GPU is reached through a device file. Without one there is no need to load the
/// drivers, which takes longer than a small solve and makes them complain of the missing display.
pub fn may_have_hardware() -> bool {
    let files = ["dri", "nvidiactl", "dxg", "mali0", "kgsl-3d0", "nvhost-gpu", "nvgpu"];
    !cfg!(target_os = "linux")
        || files.iter().any(|file| std::path::Path::new("/dev").join(file).exists())
}

/// The best adapter whose name has `wanted` in it, or the best of all.
pub fn named(wanted: Option<&str>) -> Result<Adapter> {
    let mut adapters = all();
    let names: Vec<String> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
    Ok(adapters.swap_remove(pick(&names, wanted.unwrap_or_default())?))
}

fn pick(names: &[String], wanted: &str) -> Result<usize> {
    if names.is_empty() {
        return Err(Error::Device(
            "no GPU adapter was found: install your card's Vulkan, Metal or DirectX 12 driver, or \
             Mesa's software adapter (on Debian and Ubuntu: `apt-get install mesa-vulkan-drivers`), \
             or use `--backend cpu`"
                .into(),
        ));
    }
    let part = wanted.to_lowercase();
    names.iter().position(|name| name.to_lowercase().contains(&part)).ok_or_else(|| {
        let names = names.join("\", \"");
        Error::Device(format!("no adapter has \"{wanted}\" in its name; there are: \"{names}\""))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_matches_by_any_part_in_any_case() {
        let names = ["Radeon 780M".to_owned(), "llvmpipe (LLVM 15)".to_owned()];
        assert_eq!(pick(&names, ""), Ok(0));
        assert_eq!(pick(&names, "PIPE"), Ok(1));
        let unknown = pick(&names, "arc").unwrap_err().to_string();
        assert!(unknown.contains("arc") && names.iter().all(|name| unknown.contains(name)));
    }

    #[test]
    fn no_adapter_says_what_to_install() {
        let error = pick(&[], "").unwrap_err();
        assert_eq!(error.exit_status(), 4);
        assert!(error.to_string().contains("mesa-vulkan-drivers"));
    }
}
