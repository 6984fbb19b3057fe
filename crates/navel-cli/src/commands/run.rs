//! `navel eval`, `navel run` and `navel repl`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use navel_core::{Failure, Limit, Limits, Permissions, RunOptions};
use navel_workbench::tools::{self, Recording, Session};
use navel_workbench::{Decoding, Plugin};

use crate::child::Stop;
use crate::claim::take_language;
use crate::console::Console;
use crate::options::{LimitOptions, Program, ProgramOptions};
use crate::subject::{Maker, Opened, Subject};
use crate::{prompt, save};

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel eval script.nv\n  navel eval -e 'power 2 100;'")]
pub struct Eval {
    /// A file of Navel, or `-`; then arguments for it
    #[arg(value_name = "PROGRAM")]
    words: Vec<OsString>,
    #[command(flatten)]
    program: ProgramOptions,
    /// Grant no access to files or processes
    #[arg(long)]
    sandbox: bool,
    /// Give each message as one line
    #[arg(long)]
    brief: bool,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args, Debug, Default)]
#[command(
    override_usage = "navel run [OPTIONS] [LANG] <PROGRAM | -e TEXT> [--] [ARG]...",
    after_help = "Examples:\n  navel run binary -e 1001\n  navel run count.tiny\n  navel run --trace tiny -e 'output 1 + 2'\n  navel run ./mylang program -- --its-own-flag"
)]
pub struct Run {
    /// A bundled name, folder or .nv file; a program or `-`; then arguments for it
    #[arg(value_name = "LANG PROGRAM ARG", allow_negative_numbers = true)]
    words: Vec<OsString>,
    #[command(flatten)]
    program: ProgramOptions,
    /// Grant no access to files or processes, whatever the manifest declares
    #[arg(long)]
    sandbox: bool,
    /// Show each step on standard error
    #[arg(long)]
    trace: bool,
    /// Write the steps as a web page
    #[arg(long, value_name = "FILE.html")]
    trace_out: Option<PathBuf>,
    /// Show on standard error where the time has gone, and what has not been specialised
    #[arg(long)]
    profile: bool,
    /// Give each message as one line
    #[arg(long)]
    brief: bool,
    /// How `navel test --coverage` learns what a run has reached
    #[arg(long, hide = true)]
    coverage_out: Option<PathBuf>,
    /// How `navel test` and `navel compare` learn that a limit has cut a run short
    #[arg(long, hide = true)]
    stop_out: Option<PathBuf>,
    /// How an executable with a language of its own runs the other side of a comparison
    #[arg(long, hide = true)]
    defined: bool,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel repl tiny\n  navel repl ./mylang")]
#[group(skip)]
pub struct Repl {
    /// Grant no access to files or processes, whatever the manifest declares
    #[arg(long)]
    sandbox: bool,
}

fn bytes_of(words: Vec<OsString>) -> Vec<Vec<u8>> {
    words.into_iter().map(OsString::into_encoded_bytes).collect()
}

impl Eval {
    pub fn execute(mut self, console: &mut Console) -> Result<u8, Failure> {
        console.is_brief = self.brief;
        let limits = console.supervising(Permissions::ALL, self.limits.start());
        let source = self.program.read(self.program.take(&mut self.words)?, Decoding::default())?;
        let mut session = Session::default();
        session.limit(limits);
        session.arguments = bytes_of(self.words);
        console.grant(Permissions::ALL, self.sandbox);
        let status = session.run(&source, console);
        // Freeing a large heap just before the process ends would only waste time.
        std::mem::forget(session);
        Ok(status?.unwrap_or(0))
    }
}

impl Run {
    /// For a stand-alone interpreter, which has no options of its own.
    pub fn plain(words: Vec<OsString>, text: Option<OsString>) -> Self {
        Self {
            words,
            program: ProgramOptions { text, ..ProgramOptions::default() },
            ..Self::default()
        }
    }

    pub fn execute(mut self, own: Option<Maker>, console: &mut Console) -> Result<u8, Failure> {
        console.is_brief = self.brief;
        console.stop_file = self.stop_out.take().and_then(|path| std::path::absolute(path).ok());
        let limits = self.limits.start();
        let mut language = match own.filter(|_| !self.defined) {
            Some(make) => open_own(make, limits, console),
            None => self.open_defined(limits, console)?.into(),
        };
        let coverage = self.coverage_out.take();
        self.profile.then(|| language.start_profile(false)).transpose()?;
        let outcome = self.execute_in(&mut language, console);
        language.show_profile(console);
        if let Some((path, plugin)) = coverage.zip(language.plugin()) {
            save::replace(&path, tools::reached(plugin).as_bytes(), false)?;
        }
        std::mem::forget(language);
        outcome
    }

    fn open_defined(&mut self, limits: Limits, console: &mut Console) -> Result<Plugin, Failure> {
        let (package, warning) = take_language(&mut self.words)?;
        console.report_all(Vec::from_iter(warning.filter(|_| !self.sandbox)));
        let builder =
            Plugin::builder().limits(console.supervising(package.manifest.permissions(), limits));
        if self.coverage_out.is_some() { builder.measuring_coverage() } else { builder }
            .unpack(package)
    }

    pub fn execute_in(
        mut self,
        language: &mut Opened,
        console: &mut Console,
    ) -> Result<u8, Failure> {
        let program = self.program.take(&mut self.words)?;
        let mut options = RunOptions::default();
        (options.arguments, options.trace) =
            (bytes_of(self.words), self.trace || self.trace_out.is_some());
        language.grant(console, self.sandbox);
        if matches!(&program, Program::Path(path) if path == "-")
            && self.trace_out.is_none()
            && let Some(outcome) = language.run_input(false, &options, console)
        {
            return outcome;
        }
        let source = self.program.read(program, language.decoding())?;
        let Some(page) = self.trace_out else { return language.run(&source, &options, console) };
        let definition = language.paths().iter().map(PathBuf::as_path);
        save::refuse_inputs(&page, definition.chain(source.path()).chain(["/dev/stdin".as_ref()]))?;
        // The program may change folder.
        let page = std::path::absolute(&page).unwrap_or(page);
        console.recording = Some(Recording::default());
        let outcome = language.run(&source, &options, console);
        let recording = console.recording.take().unwrap_or_default();
        let text = recording.page(language.name(), &source, outcome.as_ref().err());
        // The page may be going to standard output too.
        console.finish().ok();
        save::replace(&page, text.as_bytes(), false)?;
        outcome
    }
}

/// A language in Rust need not heed its limits, so a thread ends one that is well past its time. One
/// that may fork gets no thread.
fn open_own(make: Maker, limits: Limits, console: &mut Console) -> Opened {
    let mut language = make();
    if let Some(time) = limits.time.filter(|_| !language.permissions().processes) {
        let stop_file = console.stop_file.clone();
        std::thread::spawn(move || {
            std::thread::sleep(time + time / 8);
            let failure = Failure::from(Limit::Time(time));
            stop_file.inspect(|file| Stop::record(Limit::Time(time), file));
            eprintln!("{failure}");
            std::process::exit(failure.exit_status().into())
        });
    }
    language.limit(console.supervising(language.permissions(), limits));
    Opened::Own(language)
}

impl Repl {
    pub fn execute(self, subject: Subject, console: &mut Console) -> Result<u8, Failure> {
        let mut language = subject.open(Limits::default())?;
        language.grant(console, self.sandbox);
        prompt::language::converse(&mut language, console)
    }
}
