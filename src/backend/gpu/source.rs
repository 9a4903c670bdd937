//! Turns a file of `shaders/` into whole WGSL.
//!
//! `#include FILE` stands for `shaders/shared/FILE.wgsl`. `#input FILE NAME` and `#output FILE NAME`
//! do the same for a file that declares a buffer and its accessors, under the given name; only an
//! output gets what follows `#if output`. Storage buffers are bound in the order they appear.

use super::kernels::{CONSTANTS, Part, Rows, Shader, packs};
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
        "each_block" => include_str!("../../../shaders/shared/each_block.wgsl"),
        "gather" => include_str!("../../../shaders/shared/gather.wgsl"),
        "jacobi" => include_str!("../../../shaders/shared/jacobi.wgsl"),
        "pattern" => include_str!("../../../shaders/shared/pattern.wgsl"),
        "prelude" => include_str!("../../../shaders/shared/prelude.wgsl"),
        "row_product" => include_str!("../../../shaders/shared/row_product.wgsl"),
        "row_sum" => include_str!("../../../shaders/shared/row_sum.wgsl"),
        "shares" => include_str!("../../../shaders/shared/shares.wgsl"),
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
    let (part, rows, params) = (Part::FIELDS, Rows::FIELDS, shader.fields);
    format!(
        "{constants}\
         const SMALLEST_PIVOT = {SMALLEST_PIVOT:e}f;\n\
         const SMALLEST_DIAGONAL = {SMALLEST_DIAGONAL:e}f;\n\
         alias Lanes = {lanes};\n\
         alias Node = {node};\n\
         struct Part {{ {part} }}\n\
         struct Rows {{ {rows} }}\n\
         struct Params {{ {params} first_thread: u32, threads: u32 }}\n"
    )
}

#[cfg(test)]
mod tests {
    use naga::back::{hlsl, msl, spv};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::super::kernels::SHADERS;
    use super::*;

    /// The MSL, HLSL and SPIR-V of a kernel, with no capability beyond WebGPU's.
    fn translate(text: &str) -> Result<(String, String, Vec<u32>), Box<dyn std::error::Error>> {
        let module = naga::front::wgsl::parse_str(text).map_err(|e| e.emit_to_string(text))?;
        let info =
            Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module)?;

        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (metal, entries) = msl::write_string(&module, &info, &options, &Default::default())?;
        entries.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?;

        let (mut direct, options, pipeline) =
            (String::new(), Default::default(), Default::default());
        let entries =
            hlsl::Writer::new(&mut direct, &options, &pipeline).write(&module, &info, None)?;
        entries.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?;

        Ok((metal, direct, spv::write_vec(&module, &info, &Default::default(), None)?))
    }

    #[test]
    fn every_kernel_translates_for_metal_directx_and_vulkan() {
        for shader in SHADERS {
            for &width in shader.widths {
                let (name, source) = (shader.name, Source::new(shader, width));
                let (metal, direct, vulkan) =
                    translate(&source.text).unwrap_or_else(|e| panic!("{name}, {width:?}: {e:?}"));
                assert!(metal.contains("kernel void") && direct.contains("[numthreads("), "{name}");
                assert_eq!(vulkan[0], 0x0723_0203, "{name} is no SPIR-V");
                let most = wgpu::Limits::defaults().max_storage_buffers_per_shader_stage;
                assert!(source.writes.len() <= most as usize, "{name}");
            }
        }
    }
}
