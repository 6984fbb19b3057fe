//! `navel check` and `navel lint`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use navel_core::{Diagnostic, Failure, FailureKind, ParseOptions};
use navel_workbench::tools;

use crate::console::Console;
use crate::json;
use crate::options::{LimitOptions, Program, ProgramOptions};
use crate::subject::Maker;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people, on standard error
    #[default]
    Text,
    /// One array of messages, on standard output
    Json,
}

#[derive(Args, Debug)]
#[command(
    override_usage = "navel check [OPTIONS] [LANG] <FILE... | -e TEXT>",
    after_help = "Examples:\n  navel check json *.json\n  navel check tiny-checked -e 'output x' --format json"
)]
pub struct Check {
    /// A bundled name, folder or .nv file; then the programs, or `-`
    #[arg(value_name = "LANG FILE")]
    words: Vec<OsString>,
    #[command(flatten)]
    program: ProgramOptions,
    /// How to give the messages
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Give each message as one line
    #[arg(long)]
    brief: bool,
    /// Show on standard error the tries, repeated work and time of each rule
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args, Debug)]
#[command(after_help = "Examples:\n  navel lint ./mylang\n  navel lint grammar.nv --format json")]
pub struct Lint {
    /// A bundled name, a folder or a .nv file
    #[arg(value_name = "LANG", default_value = ".")]
    language: PathBuf,
    /// How to give the messages
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Give each message as one line
    #[arg(long)]
    brief: bool,
}

impl Format {
    fn give(self, messages: Vec<Diagnostic>, console: &mut Console) -> Result<(), Failure> {
        match self {
            Self::Json => console.say(&json::diagnostics(&messages))?,
            Self::Text => console.report_all(messages),
        }
        Ok(())
    }
}

impl Check {
    pub fn execute(mut self, own: Option<Maker>, console: &mut Console) -> Result<u8, Failure> {
        console.is_brief = self.brief;
        let mut language = self.limits.open(own, &mut self.words)?;
        self.profile.then(|| language.start_profile(true)).transpose()?;
        let first = self.program.take(&mut self.words)?;
        let (mut status, mut all) = (0, Vec::new());
        for program in [first]
            .into_iter()
            .chain(self.words.iter().map(|path| Program::Path(Path::new(path).into())))
        {
            let source = self.program.read(program, language.decoding());
            let verdict =
                source.and_then(|source| language.check(&source, &ParseOptions::default()));
            let (its_status, messages) = match verdict {
                Ok(parse) => (u8::from(!parse.is_valid()), parse.diagnostics),
                Err(failure) => (failure.exit_status(), failure.diagnostics),
            };
            status = status.max(its_status);
            if self.format == Format::Text {
                console.report_all(messages)
            } else {
                all.extend(messages)
            }
        }
        language.show_profile(console);
        std::mem::forget(language);
        self.format.give(all, console).map(|()| status)
    }
}

impl Lint {
    pub fn execute(self, console: &mut Console) -> Result<u8, Failure> {
        console.is_brief = self.brief;
        let (status, messages) = match tools::Package::find(&self.language).and_then(tools::lint) {
            Ok(messages) => (u8::from(!messages.is_empty()), messages),
            Err(failure) => {
                (Failure::new(FailureKind::Unusable, []).exit_status(), failure.diagnostics)
            }
        };
        self.format.give(messages, console).map(|()| status)
    }
}
