//! The machinery under the supported API, shared with the Navel VM. It may change in any release.

mod brackets;
mod class;
mod contexts;
pub mod display;
mod explain;
mod first;
mod furthest;
mod generator;
mod grammar;
mod matcher;
mod next;
mod node;
mod outline;
mod progress;
mod request;
mod scan;
mod shape;
mod tags;
pub mod text;
mod words;

pub use class::Class;
pub use furthest::Furthest;
pub use generator::Generator;
pub use grammar::Grammar;
pub use matcher::{Cost, Goal, MOST_ATTEMPTS, Matcher, NEVER_QUICK};
pub use node::{Action, Node, Origin, RuleId, UNBOUNDED, Yield};
pub use outline::Outline;
pub use progress::{Note, Progress, State, Trees};
pub use request::{Reply, Request, RuleFault};
pub use shape::{Look, Pattern, Shape, Test};
pub use tags::{Tag, Tags};

pub use crate::diagnostic::nearest;
