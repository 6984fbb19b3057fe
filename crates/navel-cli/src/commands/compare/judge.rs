//! Runs one program on both sides of a comparison.

use std::ffi::OsString;
use std::time::Duration;

use navel_core::{Diagnostic, Failure, Limit, Limits, MemoryHost, Permissions, RunOptions, Source};
use navel_os::Offspring;
use navel_workbench::Decoding;
use navel_workbench::tools::Explorer;

use super::Compare;
use crate::child::{Ending, Scratch, run_command};
use crate::options::misuse;
use crate::save;
use crate::subject::{Opened, Subject};

const LEAST_LOADING_TIME: Duration = Duration::from_secs(3);

/// One of the two things being compared.
pub struct Side {
    pub name: String,
    words: Vec<OsString>,
    is_definition: bool,
    /// A definition that has no effects, loaded here: running it costs far less than a process.
    loaded: Option<Opened>,
}

pub enum Verdict {
    /// With the output, if they succeed.
    Agree(Option<Vec<u8>>),
    Differ([Ending; 2]),
    /// One of them reached a limit, or the first does something else each time.
    Undecided,
}

/// A comparison in progress.
pub struct Judge<'a> {
    options: &'a Compare,
    offspring: Offspring,
    /// Only Ctrl-C.
    pub unbounded: Limits,
    /// How the language reads its files.
    pub decoding: Decoding,
}

impl<'a> Judge<'a> {
    pub fn new(options: &'a Compare) -> Self {
        let mut unbounded = Limits::default();
        unbounded.interrupt = Some(navel_os::end_on_signals(true));
        Self { options, offspring: Offspring::watch(), unbounded, decoding: Decoding::default() }
    }

    fn load(&self, subject: Subject) -> Result<Opened, Failure> {
        let mut limits = self.unbounded.clone();
        limits.time = Some(self.options.timeout.max(LEAST_LOADING_TIME));
        let mut language = subject.open(limits)?;
        language.limit(self.unbounded.clone());
        Ok(language)
    }

    pub fn open(&self, subject: Subject) -> Result<(Opened, Side), Failure> {
        let language = self.load(subject)?;
        if language.permissions() != Permissions::NONE && !self.options.allow_effects {
            let error = Diagnostic::error(format!(
                "`{}` may use files or processes, so random programs could do harm",
                language.name()
            ));
            return Err(Failure::unusable(
                error.with_help("--allow-effects runs them all the same"),
            ));
        }
        let mut words = run_command(subject, self.options.timeout)?;
        words.extend([format!("--max-steps={}", self.options.max_steps).into(), "{}".into()]);
        let (name, loaded) = match subject {
            Subject::Defined(path) => {
                let is_pure = language.permissions() == Permissions::NONE;
                (path.display().to_string(), is_pure.then(|| self.load(subject)).transpose()?)
            }
            // It may loop or panic, so it always gets a process.
            Subject::Own(_) => (language.name().into(), None),
        };
        Ok((language, Side { name, words, is_definition: true, loaded }))
    }

    pub fn command(command: &str) -> Result<Side, Failure> {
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
        let scratch = Scratch::new(&self.offspring)?;
        let bytes = self.decoding.encode(program.bytes());
        save::create(&scratch.folder().join(file), &bytes)?;
        let fill = |word: &OsString| {
            word.to_str().map_or(word.clone(), |word| word.replace("{}", file).into())
        };
        let words: Vec<OsString> = side.words.iter().map(fill).collect();
        let ending = scratch.run(
            &words,
            if words == side.words { &bytes } else { Explorer::INPUT },
            self.options.timeout,
            side.is_definition,
        )?;
        Ok(Some(ending).filter(|ending| ending.stop.is_none()))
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
        let (mut limits, mut host) =
            (self.unbounded.clone(), MemoryHost::with_input(Explorer::INPUT));
        (limits.steps, limits.time) = (Some(self.options.max_steps), Some(self.options.timeout));
        language.limit(limits);
        let status = match language.run(program, &RunOptions::default(), &mut host) {
            Err(failure) if failure.limit == Some(Limit::Interrupt) => return Err(failure),
            Err(failure) if failure.limit.is_some() => return Ok(None),
            outcome => outcome.unwrap_or_else(|failure| failure.exit_status()),
        };
        Ok(Some(Ending {
            status: status.into(),
            stop: None,
            output: host.output,
            errors: String::new(),
        }))
    }

    pub fn verdict(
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
            return Ok(Verdict::Agree(Some(one.output).filter(|_| one.status == 0)));
        }
        Ok(match self.run(first, file, program)?.zip(self.run(second, file, program)?) {
            // A program that reads the clock differs from itself.
            Some((again, _))
                if self.differ(&one, &again) && self.is_fickle(first, file, program, &again)? =>
            {
                Verdict::Undecided
            }
            Some((one, other)) if self.differ(&one, &other) => Verdict::Differ([one, other]),
            Some(_) => Verdict::Agree(None),
            None => Verdict::Undecided,
        })
    }

    fn is_fickle(
        &self,
        side: &Side,
        file: &str,
        program: &Source,
        earlier: &Ending,
    ) -> Result<bool, Failure> {
        Ok(self.run(side, file, program)?.is_none_or(|later| self.differ(earlier, &later)))
    }

    fn differ(&self, first: &Ending, second: &Ending) -> bool {
        (first.status == 0) != (second.status == 0)
            || !self.options.ignore_output && first.output != second.output
    }
}
