//! The real host: standard streams, and files and processes where they are granted.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod files;
mod operation;
#[cfg(unix)]
mod unix;

use std::io::{self, BufRead, IsTerminal, Write};

use navel_core::{Data, Diagnostic, Host, Permissions};

use operation::{Arguments, Need, Problem};
#[cfg(unix)]
pub use unix::signals::{catch_interrupts, wake_after};

/// Elsewhere Ctrl-C ends the process.
#[cfg(not(unix))]
pub fn catch_interrupts() -> std::sync::Arc<std::sync::atomic::AtomicBool> {
    std::sync::Arc::default()
}

/// Elsewhere a time limit does not end a wait for input.
#[cfg(not(unix))]
pub fn wake_after(_: std::time::Duration) {}

const BUFFER_SIZE: usize = 32 << 10;

/// A [`Host`] on this process's own streams, with the access that it has been granted.
pub struct SystemHost {
    permissions: Permissions,
    pending: Vec<u8>,
    is_terminal: bool,
}

impl SystemHost {
    /// A host that allows no more than `permissions`.
    pub fn new(permissions: Permissions) -> Self {
        Self { permissions, pending: Vec::new(), is_terminal: io::stdout().is_terminal() }
    }
}

impl Host for SystemHost {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pending.extend_from_slice(bytes);
        if self.is_terminal || self.pending.len() >= BUFFER_SIZE { self.flush() } else { Ok(()) }
    }

    /// What cannot be written is kept, so that the error is seen again by whoever asks next.
    fn flush(&mut self) -> io::Result<()> {
        if !self.pending.is_empty() {
            let mut stdout = io::stdout().lock();
            stdout.write_all(&self.pending).and_then(|()| stdout.flush())?;
            self.pending.clear();
        }
        Ok(())
    }

    fn write_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.flush().ok();
        io::stderr().write_all(bytes)
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        self.flush()?;
        let mut stdin = io::stdin().lock();
        let byte = stdin.fill_buf()?.first().copied();
        stdin.consume(usize::from(byte.is_some()));
        Ok(byte)
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.write_error(format!("{diagnostic}\n").as_bytes()).ok();
    }

    fn perform(&mut self, name: &str, arguments: &[Data]) -> Result<Data, String> {
        #[cfg(unix)]
        let tables = [files::ALL, unix::descriptors::ALL, unix::folders::ALL, unix::processes::ALL];
        #[cfg(not(unix))]
        let tables = [files::ALL];
        let found = tables.into_iter().flatten().find(|operation| operation.0 == name);
        let (_, need, operation) = found.ok_or(format!("this system has no operation `{name}`"))?;
        let Permissions { files, processes, .. } = self.permissions;
        let (granted, needed) = match need {
            Need::Files => (files, "files"),
            Need::Processes => (processes, "processes"),
            Need::Either => (files || processes, "files"),
        };
        if !granted {
            return Err(format!(
                "`{name}` needs the permission `{needed}`, which is not granted here"
            ));
        }
        // Output that is held back must not be copied by a fork, or land after a redirection.
        if self.flush().is_err() {
            self.pending.clear();
        }
        match operation(Arguments(arguments)) {
            Ok(result) => Ok(result),
            Err(Problem::System(error)) => Ok(operation::failure(&error)),
            Err(Problem::Misuse(needed)) => Err(format!("`{name}` needs {needed}")),
        }
    }
}

impl Drop for SystemHost {
    fn drop(&mut self) {
        self.flush().ok();
    }
}
