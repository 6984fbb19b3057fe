//! `navel compare`.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;
use navel_core::{
    Diagnostic, Failure, FailureKind, Language, Limits, MemoryHost, Permissions, RunOptions, Source,
};
use navel_workbench::Plugin;
use navel_workbench::tools::{Mutator, Programs, shrink};

use super::generate::RandomOptions;
use crate::child::{Ending, Scratch, run_command};
use crate::console::Console;
use crate::options::{duration, misuse};
use crate::render::visible_text;
use crate::save;

/// Something for programs that read to find.
const INPUT: &[u8] = b"3\n0\n7\n1\n2\n5\n4\n9\n";
const MOST_LINES: usize = 12;

#[derive(Args, Debug)]
#[command(
    after_help = "Examples:\n  navel compare tiny ./my-tiny\n  navel compare json --with 'python3 -m json.tool {}' --ignore-output"
)]
pub struct Compare {
    /// The language whose programs are generated
    #[arg(value_name = "LANG")]
    language: PathBuf,
    /// Another definition of it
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

/// One of the two things being compared.
struct Side {
    name: String,
    words: Vec<OsString>,
    is_definition: bool,
    /// A definition that has no effects, loaded here: running it costs far less than a process.
    loaded: Option<Plugin>,
}

enum Verdict {
    /// With the output, if they succeed.
    Agree(Option<Vec<u8>>),
    Differ([Ending; 2]),
    /// One of them reached a limit.
    Undecided,
}

impl Compare {
    fn open(&self, path: &Path) -> Result<(Plugin, Side), Failure> {
        let language = Plugin::open(path)?;
        if language.permissions() != Permissions::NONE && !self.allow_effects {
            let error = Diagnostic::error(format!(
                "`{}` may use files or processes, so random programs could do harm",
                language.name()
            ));
            return Err(Failure::unusable(
                error.with_help("--allow-effects runs them all the same"),
            ));
        }
        let mut words = run_command(path, self.timeout)?;
        words.extend([format!("--max-steps={}", self.max_steps).into(), "{}".into()]);
        let loaded = (language.permissions() == Permissions::NONE)
            .then(|| Plugin::open(path))
            .transpose()?;
        Ok((
            language,
            Side { name: path.display().to_string(), words, is_definition: true, loaded },
        ))
    }

    fn command(command: &str) -> Result<Side, Failure> {
        let words = shell_words::split(command)
            .ok()
            .filter(|words| !words.is_empty())
            .ok_or(misuse("--with needs a command, with its quotes closed"))?;
        // The command runs in a scratch folder, so paths from here are made whole.
        let whole = |(index, word): (usize, String)| match std::path::absolute(&word) {
            Ok(path) if path.is_file() && (index > 0 || word.contains('/')) => path.into(),
            _ => word.into(),
        };
        Ok(Side {
            name: command.into(),
            words: words.into_iter().enumerate().map(whole).collect(),
            is_definition: false,
            loaded: None,
        })
    }

    /// How a program ends, unless it reaches a limit.
    fn run(&self, side: &Side, file: &str, program: &Source) -> Result<Option<Ending>, Failure> {
        let scratch = Scratch::new()?;
        save::create(&scratch.folder().join(file), program.bytes())?;
        let fill = |word: &OsString| {
            word.to_str().map_or(word.clone(), |word| word.replace("{}", file).into())
        };
        let words: Vec<OsString> = side.words.iter().map(fill).collect();
        let ending = scratch.run(
            &words,
            if words == side.words { program.bytes() } else { INPUT },
            self.timeout,
            side.is_definition,
        )?;
        let is_cut_short = side.is_definition
            && ending.status == Some(3)
            && ["set by --", "too deep"].iter().any(|limit| ending.errors.contains(limit));
        Ok(Some(ending).filter(|ending| ending.status.is_some() && !is_cut_short))
    }

