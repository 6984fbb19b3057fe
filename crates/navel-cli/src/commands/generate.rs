//! `navel generate`.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::Args;
use navel_core::{Diagnostic, Failure, Host};
use navel_workbench::tools::Selection;

use super::coverage::summary;
use crate::console::Console;
use crate::options::{LimitOptions, misuse};
use crate::save;
use crate::subject::Subject;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel generate tiny-checked\n  navel generate lox --count 100 --seed 7 --out programs"
)]
#[group(skip)]
pub struct Generate {
    /// How many programs to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    count: usize,
    #[command(flatten)]
    random: RandomOptions,
    /// A folder to write them in, one file each, instead of to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args, Debug)]
pub struct RandomOptions {
    /// The same seed gives the same programs [default: from the clock]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The most tokens in a program, roughly
    #[arg(long, value_name = "TOKENS", default_value_t = 80)]
    pub size: usize,
}

impl RandomOptions {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| {
            SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| u64::from(time.subsec_micros()))
        })
    }
}

impl Generate {
    pub fn execute(self, subject: Subject, console: &mut Console) -> Result<u8, Failure> {
        let limits = self.limits.start();
        let mut language = subject.open(limits.clone())?;
        let seed = self.random.seed();
        let extension = language.extension();
        let width = self.count.to_string().len().max(3);
        let path = |number: usize| {
            self.out.as_ref().map(|folder| folder.join(format!("{number:0width$}.{extension}")))
        };
        if let Some(taken) =
            (1..=self.count).map_while(path).find(|path| path.symlink_metadata().is_ok())
        {
            return Err(misuse(format!(
                "`{}` already exists, so nothing is written",
                taken.display()
            )));
        }
        let mut selection = Selection::new(language.plugin(), limits, seed, self.random.size)?;
        let mut are_blank = self.count > 0;
        for number in 1..=self.count {
            let program = selection.next(&mut *language)?;
            let bytes = language.decoding().encode(program.bytes());
            are_blank &= bytes.trim_ascii().is_empty();
            match path(number) {
                Some(path) => save::create(&path, &bytes)?,
                None => {
                    console.put(&[if number > 1 { &b"\n"[..] } else { b"" }, &bytes].concat())?
                }
            }
        }
        if are_blank {
            console.report(
                Diagnostic::warning("every program is blank")
                    .with_help("`offering` tells generation which texts a function will accept"),
            );
        }
        selection.explorer.tally().iter().for_each(|it| console.remark(&summary(it, self.count)));
        let programs = &selection.explorer.programs;
        let share = 100.0 * programs.discarded as f64 / programs.written.max(1) as f64;
        console.remark(&format!(
            "{} of {} from seed {seed}; {share:.0}% of the texts tried were discarded",
            self.count,
            language.name()
        ));
        Ok(0)
    }
}
