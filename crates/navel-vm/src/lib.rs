//! Compiles and runs Navel.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod collect;
mod compile;
mod data;
mod globals;
mod heap;
mod library;
mod load;
mod primitives;
mod run;
mod tools;
mod value;
mod vm;

pub use library::{MODULES, PRELUDE, built_in};
pub use load::{File, Loader, NoFiles};
pub use tools::{Match, Start};
pub use vm::{Ended, Handle, HostFunction, Vm};
