//! `signorini._native`: the library's calls, with plain data in and out. The package around it knows NumPy.

#[path = "../../src/allocator.rs"]
mod allocator;
mod engine;
mod job;
mod results;
mod settings;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

/// The `signorini` command, and its exit status.
#[pyfunction]
fn main(python: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    allocator::keep_freed_blocks();
    python.detach(|| signorini::cli::main_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<results::Results>()
}
