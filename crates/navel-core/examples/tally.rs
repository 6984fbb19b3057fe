//! A context-sensitive language wholly in Rust: counters must be declared before they are used.
//!
//! `cargo run -p navel-core --example tally`

use std::collections::BTreeMap;

use navel_core::rule::{identifier, keyword, name};
use navel_core::{
    Diagnostic, Failure, Host, Language, MemoryHost, Names, Rules, RunOptions, Source, Syntax,
};

struct Tally {
    rules: Rules,
}

impl Tally {
    fn new() -> Self {
        let (counters, word) = (Names::new("counter"), identifier(&["new", "add"]));
        let rules = Rules::new("program")
            .define(
                "program",
                ((keyword("new") + name("new")) | (keyword("add") + name("add"))).many(),
            )
            .define("new", counters.declaring(word.clone()))
            .define("add", counters.declared(word));
        Self { rules }
    }
}

impl Language for Tally {
    fn name(&self) -> &str {
        "tally"
    }

    fn syntax(&mut self) -> &mut dyn Syntax {
        &mut self.rules
    }

    fn run(
        &mut self,
        program: &Source,
        _: &RunOptions,
        host: &mut dyn Host,
    ) -> Result<u8, Failure> {
        let tree = self.rules.tree(program)?;
        let mut totals: BTreeMap<_, _> = tree.select("new").map(|new| (new.text(), 0)).collect();
        for add in tree.select("add") {
            *totals.entry(add.text()).or_default() += 1;
        }
        let lines: String =
            totals.iter().map(|(name, total)| format!("{name} {total}\n")).collect();
        host.write(lines.as_bytes())
            .map_err(|error| Failure::runtime(Diagnostic::error(error.to_string())))?;
        Ok(0)
    }
}

/// What a program prints, or why it is rejected.
fn outcome(program: &str) -> String {
    let mut host = MemoryHost::default();
    match Tally::new().run(&Source::new("example", program), &RunOptions::default(), &mut host) {
        Ok(_) => String::from_utf8_lossy(&host.output).into(),
        Err(failure) => format!("{failure}\n"),
    }
}

fn main() {
    print!("{}", outcome("new owls new wrens add owls add owls"));
    print!("{}", outcome("new owls add owl"));
}

#[test]
fn counts_only_what_is_declared() {
    assert_eq!(outcome("new b new a add b add b"), "a 0\nb 2\n");
    assert_eq!(outcome("add a new a"), "example:1:5: error: `a` is not declared\n");
}

#[test]
fn the_tools_work_through_the_interface() -> Result<(), Failure> {
    let language: &mut dyn Language = &mut Tally::new();
    assert_eq!(language.syntax().completions(&Source::new("p", "new owls add "))?.names, ["owls"]);
    let programs: Vec<_> =
        (0..20).filter_map(|seed| language.syntax().generate(seed, 30).ok()?).collect();
    assert!(programs.iter().filter(|text| text.windows(4).any(|word| word == b"add ")).count() > 5);
    for text in programs {
        assert!(language.check(&Source::new("p", text), &Default::default())?.is_valid());
    }
    Ok(())
}
