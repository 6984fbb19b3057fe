//! `navel compare`.

mod judge;

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;
use judge::{Judge, Side, Verdict};
use navel_core::engine::display;
use navel_core::{Diagnostic, Failure};
use navel_workbench::tools::{Mutator, Programs, shrink};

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
        let judge = Judge::new(&self);
        let (mut language, first) = judge.open(subject)?;
        let second = match &self.other {
            Some(other) => judge.open(Subject::Defined(other))?.1,
            None => Judge::command(self.with.as_deref().unwrap_or(""))?,
        };
        let file = format!("program.{}", language.extension());
        let mut sides = [first, second];
        let (seed, progress, mut undecided) = (self.random.seed(), ProgressBar::new(self.count), 0);
        // A small program is likelier to show a fault before some run-time error ends it.
        let mut programs = Programs::new(seed, 4, self.random.size);
        let (mut mutator, mut outputs) = (Mutator::new(seed), HashSet::new());
        for number in 1..=self.count {
            let varied = if number % 3 > 0 { mutator.next(&mut *language)? } else { None };
            let program = varied.map_or_else(|| programs.next(&mut *language), Ok)?;
            progress.inc(1);
            let mut endings = match judge.verdict(&mut sides, &file, &program)? {
                Verdict::Differ(endings) => endings,
                Verdict::Agree(output) => {
                    let is_new = output.is_some_and(|output| outputs.insert(output));
                    mutator.learn(&mut *language, &program, is_new)?;
                    continue;
                }
                Verdict::Undecided => {
                    undecided += 1;
                    continue;
                }
            };
            let smallest = shrink(&mut *language, program, &mut |candidate| {
                progress.tick();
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
            return Ok(1);
        }
        progress.finish_and_clear();
        if undecided == self.count && undecided > 0 {
            return Err(Failure::runtime(Diagnostic::error(
                "every program reached a limit, so none was compared",
            )));
        }
        let agreed = self.count - undecided;
        console.say(&format!(
            "They agree on {agreed} programs of --seed {seed}; {undecided} more reached a limit."
        ))?;
        Ok(0)
    }
}

fn account(side: &Side, ending: &Ending) -> String {
    let lines = |stream: &str, text: &str| -> String {
        text.lines()
            .take(MOST_LINES)
            .map(|line| format!("\n  {stream}: {}", display::line(line)))
            .collect()
    };
    let (output, errors) = (
        lines("stdout", &String::from_utf8_lossy(&ending.output)),
        lines("stderr", &ending.errors),
    );
    format!("\n{} exits with {}{output}{errors}", side.name, ending.status)
}
