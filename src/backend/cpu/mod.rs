//! The CPU back end: rayon across rows, and SIMD chosen at run time within them.

mod matrix;
mod product;
mod vector;

use std::sync::Arc;

use matrix::Matrix;
use vector::Vector;

use super::{
    Backend, Block, Correction, Elements, Jacobi, LANES, Loaded, Onto, Pattern, Ratio, SLOTS,
    Width, host,
};
use crate::Result;
use crate::geometry::Vec3;

#[derive(Debug, Clone, Copy)]
pub struct Cpu;

pub struct Assembly {
    elements: Arc<Elements>,
    dirichlet: Vec<u8>,
    unit: f64,
}

impl Backend for Cpu {
    const CONDENSES: bool = true;

    type Matrix = Matrix;
    type Vector = Vector;
    type Indices = Vec<u32>;
    type Scalars = [[f32; LANES]; SLOTS];
    type Assembly = Assembly;
    type Rates = Vec<[f32; 3]>;

    const QUEUED: bool = false;

    fn widest(&self, _: usize) -> Width {
        Width::Wide
    }

    fn matrix(&self, pattern: Arc<Pattern>) -> Result<Matrix> {
        Ok(Matrix { blocks: zeroed(pattern.len())?, pattern })
    }

    fn vector(&self, nodes: usize, width: Width) -> Result<Vector> {
        Vector::new(nodes, width)
    }

    fn indices(&self, list: &[u32]) -> Result<Vec<u32>> {
        Ok(list.to_vec())
    }

    fn scalars(&self) -> Result<Self::Scalars> {
        Ok([[0.0; LANES]; SLOTS])
    }

    fn assembly(
        &self,
        elements: &Arc<Elements>,
        dirichlet: &[u8],
        unit: f64,
        _: &Matrix,
    ) -> Result<Assembly> {
        Ok(Assembly { elements: elements.clone(), dirichlet: dirichlet.to_vec(), unit })
    }

    fn rates(&self, _: &Assembly, stiffness: &Matrix) -> Result<Self::Rates> {
        zeroed(stiffness.pattern.len())
    }

    fn pattern(matrix: &Matrix) -> &Arc<Pattern> {
        &matrix.pattern
    }

    fn write_matrix(&self, matrix: &mut Matrix, blocks: &[Block]) {
        vector::copy(blocks.as_flattened(), matrix.blocks.as_flattened_mut());
    }

    fn patch_matrix(&self, matrix: &mut Matrix, places: &Vec<u32>, blocks: &[Block]) {
        places
            .iter()
            .zip(blocks)
            .for_each(|(&place, block)| matrix.blocks[place as usize] = *block);
    }

    fn read_matrix(&self, matrix: &Matrix) -> Result<Vec<Block>> {
        Ok(matrix.blocks.clone())
    }

    fn write_vector(&self, vector: &mut Vector, values: &[f32]) {
        vector::copy(values, vector.values_mut());
    }

    fn read_vector(&self, vector: &Vector, values: &mut [f32]) -> Result<()> {
        vector::copy(vector.values(), values);
        Ok(())
    }

    fn read_scalars(&self, scalars: &Self::Scalars) -> Result<Self::Scalars> {
        Ok(*scalars)
    }

    fn finish(&self) -> Result<()> {
        Ok(())
    }

    fn assemble(&self, assembly: &mut Assembly, points: &[Vec3], stiffness: &mut Matrix) {
        let (elements, scale) = (&assembly.elements, assembly.unit.recip());
        let Matrix { pattern, blocks } = stiffness;
        host::assemble(elements, &elements.slabs, points, pattern, blocks, |x| (x * scale) as f32);
        stiffness.clear_dirichlet(&assembly.dirichlet);
    }

