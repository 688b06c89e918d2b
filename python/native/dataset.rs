//! Fields as bytes, which NumPy then views.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

#[pyclass(frozen)]
pub struct Dataset(pub tunica::Dataset);

fn bytes<'py, T: bytemuck::Pod>(python: Python<'py>, values: &[T]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(python, bytemuck::cast_slice(values))
}

#[pymethods]
impl Dataset {
    fn points<'py>(&self, python: Python<'py>) -> Bound<'py, PyByteArray> {
        bytes(python, self.0.points())
    }

    fn connectivity<'py>(&self, python: Python<'py>) -> Bound<'py, PyByteArray> {
        bytes(python, &self.0.vtk_connectivity().collect::<Vec<u32>>())
    }

    fn point_count(&self) -> usize {
        self.0.points().len()
    }

    fn cell_count(&self) -> usize {
        self.0.cells().count()
    }

    fn cell_type(&self) -> u8 {
        self.0.vtk_cell_type()
    }

    fn point_fields(&self) -> Vec<&str> {
        self.0.point_fields().collect()
    }

    fn cell_fields(&self) -> Vec<&str> {
        self.0.cell_fields().collect()
    }

    fn point_field<'py>(&self, python: Python<'py>, name: &str) -> Option<Bound<'py, PyByteArray>> {
        self.0.point_field(name).map(|values| bytes(python, values))
    }

    fn cell_field<'py>(&self, python: Python<'py>, name: &str) -> Option<Bound<'py, PyByteArray>> {
        self.0.cell_field(name).map(|values| bytes(python, values))
    }
}
