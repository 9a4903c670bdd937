//! Turns a file of `shaders/` into whole WGSL.
//!
//! `#include FILE` stands for `shaders/shared/FILE.wgsl`. `#input FILE NAME` and `#output FILE NAME`
//! do the same for a file that declares a buffer and its accessors, under the given name; only an
//! output gets what follows `#if output`. Storage buffers are bound in the order they appear.

use super::kernels::{CONSTANTS, Part, Shader, packs};
use crate::backend::{LANES, SMALLEST_DIAGONAL, SMALLEST_PIVOT, Width};

pub struct Source {
    pub text: String,
    /// For each storage buffer, whether the kernel writes to it.
    pub writes: Vec<bool>,
}

impl Source {
    pub fn new(shader: &Shader, width: Width) -> Self {
        let mut source = Self { text: declarations(shader, width), writes: Vec::new() };
        source.expand(shared("prelude"));
        source.expand(shader.text);
        source
    }

    fn expand(&mut self, text: &str) {
        for line in text.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["#include", file] => self.expand(shared(file)),
                ["#input", file, name] => {
                    let readers = shared(file).split("#if output").next().unwrap_or_default();
                    self.expand(&readers.replace("NAME", name).replace("ACCESS", "read"));
                }
                ["#output", file, name] => {
                    let all = shared(file).replace("#if output", "");
                    self.expand(&all.replace("NAME", name).replace("ACCESS", "read_write"));
                }
                ["var<storage,", access, ..] => {
                    self.text += &format!("@group(1) @binding({}) {line}\n", self.writes.len());
                    self.writes.push(access == "read_write>");
                }
                _ => self.text.extend([line, "\n"]),
            }
        }
    }
}

fn shared(file: &str) -> &'static str {
    match file {
        "blocks" => include_str!("../../../shaders/shared/blocks.wgsl"),
        "gather" => include_str!("../../../shaders/shared/gather.wgsl"),
        "pattern" => include_str!("../../../shaders/shared/pattern.wgsl"),
        "prelude" => include_str!("../../../shaders/shared/prelude.wgsl"),
        "reduce" => include_str!("../../../shaders/shared/reduce.wgsl"),
        "row_product" => include_str!("../../../shaders/shared/row_product.wgsl"),
        "row_sum" => include_str!("../../../shaders/shared/row_sum.wgsl"),
        "vector" => include_str!("../../../shaders/shared/vector.wgsl"),
        _ => unreachable!("no shader includes {file}"),
    }
}

/// What WGSL takes from Rust.
fn declarations(shader: &Shader, width: Width) -> String {
    let (lanes, node) = match width {
        Width::One => ("f32", "vec3f"),
        Width::Wide => ("vec4f", "mat3x4f"),
    };
    // `ROW` is the length of a row of scalars, counted in `Lanes`.
    let by_width = [("PACKS", packs(width)), ("ROW", LANES * packs(width) / width.lanes())];
    let constants = CONSTANTS.iter().chain(&by_width);
    let constants: String =
        constants.map(|(name, value)| format!("const {name} = {value}u;\n")).collect();
    let (part, params) = (Part::FIELDS, shader.fields);
    format!(
        "{constants}\
         const SMALLEST_PIVOT = {SMALLEST_PIVOT:e}f;\n\
         const SMALLEST_DIAGONAL = {SMALLEST_DIAGONAL:e}f;\n\
         alias Lanes = {lanes};\n\
         alias Node = {node};\n\
         struct Part {{ {part} }}\n\
         struct Params {{ {params} first_thread: u32, threads: u32 }}\n"
    )
}