    fn assemble_pseudo_loads(
        &self,
        assembly: &mut Assembly,
        points: &[Vec3],
        loaded: &Loaded,
        stiffness: &Matrix,
        rates: &mut Self::Rates,
    ) {
        let (elements, scale, pattern) =
            (&assembly.elements, assembly.unit.recip(), &stiffness.pattern);
        host::pseudo_loads(elements, &elements.slabs, points, loaded, pattern, rates, |x| {
            (x * scale) as f32
        });
        for (node, &axes) in assembly.dirichlet.iter().enumerate().filter(|(_, axes)| **axes != 0) {
            for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                rates[pattern.span(node)].iter_mut().for_each(|rate| rate[axis] = 0.0);
            }
        }
    }

    fn force_changes(
        &self,
        stiffness: &Matrix,
        rates: &mut Self::Rates,
        motions: &[[f32; LANES]],
        y: &mut Vector,
    ) {
        product::force_changes(&stiffness.pattern, rates, motions, y);
    }

    fn multiply(
        &self,
        left: &Matrix,
        right: &Matrix,
        rows: Option<&Vec<u32>>,
        product: &mut Matrix,
    ) {
        product.multiply(left, right, rows, false);
    }

    fn multiply_onto(
        &self,
        left: &Matrix,
        right: &Matrix,
        rows: Option<&Vec<u32>>,
        product: &mut Matrix,
    ) {
        product.multiply(left, right, rows, true);
    }

    fn transpose(&self, matrix: &Matrix, rows: Option<&Vec<u32>>, transposed: &mut Matrix) {
        transposed.transpose(matrix, rows);
    }

    fn invert_diagonal(&self, matrix: &Matrix, inverse: &mut Matrix) {
        matrix.invert_diagonal(&mut inverse.blocks);
    }

    fn product(&self, matrix: &Matrix, scale: f32, x: &Vector, onto: Onto<Vector>, y: &mut Vector) {
        product::product(matrix, scale, x, &onto, y);
    }

    fn smooth(&self, matrix: &Matrix, x: &Vector, step: Jacobi<Self>, next: &mut Vector) {
        product::smooth(matrix, x, step, next);
    }

    fn correct(&self, correction: Correction<Self>, step: Jacobi<Self>, next: &mut Vector) {
        product::correct(correction, step, next);
    }

    fn transform(&self, nodes: &Vec<u32>, maps: &Matrix, x: &mut Vector) {
        product::transform(nodes, &maps.blocks, x);
    }

    fn gather(&self, nodes: &Vec<u32>, x: &Vector, y: &mut Vector) {
        y.wide_mut().iter_mut().zip(nodes).for_each(|(y, &node)| *y = x.wide()[node as usize]);
    }

    fn scatter(&self, nodes: &Vec<u32>, x: &Vector, y: &mut Vector) {
        x.wide().iter().zip(nodes).for_each(|(x, &node)| y.wide_mut()[node as usize] = *x);
    }

    fn mix(&self, x: &Vector, negated: u16, y: &mut Vector) {
        y.mix(x, negated);
    }

    fn clear(&self, x: &mut Vector) {
        x.clear();
    }

    fn copy(&self, x: &Vector, y: &mut Vector) {
        vector::copy(x.values(), y.values_mut());
    }

    fn dot(&self, x: &Vector, y: &Vector, scalars: &mut Self::Scalars, slot: usize) {
        scalars[slot] = x.dot(y);
    }

    fn add(&self, scalars: &Self::Scalars, ratio: Ratio, x: &Vector, y: &mut Vector) {
        let factor = |lane: usize| {
            let lane = lane % x.width().lanes();
            let (over, under) = (scalars[ratio.over][lane], scalars[ratio.under][lane]);
            if under == 0.0 { 0.0 } else { ratio.sign * over / under }
        };
        y.add(std::array::from_fn(factor), x);
    }
}

/// Zeros, or an error where the system refuses the memory.
fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(count).map_err(|()| {
        let megabytes = count * size_of::<T>() / 1_000_000;
        crate::Error::Resource(format!("out of memory: the system refused {megabytes} MB more"))
    })
}
