//! `navel explore`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use navel_core::engine::display;
use navel_core::{Diagnostic, Failure, Host};
use navel_workbench::tools::{Bounds, Graph, Kind, Package, graph_page, outcomes};

use crate::claim::take_language;
use crate::console::Console;
use crate::options::{LimitOptions, ProgramOptions, misuse};
use crate::save;

const STEPS_A_RUN: u64 = 20_000_000;
/// A longer path is shown by its two ends.
const LONGEST_PATH: usize = 40;

#[derive(Args, Debug)]
#[command(
    override_usage = "navel explore [OPTIONS] [LANG] <PROGRAM | -e TEXT>",
    after_help = "Examples:\n  navel explore stlc -e '(λx: Int. x + x) (1 + 2)'\n  navel explore ./mylang program --out graph.html\n\nThe limits on steps and memory are for each way; the steps are 20000000 by default."
)]
pub struct Explore {
    /// A bundled name, folder or .nv file; then a program or `-`
    #[arg(value_name = "LANG PROGRAM")]
    words: Vec<OsString>,
    #[command(flatten)]
    program: ProgramOptions,
    /// Draw the graph too, as a web page
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,
    /// Explore no more states than this
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_states: usize,
    /// Follow no path for more steps than this
    #[arg(long, value_name = "N", default_value_t = 1000)]
    max_depth: usize,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Explore {
    pub fn execute(mut self, console: &mut Console) -> Result<u8, Failure> {
        let mut limits = self.limits.start();
        limits.steps.get_or_insert(STEPS_A_RUN);
        let (package, _): (Package, _) = take_language(&mut self.words)?;
        let plugin = navel_workbench::Plugin::builder().limits(limits.clone()).unpack(package)?;
        let program = self.program.read(self.program.take(&mut self.words)?, plugin.decoding())?;
        if let Some(extra) = self.words.first() {
            return Err(misuse(format!("`{}` is one program too many", extra.display())));
        }
        let (package, name) = (plugin.package(), &plugin.package().manifest.name);
        if let Some(out) = &self.out {
            save::refuse_inputs(
                out,
                package.paths().iter().map(PathBuf::as_path).chain(program.path()),
            )?;
        }
        let bounds = Bounds { states: self.max_states, depth: self.max_depth };
        let graph = outcomes(package, &program, bounds, &limits, console)?;
        console.say(&account(&graph))?;
        if graph.endings().iter().any(|(_, ending)| ending.kind == Kind::Cut) {
            console.report(Diagnostic::warning(
                "some ways were cut short, so there may be other outcomes",
            ));
        }
        if let Some(out) = &self.out {
            console.finish()?;
            save::replace(out, graph_page(name, &program, &graph).as_bytes(), false)?;
        }
        Ok(0)
    }
}

fn account(graph: &Graph) -> String {
    let (endings, loops, mut text) = (graph.endings(), graph.loops(), String::new());
    let (mut totals, kinds) = (
        Vec::new(),
        [
            (Kind::Finished, "outcome", "outcomes"),
            (Kind::Stuck, "stuck state", "stuck states"),
            (Kind::Error, "error", "errors"),
            (Kind::Abandoned, "dead end", "dead ends"),
            (Kind::Cut, "cut", "cuts"),
        ],
    );
    let counted = |count: usize, one: &str, many: &str| {
        format!("{count} {}", if count == 1 { one } else { many })
    };
    for (kind, one, many) in kinds {
        let own = Vec::from_iter(endings.iter().filter(|(_, ending)| ending.kind == kind));
        for ((node, ending), number) in own.iter().zip(1..) {
            let place = ending.reason.as_ref().and_then(|it| it.location.as_ref());
            let place = place.map_or(String::new(), |it| format!(", at {it}"));
            let (summary, steps) =
                (display::line(ending.summary()), steps(graph, &graph.path_to(*node)));
            text += &format!("{one} {number}{place}: {summary}\n{steps}");
        }
        totals.extend(
            (kind == Kind::Finished || !own.is_empty()).then(|| counted(own.len(), one, many)),
        );
    }
    for (round, number) in loops.iter().zip(1..) {
        let (before, round) = (steps(graph, &graph.path_to(round[0])), steps(graph, round));
        text += &format!(
            "loop {number}: may go on for ever\n{before}  and then again and again:\n{round}"
        );
    }
    totals.extend((!loops.is_empty()).then(|| counted(loops.len(), "loop", "loops")));
    let states = graph.order.iter().filter(|&&node| !graph.nodes[node].text.is_empty()).count();
    let states = if states > 0 {
        format!(", in {}", counted(states, "state", "states"))
    } else {
        String::new()
    };
    format!("{text}{}{states}", totals.join(", "))
}

/// A line for each step: the state that it comes to, and its rules or choices.
fn steps(graph: &Graph, path: &[usize]) -> String {
    let line = |both: &[usize]| match (&*graph.nodes[both[1]].text, graph.labels(both[0], both[1]))
    {
        ("", "") => None,
        ("", only) | (only, "") => Some(format!("    {}\n", display::line(only))),
        (state, rules) => Some(format!("    {}\n", display::line(format!("{state}   by {rules}")))),
    };
    let mut lines = Vec::from_iter(path.windows(2).filter_map(line));
    if let Some(surplus @ 2..) = lines.len().checked_sub(LONGEST_PATH) {
        let middle = LONGEST_PATH / 2..LONGEST_PATH / 2 + surplus;
        lines.splice(middle, [format!("    … {surplus} more steps …\n")]);
    }
    lines.concat()
}
