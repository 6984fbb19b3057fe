//! The host that commands run programs on: the real one, with messages drawn for people.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use navel_core::engine::display;
use navel_core::{Data, Diagnostic, Failure, Host, Limit, Limits, Permissions, TraceStep};
use navel_os::{Offspring, SystemHost};

use crate::child::Stop;
use crate::prompt::editing::Editing;
use crate::render::{render, stderr_has_colour};

const MOST_MESSAGES: usize = 100;
const LONGEST_EXCERPT: usize = 60;
/// A deeper step of a derivation shows its depth as a number.
const DEEPEST_MARGIN: usize = 30;

pub struct Console {
    system: SystemHost,
    /// If set, the steps of a trace are kept here instead of being printed.
    pub recording: Option<navel_workbench::tools::Recording>,
    steps: u64,
    is_terminal: bool,
    /// Each message is one line, as `navel test` compares them.
    pub is_brief: bool,
    /// Where to tell the command that started this one of a limit that is reached.
    pub stop_file: Option<PathBuf>,
    /// What must not outlive a run that is cut short.
    offspring: Option<Offspring>,
    editing: Option<Editing>,
}

impl Console {
    pub fn new() -> Self {
        Self {
            system: SystemHost::owning_the_process(),
            recording: None,
            steps: 0,
            is_terminal: io::stdout().is_terminal(),
            is_brief: false,
            stop_file: None,
            offspring: None,
            editing: None,
        }
    }

    /// Lets the programs that run from now on use `wanted`, unless they are in the sandbox.
    pub fn grant(&mut self, wanted: Permissions, sandbox: bool) {
        self.system.grant(if sandbox { Permissions::NONE } else { wanted });
    }

    /// Lets a language that reads its own prompt have a line editor, and a history of its own.
    pub fn edit_lines_of(&mut self, language: &str) {
        self.editing = Some(Editing::new(language));
    }

    /// `limits`, for a run whose processes are to end with it at a limit or on Ctrl-C.
    pub fn supervising(&mut self, permissions: Permissions, mut limits: Limits) -> Limits {
        if permissions.processes {
            self.offspring = Some(Offspring::watch());
            limits.interrupt = Some(navel_os::end_on_signals(false));
        }
        limits
    }

    /// Cleans up after a command that `limit` has cut short.
    pub fn stop(&mut self, limit: Limit) {
        self.offspring.iter().for_each(|offspring| offspring.end(limit));
        self.child_has_reached(limit);
    }

    pub fn report_all(&mut self, diagnostics: Vec<Diagnostic>) {
        let surplus = diagnostics.len().saturating_sub(MOST_MESSAGES);
        diagnostics.into_iter().take(MOST_MESSAGES).for_each(|diagnostic| self.report(diagnostic));
        if surplus > 0 {
            self.remark(&format!("and {surplus} more"));
        }
    }

    /// Writes lines of results, for people.
    pub fn say(&mut self, lines: &str) -> Result<(), Failure> {
        self.write((display::lines(lines) + "\n").as_bytes()).map_err(output_failure)
    }

    /// Writes results that must stay as they are, unless a terminal is to get them.
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let shown = self.is_terminal.then(|| display::lines(bytes));
        self.write(shown.as_ref().map_or(bytes, String::as_bytes)).map_err(output_failure)
    }

    /// Writes a line that is not a result.
    pub fn remark(&mut self, line: &str) {
        self.write_error((display::lines(line) + "\n").as_bytes()).ok();
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.flush().map_err(output_failure)
    }
}

/// A closed pipe is a failure with nothing to say, which ends the run quietly.
fn output_failure(error: io::Error) -> Failure {
    if let Some(limit) = navel_os::limit_in(&error) {
        return limit.into();
    }
    let message = (error.kind() != io::ErrorKind::BrokenPipe)
        .then(|| Diagnostic::error(format!("cannot write: {error}")));
    Failure::new(navel_core::FailureKind::Runtime, message)
}

impl Host for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.recording.iter_mut().for_each(|recording| recording.output(bytes));
        self.system.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.system.flush()
    }

    fn write_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.system.write_error(bytes)
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        self.system.read_byte()
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        let text = if self.is_brief {
            format!("{diagnostic}\n")
        } else {
            render(&diagnostic, stderr_has_colour())
        };
        self.write_error(text.as_bytes()).ok();
    }

    fn trace(&mut self, step: TraceStep) {
        if let Some(recording) = &mut self.recording {
            return recording.step(step);
        }
        if let Some((depth, judgment)) = step.depth.zip(step.term.as_ref()) {
            let margin = match depth {
                ..=DEEPEST_MARGIN => "  ".repeat(depth),
                _ => format!("{depth:>0$} ", 2 * DEEPEST_MARGIN),
            };
            return self.remark(&display::line(format!("{margin}{judgment}   by {}", step.rules)));
        }
        self.steps += 1;
        let detail = match (&step.term, &step.program) {
            (Some(term), _) => format!("\n      {}", display::line(term)),
            (_, Some(place)) => {
                format!("  {place}  {}", excerpt(&place.source().bytes()[place.span()]))
            }
            _ => String::new(),
        };
        self.remark(&format!("{:>4}  {}{detail}", self.steps, display::line(step.rules)));
    }

    fn child_has_reached(&mut self, limit: Limit) {
        self.stop_file.iter().for_each(|file| Stop::record(limit, file));
    }

    fn perform(&mut self, operation: &str, arguments: &[Data]) -> Result<Data, String> {
        let outcome = self.system.perform(operation, arguments)?;
        let edited = match (operation, arguments, &mut self.editing) {
            ("edit_line", [prompt], Some(editing)) if outcome == Data::Boolean(false) => {
                prompt.as_text().and_then(|prompt| editing.line(prompt))
            }
            _ => None,
        };
        Ok(edited.unwrap_or(outcome))
    }
}

/// The start of a text, on one line.
pub fn excerpt(bytes: &[u8]) -> String {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(8 * LONGEST_EXCERPT)]);
    let line = display::line(start.split_whitespace().collect::<Vec<_>>().join(" "));
    let cut = line.chars().count() > LONGEST_EXCERPT || start.len() < bytes.len();
    line.chars().take(LONGEST_EXCERPT).chain(cut.then_some('…')).collect()
}
