//! Reads Navel source into a syntax tree, prints it back, and formats it.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

pub mod ast;
mod bracketing;
mod error;
mod format;
mod lexer;
mod literal;
mod parser;
mod printer;

pub use bracketing::bracketing;
pub use format::format;
pub use lexer::{Token, is_complete, keywords, tokens};
pub use parser::{parse, parse_parts};
pub use printer::{print_item, print_rule};

/// Runs one level of a recursive walk over a syntax tree, on more stack if that is running short.
pub fn deeper<R>(walk: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, walk)
}