    /// As [`Self::run`], in this process if possible. Earlier programs may have left their mark
    /// on the definition, so a difference that is found this way must be confirmed.
    fn run_quickly(
        &self,
        side: &mut Side,
        file: &str,
        program: &Source,
    ) -> Result<Option<Ending>, Failure> {
        let Some(language) = &mut side.loaded else { return self.run(side, file, program) };
        let (mut limits, mut host) = (Limits::default(), MemoryHost::with_input(INPUT));
        (limits.steps, limits.time) = (Some(self.max_steps), Some(self.timeout));
        language.limit(limits);
        let status = match language.run(program, &RunOptions::default(), &mut host) {
            Err(failure) if failure.kind == FailureKind::Stopped => return Ok(None),
            outcome => outcome.unwrap_or_else(|failure| failure.exit_status()),
        };
        Ok(Some(Ending { status: Some(status.into()), output: host.output, errors: String::new() }))
    }

    fn judge(
        &self,
        [first, second]: &mut [Side; 2],
        file: &str,
        program: &Source,
    ) -> Result<Verdict, Failure> {
        let Some(one) = self.run_quickly(first, file, program)? else {
            return Ok(Verdict::Undecided);
        };
        let Some(other) = self.run_quickly(second, file, program)? else {
            return Ok(Verdict::Undecided);
        };
        if !self.differ(&one, &other) {
            return Ok(Verdict::Agree(Some(one.output).filter(|_| one.status == Some(0))));
        }
        Ok(match self.run(first, file, program)?.zip(self.run(second, file, program)?) {
            Some((one, other)) if self.differ(&one, &other) => Verdict::Differ([one, other]),
            Some(_) => Verdict::Agree(None),
            None => Verdict::Undecided,
        })
    }

    fn differ(&self, first: &Ending, second: &Ending) -> bool {
        (first.status == Some(0)) != (second.status == Some(0))
            || !self.ignore_output && first.output != second.output
    }

    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        let (mut language, first) = self.open(&self.language)?;
        let second = match &self.other {
            Some(other) => self.open(other)?.1,
            None => Self::command(self.with.as_deref().unwrap_or(""))?,
        };
        let file = format!("program.{}", language.package().manifest.extension());
        let mut sides = [first, second];
        let (seed, progress, mut undecided) = (self.random.seed(), ProgressBar::new(self.count), 0);
        // A small program is likelier to show a fault before some run-time error ends it.
        let mut programs = Programs::new(seed, 4, self.random.size);
        let (mut mutator, mut outputs) = (Mutator::new(seed), HashSet::new());
        for number in 1..=self.count {
            let varied = if number % 3 > 0 { mutator.next(&mut language)? } else { None };
            let program = varied.map_or_else(|| programs.next(&mut language), Ok)?;
            progress.inc(1);
            let mut endings = match self.judge(&mut sides, &file, &program)? {
                Verdict::Differ(endings) => endings,
                Verdict::Agree(output) => {
                    let is_new = output.is_some_and(|output| outputs.insert(output));
                    mutator.learn(&mut language, &program, is_new)?;
                    continue;
                }
                Verdict::Undecided => {
                    undecided += 1;
                    continue;
                }
            };
            let smallest = shrink(&mut language, program, &mut |candidate| {
                progress.tick();
                let Verdict::Differ(found) = self.judge(&mut sides, &file, candidate)? else {
                    return Ok(false);
                };
                endings = found;
                Ok(true)
            })?;
            progress.finish_and_clear();
            console.say(&format!(
                "They differ on program {number} of --seed {seed}, which shrinks to:\n"
            ))?;
            console.put(&[smallest.bytes().trim_ascii_end(), b"\n"].concat())?;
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
            .map(|line| format!("\n  {stream}: {}", visible_text(line.as_bytes())))
            .collect()
    };
    let (output, errors) = (
        lines("stdout", &String::from_utf8_lossy(&ending.output)),
        lines("stderr", &ending.errors),
    );
    format!("\n{} exits with {}{output}{errors}", side.name, ending.status.unwrap_or(0))
}
