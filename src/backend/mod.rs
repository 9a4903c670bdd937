//! The kernels that every solver is written over, on the CPU and on the GPU.

/// Where the kernels run.
#[derive(Clone)]
pub enum Device {
    Cpu,
}
