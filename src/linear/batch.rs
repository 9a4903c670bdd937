//! The back end's side of a batch of responses: all but a few nodes' numbers stay there.

use crate::Result;
use crate::backend::{Backend, LANES, WideNode, Width};

/// The lanes that count negative in a mixture, so that it is no smoother than they are.
const NEGATED: u16 = 0b0110_1001_1100_1010;

/// Some nodes of a wide vector, on their way over the bus.
pub struct Selection<B: Backend> {
    list: Vec<u32>,
    nodes: B::Indices,
    values: B::Vector,
}

impl<B: Backend> Selection<B> {
    pub fn new(backend: &B, nodes: &[u32]) -> Result<Self> {
        let values = backend.vector(nodes.len(), Width::Wide)?;
        Ok(Self { list: nodes.to_vec(), nodes: backend.indices(nodes)?, values })
    }

    pub fn select(&mut self, backend: &B, nodes: &[u32]) -> Result<()> {
        if self.list != nodes {
            *self = Self::new(backend, nodes)?;
        }
        Ok(())
    }

    pub fn write(&mut self, backend: &B, values: &[WideNode], vector: &mut B::Vector) {
        backend.write_vector(&mut self.values, values.as_flattened().as_flattened());
        backend.scatter(&self.nodes, &self.values, vector);
    }

    pub fn read(&mut self, backend: &B, vector: &B::Vector) -> Result<Vec<WideNode>> {
        let mut values = vec![[[0.0; LANES]; 3]; self.list.len()];
        backend.gather(&self.nodes, vector, &mut self.values);
        backend.read_vector(&self.values, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }
}

/// What the back end keeps for batches.
pub struct Batches<B: Backend> {
    pub rates: B::Rates,
    /// The nodes whose forces the host gives, and those whose responses it wants.
    pub given: Selection<B>,
    pub wanted: Selection<B>,
    pub mixture: B::Vector,
}

/// One field with a share of each lane of `wide`, by way of `scratch`.
pub fn mixture<B: Backend>(
    backend: &B,
    wide: &B::Vector,
    scratch: &mut B::Vector,
    nodes: usize,
) -> Result<Vec<f32>> {
    let mut values = vec![0.0; 3 * nodes];
    backend.mix(wide, NEGATED, scratch);
    backend.read_vector(scratch, &mut values).map(|()| values)
}

/// What a batch gives.
pub struct Responses {
    /// At the wanted nodes.
    pub values: Vec<WideNode>,
    /// The worst lane's last residual over its first.
    pub reduction: f64,
    /// The same mixture of the forces and of the responses, where it was asked for.
    pub mixtures: Option<[Vec<f32>; 2]>,
}
