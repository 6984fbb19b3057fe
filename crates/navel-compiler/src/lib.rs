//! From a syntax tree to bytecode.
//!
//! | pass | runs | gives |
//! |---|---|---|
//! | `lower` | once, when a file is loaded | the IR: no names and no patterns |
//! | `simplify` | when a function first runs, and again when it is hot | the same, with what is known built in |
//! | `prune` | | the same, without the steps that nothing uses |
//! | `nest` | | the same, with steps moved into their only uses |
//! | `emit` | | register code, and a table that describes its frames |
//!
//! `print` shows either form, and `verify` checks it. The compiler runs nothing, and sees the
//! running program only through the traits in `program`.
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

pub mod bytecode;
mod catalogue;
mod emit;
pub mod ir;
mod lower;
mod meaning;
mod nest;
mod primitive;
mod print;
mod program;
mod prune;
mod simplify;
pub mod verify;

use bytecode::Code;
pub use catalogue::{Arm, Catalogue, Piece, Site, Template};
use ir::{Function, FunctionId, Place};
pub use lower::{File, Lowered, Step, lower};
pub use meaning::{Meaning, Operand};
use navel_runtime::Value;
pub use primitive::{Effects, Handler, Primitive, Reach};
pub use program::{Definitions, Literal, Running};

/// How hard to optimise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort<'h> {
    /// Only primitives are inlined.
    Cold,
    /// Small functions are inlined.
    Hot,
    /// Besides, this closure's captures are constants, so the closures among them are inlined.
    For(Value<'h>),
}

/// A function as it is to be emitted, and the calls that have been inlined into it.
pub fn optimise<'h>(
    catalogue: &Catalogue,
    running: &mut dyn Running<'h>,
    function: FunctionId,
    effort: Effort<'h>,
) -> (Function<'h>, Vec<Place>) {
    let check =
        |function: &Function| debug_assert_eq!(verify::function(function), Ok(()), "{function}");
    check(catalogue.function(function));
    let (mut function, calls) = simplify::simplify(catalogue, running, function, effort);
    check(&function);
    let uses = prune::prune(&mut function);
    nest::nest(&mut function.body, &uses);
    check(&function);
    (function, calls)
}

/// The code of a function, unless it needs more registers than there are.
pub fn compile<'h>(
    catalogue: &Catalogue,
    running: &mut dyn Running<'h>,
    function: FunctionId,
    effort: Effort<'h>,
) -> Option<Code<'h>> {
    let (function, calls) = optimise(catalogue, running, function, effort);
    let code = emit::emit(catalogue, running, &function, calls)?;
    debug_assert_eq!(verify::code(&code), Ok(()), "{code}");
    Some(code)
}
