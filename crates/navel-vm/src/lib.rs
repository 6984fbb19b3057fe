//! Runs Navel. Each module uses only those in the rows above its own.
//!
//! | modules | job |
//! |---|---|
//! | `library`, `program`, `code`, `profile`, `job` | what is loaded; what is compiled; what a run is given and notices |
//! | `stack`, `parsing`, `stop`, `traces` | the state of a run, and its machine code |
//! | `machine`, `primitives` | all that holds values; what can be done with them |
//! | `run` | the interpreter, and the recorder of traces |
//! | `load` | loading files |
//! | `vm`, `tools` | calling and parsing, from Rust |
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod code;
mod job;
mod library;
mod load;
mod machine;
mod parsing;
mod primitives;
mod profile;
mod program;
mod run;
mod stack;
mod stop;
mod tools;
mod traces;
mod vm;

pub use job::{Ended, Job, Reached, Siblings};
pub use library::{MODULES, PRELUDE, module};
pub use load::{File, Loader, Loading, NoFiles};
pub use machine::Handle;
pub use profile::{Findings, Obstacle, Profile, Work};
pub use program::HostFunction;
pub use tools::{Match, Start};
pub use traces::Tier;
pub use vm::Vm;
