//! Running bytecode. `dispatch` does the common cases; all else goes through `slow`.

mod active;
mod budget;
mod control;
mod dispatch;
mod fault;
mod matching;
mod slow;
mod stack;

use navel_core::{Diagnostic, FailureKind, Limit};

pub use active::{ActiveMatch, Engine, MadeRules, Purpose};
pub use budget::Budget;
pub use stack::Stack;

use crate::compile::ir::SiteId;
use crate::heap::TooLong;
use crate::value::Value;

pub type Outcome<T = Value> = Result<T, Stop>;

/// Why an instruction has not finished.
pub enum Stop {
    /// It needs the value of this thunk, and is then to be tried again.
    Force(Value),
    /// It needs what this function of the prelude evaluates when applied to the value, and is
    /// then to be tried again.
    Settle(&'static str, Value),
    /// Its result is that of this match.
    Match(Box<ActiveMatch>),
    Raise(Value),
    /// The user has pressed Ctrl-C.
    Interrupt,
    Exit(u8),
    Fault(Box<Fault>),
}

/// An error that ends the run.
pub struct Fault {
    /// If it has a location, that is the whole story; if not, it gets one from the stack.
    pub diagnostic: Diagnostic,
    pub kind: FailureKind,
    pub limit: Option<Limit>,
    /// A place to blame before those on the stack.
    pub site: SiteId,
}

impl Stop {
    pub fn fault(message: impl Into<String>) -> Self {
        Self::of_kind(FailureKind::Runtime, Diagnostic::error(message))
    }

    pub fn of_kind(kind: FailureKind, diagnostic: Diagnostic) -> Self {
        Self::Fault(Box::new(Fault { diagnostic, kind, limit: None, site: SiteId::default() }))
    }

    /// Blames `site`, if this is a fault.
    pub fn blaming(mut self, site: SiteId) -> Self {
        if let Self::Fault(fault) = &mut self {
            fault.site = site;
        }
        self
    }
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::of_kind(FailureKind::Runtime, diagnostic)
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        let (diagnostic, kind) = (Diagnostic::error(limit.to_string()), FailureKind::Stopped);
        Self::Fault(Box::new(Fault { diagnostic, kind, limit: Some(limit), site: SiteId(0) }))
    }
}

impl From<TooLong> for Stop {
    fn from(_: TooLong) -> Self {
        Self::fault("this string would be longer than 256 MiB")
    }
}
