//! One module for each family of commands.

pub mod build;
pub mod check;
pub mod compare;
mod coverage;
pub mod doc;
pub mod explore;
pub mod falsify;
pub mod format;
pub mod generate;
pub mod list;
pub mod new;
pub mod parse;
pub mod run;
pub mod test;
