//! Rules written in Rust, and the host that runs them on the engine.

mod context;
mod names;
pub mod rule;
mod rules;
mod runner;

pub use context::Context;
pub use names::Names;
pub use rule::Rule;
pub use rules::Rules;
