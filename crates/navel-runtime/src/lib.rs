//! Navel's values, the heap that holds them, and all that can be done with them short of running
//! code. It knows no compiler and no interpreter: to it, a closure's code is only a number.
//!
//! Values exist only inside [`Arena::enter`], and a collection only outside it. So neither a value
//! nor anything borrowed from one can be held across a collection:
//!
//! ```compile_fail,E0521
//! # use navel_runtime::{Arena, Values};
//! let mut arena = Arena::<Values>::new(|_| Vec::new());
//! let mut kept = None;
//! arena.enter(|heap, _| kept = heap.text(b"moved").ok().and_then(|text| text.as_text()));
//! ```
//!
//! Nor can a value of one heap be put in another:
//!
//! ```compile_fail,E0521
//! # use navel_runtime::{Arena, Value, Values};
//! let [mut one, mut other] = [(); 2].map(|()| Arena::<Values>::new(|_| Vec::new()));
//! one.enter(|heap, _| other.enter(|_, roots| roots.push(heap.pair(Value::NIL, Value::NIL))));
//! ```
//!
//! What is to last goes among the roots, which the collector updates:
//!
//! ```
//! # use navel_runtime::{Arena, Values};
//! let mut arena = Arena::<Values>::new(|_| Vec::new());
//! arena.enter(|heap, roots| roots.extend(heap.text(b"moved")));
//! arena.collect(true);
//! arena.enter(|_, roots| assert_eq!(roots[0].as_text().unwrap().bytes(), b"moved"));
//! ```
//!
//! This crate is internal to Navel: its API may change in any release.

#![deny(clippy::unwrap_used)]

mod arena;
pub mod data;
pub mod equal;
pub mod hash;
mod heap;
pub mod layout;
pub mod likeness;
pub mod list;
mod map;
mod meter;
pub mod number;
mod object;
pub mod pack;
pub mod print;
mod snag;
pub mod string;
mod table;
mod value;

pub use arena::{Arena, Roots, Values};
pub use heap::{Found, Heap, TooLong, Trace, Tracer};
pub use map::Map;
pub use meter::Meter;
pub use number::Number;
pub use object::{Closure, Slice, Slot};
pub use snag::{Need, Outcome, Snag};
pub use table::Table;
pub use value::{Kind, Value};
