//! Loads languages that are defined in Navel, so that Rust can check and run their programs.
//!
//! ```
//! use navel_core::{Language, MemoryHost, RunOptions, Source};
//! use navel_workbench::Plugin;
//!
//! let mut tiny = Plugin::open("tiny")?;
//! let program = Source::new("double.tiny", "n := read; output n + n");
//! let mut host = MemoryHost::with_input("21");
//! tiny.run(&program, &RunOptions::default(), &mut host)?;
//! assert_eq!(host.output, b"42\n");
//! # Ok::<(), navel_core::Failure>(())
//! ```

#![deny(clippy::unwrap_used)]

mod encoding;
mod finder;
mod folder;
mod forked;
mod input;
mod manifest;
mod package;
mod plugin;
mod siblings;
#[doc(hidden)]
pub mod tools;

pub use input::Decoding;
pub use navel_os::SystemHost;
pub use plugin::{Plugin, PluginBuilder};
