//! The kernels, with the parameters and constants that Rust and WGSL share.

use bytemuck::{Pod, Zeroable};

use crate::backend::Width;

/// Declares constants in Rust, and as the text `CONSTANTS` in WGSL.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: usize = $value;)*
        pub const CONSTANTS: &[(&str, usize)] = &[$((stringify!($name), $name)),*];
    };
}

constants! {
    /// The threads of a workgroup.
    GROUP = 128;
    /// The slots of a tile, which neighbouring threads read together.
    TILE = 32;
    /// Two to this power of threads have their rows sorted together.
    WINDOW_BITS = 8;
    /// The most workgroups that share a dot product. The largest binding gives a thread 2,913 nodes.
    SHARES = 480;
    /// The phases of `Plan`.
    COUNT = 0;
    SCAN = 1;
    FILL = 2;
    /// The terms that a thread of `Multiply` or `Plan` takes. With a bisection each, they keep to [`LOOPS`].
    TERMS = LOOPS / 32;
    /// The bits that number a node within its cell.
    NODE_BITS = 5;
    /// No slot, or no list.
    ABSENT = u32::MAX as usize;
}

/// The loop iterations that one thread may run. Mesa's software adapter silently ends all loops
/// after 65,535, and counts those of neighbouring threads too where their paths part.
pub const LOOPS: usize = 8192;

/// The threads that share a node of a vector: a wide one is taken four lanes at a time.
pub fn packs(width: Width) -> usize {
    width.lanes().div_ceil(4)
}

/// Declares a struct of 32-bit fields, and keeps their text, which is WGSL too.
macro_rules! shared {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $kind:ty),* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        pub struct $name { $($(#[$note])* pub $field: $kind),* }

        impl $name {
            pub const FIELDS: &str = stringify!($($field: $kind,)*);
        }
    };
}

shared! {
    /// The rows of a matrix that share a binding. Among a kernel's parameters, structs come first
    /// and take a multiple of 16 bytes, as WGSL asks.
    Part {
        first_row: u32,
        height: u32,
        /// Two to this power of threads share a row.
        team_bits: u32,
        /// One where a column takes 16 bits.
        narrow: u32,
        /// Where the later lists of pattern.wgsl start.
        first_slots: u32,
        lengths: u32,
        lowest: u32,
        padding: u32
    }
}

shared! {
    /// The rows of a part that a kernel writes.
    Rows {
        count: u32,
        /// Their place in a list, or [`ABSENT`] for all rows.
        first_listed: u32,
        longest: u32,
        padding: u32
    }
}

/// One file of `shaders/`.
pub struct Shader {
    pub name: &'static str,
    pub text: &'static str,
    pub fields: &'static str,
    pub widths: &'static [Width],
}

/// The parameters of a kernel.
pub trait Kernel: Pod {
    const NAME: &'static str;
}

macro_rules! kernels {
    ($($file:literal for $($width:ident)|+: $name:ident $fields:tt)*) => {
        $(
            shared! { $name $fields }
            impl Kernel for $name {
                const NAME: &'static str = $file;
            }
        )*
        pub const SHADERS: &[Shader] = &[$(Shader {
            name: $file,
            text: include_str!(concat!("../../../shaders/", $file, ".wgsl")),
            fields: $name::FIELDS,
            widths: &[$(Width::$width),+],
        }),*];
    };
}

kernels! {
    "product" for One | Wide: Product { matrix: Part, scale: f32, onto_base: u32, onto_itself: u32 }
    "smooth" for One | Wide: Smooth { matrix: Part, inverse: Part, weight: f32 }
    "correct" for One | Wide: Correct { matrix: Part, inverse: Part, prolongation: Part, weight: f32 }
    "transform" for One | Wide: Transform { maps: Part }
    "sweep" for One | Wide: Sweep {
        nodes: u32, over: u32, under: u32, updates: u32, first_factor: f32, second_factor: f32,
        maps: u32, others: u32, dots: u32,
        first_operands: u32, first_slot: u32, second_operands: u32, second_slot: u32
    }
    "total" for Wide: Total {}
    "patch" for One: Patch { first: u32 }
    "scalings" for One: Scalings {}
    "stamp" for One: Stamp {}
    "invert" for One: Invert { matrix: Part, inverse: Part }
    "multiply" for One: Multiply {
        left: Part, right: Part, result: Part, rows: Rows, first_term: u32, adds: u32
    }
    "transpose" for One: Transpose { matrix: Part, result: Part, rows: Rows }
    "plan" for One: Plan {
        matrix: Part, first_row: u32, first_slot: u32, cells: u32, nodes: u32,
        phase: u32, first_step: u32
    }
    "frames" for One: Frames {
        cells: u32, nodes: u32, quantum_x: f32, quantum_y: f32, quantum_z: f32, plain: u32
    }
    "stiffness" for One: Stiffness {
        cells: u32, nodes: u32, points: u32, first_term: u32, terms: u32, scale: f32
    }
    "rates" for One: Rates {
        cells: u32, nodes: u32, points: u32, first_term: u32, terms: u32, scale: f32,
        is_nodal: u32,
        weight_x: f32, weight_y: f32, weight_z: f32
    }
    "changes" for Wide: Changes { matrix: Part }
    "pick" for Wide: Pick { scatters: u32 }
    "mix" for Wide: Mix { negated: u32 }
}
