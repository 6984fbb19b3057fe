//! Standard streams, and operations where they are granted.

use std::io::{self, IsTerminal, Write};

use navel_core::{Data, Diagnostic, Host, Permissions};

use crate::operation::{Call, Need, Problem, failure};
use crate::system::{self, System};

const BUFFER_SIZE: usize = 32 << 10;
const OUTPUT: i32 = 1;
const ERRORS: i32 = 2;

/// A [`Host`] on this process's own streams, with the access that it has been granted.
///
/// A program has descriptors and children of its own. It starts with the three standard streams,
/// and whatever it closes, redirects or waits for, those of the embedding program stay as they are.
pub struct SystemHost {
    permissions: Permissions,
    system: System,
    pending: Vec<u8>,
    /// Why earlier output was lost, for whoever writes next.
    loss: Option<io::Error>,
    is_terminal: bool,
}

impl SystemHost {
    /// A host that allows no more than `permissions`.
    pub fn new(permissions: Permissions) -> Self {
        Self::with(permissions, System::new(false))
    }

    /// A host for a process that is there only to run programs, and so gives them every
    /// descriptor that it has inherited.
    #[doc(hidden)]
    pub fn owning_the_process() -> Self {
        Self::with(Permissions::NONE, System::new(true))
    }

    #[doc(hidden)]
    pub fn grant(&mut self, permissions: Permissions) {
        self.permissions = permissions;
    }

    fn with(permissions: Permissions, system: System) -> Self {
        let is_terminal = io::stdout().is_terminal();
        Self { permissions, system, pending: Vec::new(), loss: None, is_terminal }
    }

    /// What cannot be written is kept, and only that.
    fn write_pending(&mut self) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        // What an embedder has printed comes first.
        io::stdout().flush().ok();
        let mut rest = &self.pending[..];
        let outcome = self.system.write_standard(OUTPUT, &mut rest);
        self.pending.drain(..self.pending.len() - rest.len());
        outcome
    }

    /// Leaves nothing in a buffer, where a fork would copy it or a redirection misdirect it.
    fn settle(&mut self) -> io::Result<()> {
        self.system.give_back_input();
        match self.write_pending() {
            Err(error) if crate::limit_in(&error).is_none() => {
                (self.pending, self.loss) = (Vec::new(), Some(error));
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn check_granted(&self, name: &str, need: Need) -> Result<(), String> {
        let Permissions { files, processes, .. } = self.permissions;
        let (granted, needed) = match need {
            Need::Files => (files, "files"),
            Need::Processes => (processes, "processes"),
            Need::Either => (files || processes, "files"),
        };
        let refusal =
            || format!("`{name}` needs the permission `{needed}`, which is not granted here");
        granted.then_some(()).ok_or_else(refusal)
    }
}

impl Host for SystemHost {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pending.extend_from_slice(bytes);
        let is_due = self.is_terminal || self.pending.len() >= BUFFER_SIZE || self.loss.is_some();
        if is_due { self.flush() } else { Ok(()) }
    }

    /// An error is seen again by whoever asks next.
    fn flush(&mut self) -> io::Result<()> {
        self.write_pending()?;
        self.loss.as_ref().map_or(Ok(()), |loss| Err(io::Error::new(loss.kind(), loss.to_string())))
    }

    fn write_error(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        self.flush().ok();
        self.system.write_standard(ERRORS, &mut bytes)
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        self.flush()?;
        self.system.read_byte()
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.write_error(format!("{diagnostic}\n").as_bytes()).ok();
    }

    fn perform(&mut self, name: &str, arguments: &[Data]) -> Result<Data, String> {
        let mut all = crate::files::ALL.iter().chain(system::OPERATIONS.iter().copied().flatten());
        let found = all.find(|operation| operation.0 == name);
        let (_, need, operation) =
            found.ok_or_else(|| format!("this system has no operation `{name}`"))?;
        self.check_granted(name, *need)?;
        let outcome = (self.settle().map_err(Problem::from))
            .and_then(|()| operation(Call { arguments, system: &mut self.system }));
        // A run that is over must not go on to its next effect.
        match (system::stop_reason(), outcome) {
            (Some(limit), _) => Ok(failure(&io::Error::other(limit))),
            (_, Ok(result)) => Ok(result),
            (_, Err(Problem::System(error))) => Ok(failure(&error)),
            (_, Err(Problem::Misuse(needed))) => Err(format!("`{name}` needs {needed}")),
        }
    }
}

impl Drop for SystemHost {
    fn drop(&mut self) {
        self.settle().ok();
    }
}
