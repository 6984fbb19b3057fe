//! Operations on values. None recurses on the native stack further than a fixed bound, and none
//! evaluates a thunk: it stops with `Force` or `Settle`, and is tried again.

mod convert;
mod equal;
mod list;
mod locate;
mod map;
mod number;
mod print;
mod table;

pub use equal::equal_at_a_glance;
pub use number::Number;
pub use table::{lookup_at_a_glance, store_at_a_glance};
