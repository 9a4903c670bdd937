//! The GPU back end: WGSL kernels in f32, within wgpu's default limits.

pub mod adapter;

pub use adapter::AdapterInfo;

use crate::Result;

#[derive(Clone)]
pub struct Gpu {
    adapter: AdapterInfo,
}

impl Gpu {
    /// Opens the best adapter, or the best with `name` in its name.
    pub fn open(name: Option<&str>) -> Result<Self> {
        Ok(Self { adapter: AdapterInfo::of(&adapter::named(name)?) })
    }

    /// Opens the best adapter that is not software, if there is one and it works.
    pub fn open_hardware() -> Option<Self> {
        Some(Self { adapter: AdapterInfo::of(&adapter::hardware()?) })
    }

    pub fn adapter(&self) -> &AdapterInfo {
        &self.adapter
    }
}
