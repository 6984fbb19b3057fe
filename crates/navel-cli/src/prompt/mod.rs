//! The prompts: Navel's own, and that of a defined language.

pub mod editing;
pub mod language;
pub mod navel;
mod reader;
