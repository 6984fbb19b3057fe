//! `navel compare`.

mod judge;

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;
use judge::{Judge, Side, Verdict};
use navel_core::engine::display;
use navel_core::{Diagnostic, Failure, Source};
use navel_workbench::tools::{Explorer, shrink};

use super::coverage::summary;
use super::generate::RandomOptions;
use crate::child::Ending;
use crate::console::Console;
use crate::options::duration;
use crate::subject::Subject;

const MOST_LINES: usize = 12;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel compare tiny ./my-tiny\n  navel compare json --with 'python3 -m json.tool {}' --ignore-output"
)]
#[group(skip)]
pub struct Compare {
    /// Another definition of it, in Navel
    #[arg(value_name = "LANG2", required_unless_present = "with", conflicts_with = "with")]
    other: Option<PathBuf>,
    /// A command to run on each program, with {} for its path; without {} the program is its input.
    /// It is split into words, and no shell sees it
    #[arg(long, value_name = "'CMD {}'")]
    with: Option<String>,
    /// How many programs to try
    #[arg(long, value_name = "N", default_value_t = 5000)]
    count: u64,
    #[command(flatten)]
    random: RandomOptions,
    /// Compare only whether the programs succeed
    #[arg(long)]
    ignore_output: bool,
    /// Leave out the programs that hold this text, to go on past a known difference; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    except: Vec<String>,
    /// Run random programs even though a language may use files or processes
    #[arg(long)]
    allow_effects: bool,
    /// The steps allowed for each run of a definition
    #[arg(long, value_name = "N", default_value_t = 200_000)]
    max_steps: u64,
    /// The time allowed for each run
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "2s")]
    timeout: Duration,
}

impl Compare {
    pub fn execute(self, subject: Subject, console: &mut Console) -> Result<u8, Failure> {
        let mut judge = Judge::new(&self);
        let (mut language, first) = judge.open(subject)?;
        judge.decoding = language.decoding();
        let second = match &self.other {
            Some(other) => judge.open(Subject::Defined(other))?.1,
            None => Judge::command(self.with.as_deref().unwrap_or(""))?,
        };
        let file = format!("program.{}", language.extension());
        let mut sides = [first, second];
        let (seed, progress, mut undecided) = (self.random.seed(), ProgressBar::new(self.count), 0);
        let (limits, size) = (judge.unbounded.clone(), self.random.size);
        let mut explorer = Explorer::new(language.plugin(), limits, seed, size, None)?;
        let is_known = |program: &Source| {
            let text = String::from_utf8_lossy(program.bytes());
            self.except.iter().any(|known| text.contains(known))
        };
        let mut left_out = 0;
        for number in 1..=self.count {
            let trial = explorer.next(&mut *language)?;
            let program = trial.program.clone();
            progress.inc(1);
            if is_known(&program) {
                left_out += 1;
                continue;
            }
            let mut endings = match judge.verdict(&mut sides, &file, &program)? {
                Verdict::Differ(endings) => endings,
                Verdict::Agree(output) => {
                    explorer.count(&trial);
                    explorer.learn(&mut *language, &program, output)?;
                    continue;
                }
                Verdict::Undecided => {
                    undecided += 1;
                    continue;
                }
            };
            let smallest = shrink(&mut *language, program, &mut |candidate| {
                progress.tick();
                if is_known(candidate) {
                    return Ok(false);
                }
                let Verdict::Differ(found) = judge.verdict(&mut sides, &file, candidate)? else {
                    return Ok(false);
                };
                endings = found;
                Ok(true)
            })?;
            progress.finish_and_clear();
            console.say(&format!(
                "They differ on program {number} of --seed {seed}, which shrinks to:\n"
            ))?;
            console.say(&display::lines(smallest.bytes().trim_ascii_end()))?;
            sides
                .iter()
                .zip(&endings)
                .try_for_each(|(side, ending)| console.say(&account(side, ending)))?;
            console.remark("--except TEXT goes on past the programs that hold a text");
            return Ok(1);
        }
        progress.finish_and_clear();
        let agreed = self.count - undecided - left_out;
        if agreed == 0 && self.count > 0 {
            let why =
                if left_out == 0 { "reached a limit" } else { "was left out or reached a limit" };
            return Err(Failure::runtime(Diagnostic::error(format!(
                "every program {why}, so none was compared"
            ))));
        }
        explorer.tally().iter().for_each(|it| console.remark(&summary(it, agreed as usize)));
        let left_out =
            if left_out > 0 { format!(", and {left_out} were left out") } else { String::new() };
        console.say(&format!(
            "They agree on {agreed} programs of --seed {seed}; {undecided} more reached a limit{left_out}."
        ))?;
        Ok(0)
    }
}

fn account(side: &Side, ending: &Ending) -> String {
    let lines = |stream: &str, text: &str| -> String {
        let more = text.lines().count().checked_sub(MOST_LINES).filter(|more| *more > 0);
        let shown = text
            .lines()
            .take(MOST_LINES)
            .map(|line| format!("\n  {stream}: {}", display::line(line)));
        shown.chain(more.map(|more| format!("\n  and {more} more lines"))).collect()
    };
    let (output, errors) = (
        lines("stdout", &String::from_utf8_lossy(&ending.output)),
        lines("stderr", &ending.errors),
    );
    format!("\n{} exits with {}{output}{errors}", side.name, ending.status)
}
