//! Turns a [`Trace`] into machine code. It knows words, floats and addresses, and nothing of Navel.
//!
//! Without the feature `cranelift` there is never an [`Assembler`].
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

#[cfg_attr(not(feature = "cranelift"), path = "absent.rs")]
mod assembler;
#[cfg(feature = "cranelift")]
mod lower;
mod trace;

pub use assembler::Assembler;
pub use trace::{Binary, End, Exit, ExitId, Op, Passage, Test, Trace, Unary, Var, Width};
