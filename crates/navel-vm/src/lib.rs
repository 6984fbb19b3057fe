//! Runs Navel. Each module uses only those in the rows above its own.
//!
//! | modules | job |
//! |---|---|
//! | `job`, `library`, `program`, `code` | what a run is given and notices; what is loaded; what is compiled |
//! | `stack`, `parsing`, `stop` | the state of a run |
//! | `machine`, `primitives` | all that holds values; what can be done with them |
//! | `run` | the interpreter |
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
mod program;
mod run;
mod stack;
mod stop;
mod tools;
mod vm;

pub use job::{Ended, Job, Reached};
pub use library::{MODULES, PRELUDE, module};
pub use load::{File, Loader, Loading, NoFiles};
pub use machine::Handle;
pub use program::HostFunction;
pub use tools::{Match, Start};
pub use vm::Vm;
