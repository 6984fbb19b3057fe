//! Why a job has not been finished.

use std::fmt;
use std::time::Duration;

use crate::Diagnostic;

/// What kind of thing stopped a [`Language`](crate::Language).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The program is not in the language.
    Rejected,
    /// A definition or a file could not be used.
    Unusable,
    /// The program went wrong while it ran.
    Runtime,
    /// A limit on steps, time or memory was reached, or the user interrupted.
    Stopped,
}

/// What has cut a job short, though nothing need be wrong with the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// It has taken this many steps.
    Steps(u64),
    /// It has taken this long.
    Time(Duration),
    /// It needs more than this many bytes.
    Memory(usize),
    /// It has recursed too deeply.
    Depth,
    /// The user has interrupted it.
    Interrupt,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steps(most) => {
                write!(f, "stopped after {most} steps, the limit set by --max-steps")
            }
            Self::Time(most) => write!(f, "stopped after {most:?}, the limit set by --timeout"),
            Self::Memory(most) => write!(
                f,
                "out of memory: this needs more than the {} MiB set by --max-memory",
                most >> 20
            ),
            Self::Depth => f.write_str("the recursion is too deep"),
            Self::Interrupt => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Limit {}

/// Why a job could not be finished.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// Whose fault it is.
    pub kind: FailureKind,
    /// What to tell the user.
    pub diagnostics: Vec<Diagnostic>,
    /// The limit that was reached, if that is the reason, whatever the kind.
    pub limit: Option<Limit>,
}

impl Failure {
    /// A failure explained by these messages.
    pub fn new(kind: FailureKind, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Self {
        Self { kind, diagnostics: diagnostics.into_iter().collect(), limit: None }
    }

    /// A definition or a file could not be used.
    pub fn unusable(diagnostic: Diagnostic) -> Self {
        Self::new(FailureKind::Unusable, [diagnostic])
    }

    /// The program went wrong while it ran.
    pub fn runtime(diagnostic: Diagnostic) -> Self {
        Self::new(FailureKind::Runtime, [diagnostic])
    }

    /// The status that a command exits with after this failure.
    pub fn exit_status(&self) -> u8 {
        match self.kind {
            FailureKind::Rejected => 1,
            FailureKind::Unusable => 2,
            FailureKind::Runtime | FailureKind::Stopped => 3,
        }
    }
}

impl From<Limit> for Failure {
    fn from(limit: Limit) -> Self {
        let diagnostics = vec![Diagnostic::error(limit.to_string())];
        Self { kind: FailureKind::Stopped, diagnostics, limit: Some(limit) }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Failure {}
