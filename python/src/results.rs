//! A run's results, as bytes for NumPy to take over.

use std::path::PathBuf;

use bytemuck::Pod;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use signorini::{ContactState, Fields};

use crate::job;

#[pyclass(frozen, module = "signorini._native")]
pub struct Results(pub signorini::Results);

#[pymethods]
impl Results {
    /// All of them, under the library's names.
    fn contents<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (Self(own), contents) = (self, PyDict::new(python));
        contents.set_item("summary", own.summary.to_json())?;
        contents.set_item("worst", own.worst)?;
        contents.set_item("objective", own.objective)?;
        contents.set_item("design", &own.design)?;
        contents.set_item("unused", &own.unused)?;
        contents.set_item("places", bytes(python, &own.places))?;
        contents.set_item("nodes", bytes(python, &own.nodes))?;
        contents.set_item("points", bytes(python, &own.points))?;
        let cells = Vec::from_iter(own.cells());
        let blocks = cells.chunk_by(|a, b| a.0 == b.0).map(|block| {
            let nodes = Vec::from_iter(block.iter().flat_map(|cell| cell.1).copied());
            (block[0].1.len(), bytes(python, &nodes))
        });
        contents.set_item("cells", Vec::from_iter(blocks))?;
        contents.set_item("cases", of_all(python, &own.cases)?)?;
        Ok(contents)
    }

    fn report(&self, listener: &Bound<PyAny>) -> PyResult<String> {
        job::run(listener, 1, &Default::default(), |_| Ok(self.0.report()))
    }

    fn write(&self, folder: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
        job::run(listener, 0, &Default::default(), |_| self.0.write(folder))
    }
}

fn of_all<'py>(python: Python<'py>, all: &[Fields]) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let of_one = |own: &Fields| {
        let (fields, contact) = (PyDict::new(python), Vec::from_iter(own.contact.iter().map(row)));
        fields.set_item("name", &own.name)?;
        fields.set_item("displacement", bytes(python, &own.displacement))?;
        fields.set_item("stress", bytes(python, &own.stress))?;
        fields.set_item("von_mises", bytes(python, &own.von_mises))?;
        fields.set_item("pressure", bytes(python, &own.pressure))?;
        fields.set_item("contact", bytes(python, &contact))?;
        fields.set_item("steps", of_all(python, &own.steps)?)?;
        Ok(fields)
    };
    all.iter().map(of_one).collect()
}

fn row(own: &ContactState) -> [f64; 8] {
    let status = f64::from(own.status as u8);
    [own.node.into(), status, own.area, own.shear, own.gap, own.slip, own.slip_path, own.wear]
}

fn bytes<'py>(python: Python<'py>, values: &[impl Pod]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(python, bytemuck::cast_slice(values))
}
