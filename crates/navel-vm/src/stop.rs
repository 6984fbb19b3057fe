//! Why an instruction has not finished.

use navel_compiler::ir::SiteId;
use navel_core::{Diagnostic, FailureKind, Limit};
use navel_runtime::{Need, Snag, TooLong, Value};

use crate::parsing::ActiveMatch;

pub type Outcome<'h, T = Value<'h>> = Result<T, Stop<'h>>;

pub enum Stop<'h> {
    /// It needs the value of this thunk, and is then to be tried again.
    Force(Value<'h>),
    /// It needs these parts of a value, and is then to be tried again.
    Settle(Need, Value<'h>),
    /// Its result is that of this match.
    Match(Box<ActiveMatch<'h>>),
    /// Its result is that of a body, which runs under a label.
    Delimit {
        label: Value<'h>,
        body: Value<'h>,
    },
    Suspend {
        label: Value<'h>,
        value: Value<'h>,
    },
    Resume {
        continuation: Value<'h>,
        value: Value<'h>,
    },
    Raise(Value<'h>),
    /// A fault is on its way to being intercepted, as `place:message`.
    PassOn(Value<'h>),
    /// The heap is to be collected, with this many registers of the running frame in use.
    Collect(u16),
    Exit(u8),
    Fault(Box<Fault<'h>>),
}

/// An error that ends the run, unless it is intercepted.
pub struct Fault<'h> {
    /// If it has a location, that is the whole story; if not, it gets one from the stack.
    pub diagnostic: Diagnostic,
    pub kind: FailureKind,
    pub limit: Option<Limit>,
    /// A place to blame before those on the stack.
    pub site: SiteId,
    /// What `error` was given as the place.
    pub place: Option<Value<'h>>,
}

impl<'h> Fault<'h> {
    pub fn new(kind: FailureKind, diagnostic: Diagnostic) -> Self {
        Self { diagnostic, kind, limit: None, site: SiteId::default(), place: None }
    }

    /// The user's limits are not the program's to get round, but running out of stack is its own.
    pub fn can_be_intercepted(&self) -> bool {
        self.kind == FailureKind::Runtime || self.limit == Some(Limit::Depth)
    }
}

impl Stop<'_> {
    pub fn fault(message: impl Into<String>) -> Self {
        Diagnostic::error(message).into()
    }

    /// Blames `site`, if this is a fault.
    pub fn blaming(mut self, site: SiteId) -> Self {
        if let Self::Fault(fault) = &mut self {
            fault.site = site;
        }
        self
    }
}

impl<'h> From<Fault<'h>> for Stop<'h> {
    fn from(fault: Fault<'h>) -> Self {
        Self::Fault(Box::new(fault))
    }
}

impl From<Diagnostic> for Stop<'_> {
    fn from(diagnostic: Diagnostic) -> Self {
        Fault::new(FailureKind::Runtime, diagnostic).into()
    }
}

impl From<Limit> for Stop<'_> {
    #[cold]
    fn from(limit: Limit) -> Self {
        let fault = Fault::new(FailureKind::Stopped, Diagnostic::error(limit.to_string()));
        Fault { limit: Some(limit), ..fault }.into()
    }
}

impl<'h> From<Snag<'h>> for Stop<'h> {
    fn from(snag: Snag<'h>) -> Self {
        match snag {
            Snag::Force(thunk) => Self::Force(thunk),
            Snag::Settle(need, value) => Self::Settle(need, value),
            Snag::Fault(message) => Self::fault(message),
            Snag::Limit(limit) => limit.into(),
        }
    }
}

impl From<TooLong> for Stop<'_> {
    fn from(too_long: TooLong) -> Self {
        Snag::from(too_long).into()
    }
}
