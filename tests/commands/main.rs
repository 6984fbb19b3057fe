//! The commands, as a user meets them.

mod authoring;
mod bytecode;
mod costs;
mod editor;
mod effects;
mod embedding;
mod exploring;
mod falsifying;
mod files;
mod formatting;
mod fuzz;
mod generation;
mod in_rust;
mod input;
mod limits;
mod machine;
mod messages;
mod obvious;
mod playing;
mod processes;
mod profile;
mod publishing;
mod reference;
mod shell;
mod siblings;
mod streams;
mod terminal;
mod tiers;
mod trust;
mod typesetting;

use navel_tests::Sandbox;

fn sandbox() -> Sandbox {
    Sandbox::new(env!("CARGO_BIN_EXE_navel-under-test"))
}
