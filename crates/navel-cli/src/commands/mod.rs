//! One module for each family of commands.

pub mod check;
pub mod compare;
pub mod generate;
pub mod new;
pub mod parse;
pub mod publish;
pub mod run;
pub mod test;
