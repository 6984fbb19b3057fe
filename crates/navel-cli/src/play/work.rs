//! The worker: a process that does one thing for the page, in the sandbox and under limits.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::time::{Duration, Instant};

use navel_core::{Data, Source, TraceStep};
use navel_core::{Diagnostic, Failure, Host, Language, Limit, Limits, ParseOptions, RunOptions};
use navel_workbench::Plugin;
use navel_workbench::tools::{self, Explorer, Lexicon, Package, Recording, Selection};
use navel_workbench::tools::{Style, Styles};
use serde::Deserialize;
use serde_json::{Value, json};

use super::offer::Offer;
use crate::console::Console;
use crate::options::misuse;
use crate::render::render;

const MOST_MEMORY: usize = 256 << 20;
const MOST_OUTPUT: usize = 200_000;
const MOST_MESSAGES: usize = 20;
const PROGRAMS: usize = 6;
const PROGRAM_SIZE: usize = 40;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Task {
    Check,
    Run,
    Trace,
    Lint,
    Diagrams,
    Generate,
}

impl Task {
    pub fn time(self) -> Duration {
        Duration::from_secs(if matches!(self, Self::Generate) { 10 } else { 3 })
    }
}

#[derive(Deserialize)]
pub struct Work {
    pub task: Task,
    language: usize,
    /// The text of the definition's files, by their names.
    files: HashMap<String, String>,
    program: String,
    input: String,
    seed: u64,
}

pub fn serve_one(offers: &[Offer], console: &mut Console) -> Result<u8, Failure> {
    let work: Work = serde_json::from_reader(io::stdin().lock())
        .map_err(|error| misuse(format!("this describes no work: {error}")))?;
    let answer = work.answer(offers).unwrap_or_else(|failure| failed(&failure));
    console.put(answer.to_string().as_bytes()).map(|()| 0)
}

/// Every answer has `messages`, and one that has failed has nothing else.
pub fn failed(failure: &Failure) -> Value {
    json!({ "messages": messages(&reworded(failure)) })
}

/// The usual words for a limit name options that the page does not have.
fn reworded(failure: &Failure) -> Vec<Diagnostic> {
    let mut all = failure.diagnostics.clone();
    let message = match failure.limit {
        Some(Limit::Time(time)) => format!("this has not ended in {time:?}, and may be looping"),
        Some(Limit::Memory(most)) => format!("this needs more than {} MiB", most >> 20),
        _ => return all,
    };
    all.last_mut().into_iter().for_each(|last| last.message.clone_from(&message));
    all
}

fn messages(all: &[Diagnostic]) -> Value {
    let message = |diagnostic: &Diagnostic| {
        let labels = diagnostic.labels.iter().map(|label| &label.location);
        let places = diagnostic.location.iter().chain(labels).map(|place| {
            json!({ "file": place.source().name(), "start": place.span().start, "end": place.span().end })
        });
        json!({
            "severity": diagnostic.severity.to_string(),
            "text": render(diagnostic, false),
            "places": Value::from_iter(places),
        })
    };
    all.iter().take(MOST_MESSAGES).map(message).collect()
}

pub fn colours(styles: Styles) -> Value {
    let colour = |(span, style): (std::ops::Range<usize>, Style)| json!({ "start": span.start, "end": span.end, "kind": Style::NAMES[style as usize] });
    styles.into_iter().map(colour).collect()
}

impl Work {
    fn answer(&self, offers: &[Offer]) -> Result<Value, Failure> {
        let (mut limits, package) = (Limits::default(), self.package(offers)?);
        (limits.memory, limits.time) = (Some(MOST_MEMORY), Some(self.task.time()));
        limits.since = Some(Instant::now());
        let load = |package| Plugin::builder().limits(limits.clone()).unpack(package);
        match self.task {
            Task::Check => self.check(&mut load(package)?),
            Task::Run => self.run(&mut load(package)?, false),
            Task::Trace => self.run(&mut load(package)?, true),
            Task::Lint => Ok(json!({ "messages": messages(&tools::lint(package)?) })),
            Task::Diagrams => Ok(json!({ "messages": [], "page": tools::grammar_page(package)? })),
            Task::Generate => self.generate(&mut load(package)?, limits.clone()),
        }
    }

