//! The real world: the host that programs run on, and what the commands need of the system.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod files;
mod host;
mod links;
mod operation;
mod save;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use std::io;

pub use host::SystemHost;
pub use links::{Target, follow};
use navel_core::Limit;
pub use save::save;
pub use system::{
    Offspring, Patient, catch_interrupts, die_if_signalled, end_on_signals, interrupt_flag, open,
    start_clock, stop_reason, take_charge,
};

/// The ways to open a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read,
    Write,
    Append,
    /// Both ways, keeping what is there.
    Update,
    /// Fails if the file exists.
    Create,
}

/// The limit that has broken off a wait, if that is what `error` is.
pub fn limit_in(error: &io::Error) -> Option<Limit> {
    error.get_ref()?.downcast_ref().copied()
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let number = error.raw_os_error().map(|number| format!(" (os error {number})"));
    error.to_string().trim_end_matches(&number.unwrap_or_default()).into()
}

/// The path that has these bytes.
pub fn path_of(bytes: &[u8]) -> std::path::PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}
