//! Why an operation on values has not finished.
//!
//! None evaluates a thunk, as that would need an interpreter. It says what it needs evaluated, and
//! is tried again. None recurses on the native stack further than a fixed bound.

use navel_core::Limit;

use crate::heap::TooLong;
use crate::value::Value;

pub type Outcome<'h, T = Value<'h>> = Result<T, Snag<'h>>;

#[derive(Debug)]
pub enum Snag<'h> {
    /// It needs the value of this thunk.
    Force(Value<'h>),
    /// It needs parts of this value, and asks for all at once so as not to start again for each.
    Settle(Need, Value<'h>),
    Fault(String),
    Limit(Limit),
}

/// The parts of a value that are to be evaluated.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    Everything,
    /// The items of a list.
    Items,
    /// The items of a list, as long as they are characters.
    Characters,
    /// Both halves of each item of a list.
    Entries,
    /// Of `a:b`, as much as it takes to compare them.
    Comparison,
    /// Of `list:index`, the list as far as that item.
    Item,
    /// Of `list:name:index:`, the list as far as that field.
    Field,
}

impl Snag<'_> {
    pub fn fault(message: impl Into<String>) -> Self {
        Self::Fault(message.into())
    }
}

impl From<Limit> for Snag<'_> {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<TooLong> for Snag<'_> {
    fn from(_: TooLong) -> Self {
        Self::fault("this string would be longer than 256 MiB")
    }
}

impl<'h> Value<'h> {
    /// As [`Self::settled`], asking for a thunk to be evaluated.
    #[inline(always)]
    pub fn forced(self) -> Outcome<'h> {
        self.settled().ok_or(Snag::Force(self))
    }
}
