//! Grammar rules as values.

#![deny(clippy::unwrap_used)]

mod diagnostic;
#[doc(hidden)]
pub mod engine;
mod host;
mod language;
mod source;
mod tree;

pub use diagnostic::{Diagnostic, Failure, FailureKind, Label, Severity};
pub use host::{Data, Host, MemoryHost, Permissions, TraceStep};
pub use language::{
    Attempt, Completions, Language, Limits, Parse, ParseOptions, Response, RunOptions, Syntax,
};
pub use source::{Location, Source};
pub use tree::Tree;
