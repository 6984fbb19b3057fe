//! The commands, as a user meets them.

mod authoring;
mod bytecode;
mod editor;
mod effects;
mod fuzz;
mod generation;
mod input;
mod limits;
mod messages;
mod publishing;
mod reference;
mod terminal;

use navel_tests::Sandbox;

fn sandbox() -> Sandbox {
    Sandbox::new(env!("CARGO_BIN_EXE_navel-under-test"))
}
