//! The choice of a back end.

/// Where the kernels run.
#[derive(Clone)]
pub enum Device {
    Cpu,
}
