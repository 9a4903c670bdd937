//! The bundle method and the equilibrium library, through their public interface.

#[path = "../../examples/bilevel.rs"]
mod bilevel;
#[path = "../../examples/complementarity.rs"]
mod complementarity;
#[path = "../../examples/projection.rs"]
mod projection;
#[expect(dead_code, reason = "the example's `main` only reads the process's arguments")]
#[path = "../../examples/stackelberg.rs"]
mod stackelberg;

mod bundle;
mod errors;
mod luksan_vlcek;
mod macmpec;
mod mappings;
mod paper;
mod polyhedron;
mod structure;
mod support;