    fn package(&self, offers: &[Offer]) -> Result<Package, Failure> {
        let offer = Offer::numbered(offers, self.language)?;
        let mut package = offer.package()?;
        package.is_sandboxed = true;
        for source in offer.files()?.into_iter().map(|file| file.source) {
            if let Some(text) = self.files.get(source.name()) {
                let edited = Source::new(source.name(), text.as_str());
                package.edit(&edited.with_path(source.path().map(Into::into)));
            }
        }
        Ok(package)
    }

    /// For a binary language, each character stands for a byte.
    fn program(&self, language: &Plugin) -> Result<Source, Failure> {
        let decoding = language.decoding();
        Ok(decoding.decode("program", decoding.encode(self.program.as_bytes()))?.with_path(None))
    }

    fn check(&self, language: &mut Plugin) -> Result<Value, Failure> {
        let (program, mut lexicon) = (self.program(language)?, Lexicon::of(language));
        let parse = language.check(&program, &ParseOptions::with_tree())?;
        Ok(json!({
            "messages": messages(&parse.diagnostics),
            "colours": colours(lexicon.styles(&program, Some(&parse))),
            "tree": parse.tree.as_ref().map(tools::tree_data),
        }))
    }

    fn run(&self, language: &mut Plugin, is_traced: bool) -> Result<Value, Failure> {
        let (program, mut options) = (self.program(language)?, RunOptions::default());
        options.trace = is_traced;
        let mut host = Onlooker { input: self.input.bytes().collect(), ..Onlooker::default() };
        let outcome = language.run(&program, &options, &mut host);
        let failure = outcome.as_ref().err();
        host.reports.extend(failure.into_iter().flat_map(reworded));
        Ok(json!({
            "messages": messages(&host.reports),
            "output": String::from_utf8_lossy(&host.output),
            "status": outcome.as_ref().ok(),
            "trace": is_traced.then(|| host.recording.data(&program, failure)),
        }))
    }

    /// As many programs as there is time for.
    fn generate(&self, language: &mut Plugin, limits: Limits) -> Result<Value, Failure> {
        let mut selection = Selection::new(Some(language), limits, self.seed, PROGRAM_SIZE)?;
        let first = selection.next(language)?;
        let others = (1..PROGRAMS).map_while(|_| selection.next(language).ok());
        let text = |program: Source| String::from_utf8_lossy(program.bytes()).into_owned();
        let programs = Vec::from_iter([first].into_iter().chain(others).map(text));
        let input = String::from_utf8_lossy(Explorer::INPUT);
        Ok(json!({ "messages": [], "generated": { "programs": programs, "input": input } }))
    }
}

/// A host with no files or processes, which keeps what a program writes, on either stream.
#[derive(Default)]
struct Onlooker {
    input: VecDeque<u8>,
    output: Vec<u8>,
    reports: Vec<Diagnostic>,
    recording: Recording,
}

impl Host for Onlooker {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let kept = &bytes[..bytes.len().min(MOST_OUTPUT - self.output.len())];
        self.output.extend(kept);
        self.recording.output(kept);
        match kept.len() == bytes.len() {
            true => Ok(()),
            false => Err(io::Error::other("there is more output than the page will show")),
        }
    }

    fn write_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(bytes)
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.pop_front())
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.reports.extend((self.reports.len() < MOST_MESSAGES / 2).then_some(diagnostic));
    }

    fn trace(&mut self, step: TraceStep) {
        self.recording.step(step);
    }

    fn perform(&mut self, operation: &str, _: &[Data]) -> Result<Data, String> {
        Err(format!(
            "`{operation}` needs files or processes: `navel run` grants them, but not this page"
        ))
    }
}
