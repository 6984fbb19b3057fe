//! Grammar rules as values, for context-sensitive syntax with good error messages.
//!
//! A [`Rule`] is built with functions and operators, and [`Rules`] gives rules their names. They
//! run on the same matcher as rules written in Navel.
//!
//! ```
//! use navel_core::rule::{class, name, text};
//! use navel_core::{ParseOptions, Rules, Source, Syntax};
//!
//! let mut rules = Rules::new("difference")
//!     .define("difference", (name("difference") + text("-") + name("number")) | name("number"))
//!     .define("number", class("[0-9]").some().token());
//!
//! let tree = rules.tree(&Source::new("p", "9 - 3"))?;
//! assert_eq!(format!("{tree:?}"), r#"[difference [difference [number "9"]] "-" [number "3"]]"#);
//!
//! let parse = rules.parse(&Source::new("p", "9 - x"), &ParseOptions::default())?;
//! assert_eq!(parse.diagnostics[0].to_string(), "p:1:5: error: expected a number, found `x`");
//! # Ok::<(), navel_core::Failure>(())
//! ```
//!
//! [`Names`] checks declarations, and a type that implements [`Language`] pairs rules with their
//! meaning.

#![deny(clippy::unwrap_used)]
#![warn(missing_docs)]

mod combinators;
mod diagnostic;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod engine;
mod failure;
mod host;
mod language;
mod source;
mod tree;

pub use combinators::{Context, Names, Rule, Rules, rule};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use failure::{Failure, FailureKind, Limit};
pub use host::{Data, Host, MemoryHost, Permissions, TraceStep};
pub use language::{
    Attempt, Completions, Language, Limits, Parse, ParseOptions, Response, RunOptions, Syntax,
};
pub use source::{Location, Source};
pub use tree::Tree;
