//! A language in Rust that gets all the tools. `mark a` names the number of dots so far, `.` adds a
//! dot, and `show a` prints what `a` names.
//!
//! `cargo run -p navel-cli --example marks -- run -e '. . mark a . show a'`

use std::collections::HashMap;
use std::process::ExitCode;

use navel_core::rule::{identifier, keyword, name, one_of, text};
use navel_core::{Diagnostic, Failure, Host, Language, Names, Rules, RunOptions, Source, Syntax};

struct Marks(Rules);

fn marks() -> Marks {
    let (marks, word) = (Names::new("mark"), identifier(&["mark", "show"]));
    let step =
        one_of([name("dot"), keyword("mark") + name("mark"), keyword("show") + name("show")]);
    let rules = Rules::new("program")
        .define("program", step.many())
        .define("dot", text("."))
        .define("mark", marks.declaring(word.clone()))
        .define("show", marks.declared(word));
    Marks(rules)
}

impl Language for Marks {
    fn name(&self) -> &str {
        "marks"
    }

    fn syntax(&mut self) -> &mut dyn Syntax {
        &mut self.0
    }

    fn run(
        &mut self,
        program: &Source,
        _: &RunOptions,
        host: &mut dyn Host,
    ) -> Result<u8, Failure> {
        let (tree, mut marks, mut dots) = (self.0.tree(program)?, HashMap::new(), 0);
        for step in tree.children() {
            match step.tag() {
                Some("dot") => dots += 1,
                Some("mark") => drop(marks.insert(step.text(), dots)),
                Some("show") => host
                    .write(format!("{}\n", marks[&step.text()]).as_bytes())
                    .map_err(|error| Failure::runtime(Diagnostic::error(error.to_string())))?,
                _ => {}
            }
        }
        Ok(0)
    }
}

fn main() -> ExitCode {
    navel_cli::tools(marks)
}
