//! `navel parse`.

use std::ffi::OsString;

use clap::{Args, ValueEnum};
use navel_core::{Attempt, Failure, Location, ParseOptions, Tree};

use crate::console::{Console, excerpt};
use crate::json;
use crate::options::{LimitOptions, ProgramOptions, misuse};
use crate::subject::Maker;

/// Deeper lines give their depth as a number, so that the output stays in proportion to the tree.
const DEEPEST_INDENT: usize = 40;

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Format {
    /// An outline, one node a line
    #[default]
    Text,
    /// Nested objects with spans
    Json,
    /// A page on which the tree is linked to the source
    Html,
}

#[derive(Args, Debug)]
#[command(
    override_usage = "navel parse [OPTIONS] [LANG] <PROGRAM | -e TEXT>",
    after_help = "Examples:\n  navel parse tiny count.tiny\n  navel parse tiny --rule expression --trace -e '1 + x'\n  navel parse json data.json --format html > tree.html"
)]
pub struct Parse {
    /// A bundled name, folder or .nv file; then a program, or `-`
    #[arg(value_name = "LANG PROGRAM")]
    words: Vec<OsString>,
    #[command(flatten)]
    program: ProgramOptions,
    /// Start from this rule instead of `program`
    #[arg(long, value_name = "NAME")]
    rule: Option<String>,
    /// How to give the tree
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Show on standard error which rules were tried where
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Parse {
    pub fn execute(mut self, own: Option<Maker>, console: &mut Console) -> Result<u8, Failure> {
        let mut language = self.limits.open(own, &mut self.words)?;
        let source = self.program.read(self.program.take(&mut self.words)?, language.decoding())?;
        if !self.words.is_empty() {
            return Err(misuse("`parse` takes one program"));
        }
        let mut options = ParseOptions::with_tree();
        (options.rule, options.trace) = (self.rule, self.trace);
        let parse = language.syntax().parse(&source, &options)?;
        parse.attempts.iter().for_each(|attempt| console.remark(&attempt_line(attempt)));
        if parse.attempts.len() >= navel_core::engine::MOST_ATTEMPTS {
            console.remark("the trace stops here");
        }
        match (&parse.tree, self.format) {
            (Some(tree), Format::Text) => {
                tree.walk().try_for_each(|(depth, node)| write_node(depth, node, console))?
            }
            (Some(tree), Format::Json) => {
                json::write_tree(tree, &mut |text| console.put(text.as_bytes()))?
            }
            (Some(tree), Format::Html) => {
                console.put(navel_workbench::tools::tree_page(language.name(), tree).as_bytes())?
            }
            (None, _) => {}
        }
        let status = u8::from(!parse.is_valid());
        console.report_all(parse.diagnostics);
        Ok(status)
    }
}

fn indent(depth: usize) -> String {
    let margin = "  ".repeat(depth.min(DEEPEST_INDENT));
    if depth > DEEPEST_INDENT { format!("{margin}({depth}) ") } else { margin }
}

fn point(location: &Location, offset: usize) -> String {
    let (line, column) = location.source().line_and_column(offset);
    format!("{line}:{column}")
}

fn write_node(depth: usize, node: &Tree, console: &mut Console) -> Result<(), Failure> {
    let place = node.location();
    let what = match (node.tag(), node.value()) {
        (Some(tag), _) => tag.into(),
        (_, Some(value)) => format!("= {value}"),
        _ => navel_core::engine::display::quote_text(&place.source().bytes()[place.span()]),
    };
    console.say(&format!(
        "{}{what} {}-{}",
        indent(depth),
        point(place, place.span().start),
        point(place, place.span().end)
    ))
}

fn attempt_line(attempt: &Attempt) -> String {
    let place = &attempt.location;
    let outcome = match attempt.matched {
        true => format!("matched `{}`", excerpt(&place.source().bytes()[place.span()])),
        false => "failed".into(),
    };
    format!(
        "{:>8} {}{} {outcome}",
        point(place, place.span().start),
        indent(attempt.depth),
        attempt.rule
    )
}
