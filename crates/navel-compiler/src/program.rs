//! All that the compiler may ask of the program that it is compiling for.

use navel_runtime::{Closure, Heap, Number, Value};

use crate::ir::FunctionId;

/// A constant that needs a heap.
pub enum Literal<'a> {
    Text(&'a [u8]),
    Number(Number),
}

/// What lowering needs: places for the globals and constants of one namespace.
pub trait Definitions {
    fn slot(&mut self, name: &str) -> u32;

    /// A slot that no name leads to; `name` is for messages.
    fn nameless_slot(&mut self, name: &str) -> u32;

    /// Whether the namespace has a definition of its own for `name`.
    fn defines(&self, name: &str) -> bool;

    /// The number by which [`Running::literal`] will give it, unless it is too large.
    fn add_literal(&mut self, literal: Literal) -> Option<u32>;
}

/// What optimising needs: the values that are there now.
pub trait Running<'h> {
    fn heap(&self) -> Heap<'h>;

    fn literal(&self, number: u32) -> Value<'h>;

    /// The value of a global if it has one yet. The code is thrown away if that changes.
    fn assume_global(&mut self, slot: u32) -> Option<Value<'h>>;

    /// What a closure runs. `None` is for a partial application, which captures a function and its
    /// first arguments.
    fn function_of(&self, closure: Closure<'h>) -> Option<FunctionId>;
}
