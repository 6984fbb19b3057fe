//! The host that commands run programs on: the real one, with messages drawn for people.

use std::io;

use navel_core::{Data, Diagnostic, Failure, Host, Permissions, TraceStep};
use navel_os::SystemHost;

use crate::render::{render, stderr_has_colour, visible_text};

const MOST_MESSAGES: usize = 100;
const LONGEST_EXCERPT: usize = 60;

pub struct Console {
    system: SystemHost,
    /// If set, the steps of a trace are kept here instead of being printed.
    pub recording: Option<navel_workbench::tools::Recording>,
    steps: u64,
    /// Each message is one line, as `navel test` compares them.
    pub is_brief: bool,
}

impl Console {
    pub fn new() -> Self {
        Self {
            system: SystemHost::new(Permissions::NONE),
            recording: None,
            steps: 0,
            is_brief: false,
        }
    }

    /// Lets the programs that run from now on use `wanted`, unless they are in the sandbox.
    pub fn grant(&mut self, wanted: Permissions, sandbox: bool) {
        self.system = SystemHost::new(if sandbox { Permissions::NONE } else { wanted });
    }

    pub fn report_all(&mut self, diagnostics: Vec<Diagnostic>) {
        let surplus = diagnostics.len().saturating_sub(MOST_MESSAGES);
        diagnostics.into_iter().take(MOST_MESSAGES).for_each(|diagnostic| self.report(diagnostic));
        if surplus > 0 {
            self.remark(&format!("and {surplus} more"));
        }
    }

    /// Writes a line of results.
    pub fn say(&mut self, line: &str) -> Result<(), Failure> {
        self.put(format!("{line}\n").as_bytes())
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.write(bytes).map_err(output_failure)
    }

    /// Writes a line that is not a result.
    pub fn remark(&mut self, line: &str) {
        self.write_error(format!("{line}\n").as_bytes()).ok();
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.flush().map_err(output_failure)
    }
}

/// A closed pipe is a failure with nothing to say, which ends the run quietly.
fn output_failure(error: io::Error) -> Failure {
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
        self.steps += 1;
        let detail = match (&step.term, &step.program) {
            (Some(term), _) => format!("\n      {}", visible_text(term.as_bytes())),
            (_, Some(place)) => {
                format!("  {place}  {}", excerpt(&place.source().bytes()[place.span()]))
            }
            _ => String::new(),
        };
        self.remark(&format!("{:>4}  {}{detail}", self.steps, visible_text(step.rules.as_bytes())));
    }

    fn perform(&mut self, operation: &str, arguments: &[Data]) -> Result<Data, String> {
        self.system.perform(operation, arguments)
    }
}

/// The start of a text, on one line.
pub fn excerpt(bytes: &[u8]) -> String {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(8 * LONGEST_EXCERPT)]);
    let line = visible_text(start.split_whitespace().collect::<Vec<_>>().join(" ").as_bytes());
    let cut = line.chars().count() > LONGEST_EXCERPT || start.len() < bytes.len();
    line.chars().take(LONGEST_EXCERPT).chain(cut.then_some('…')).collect()
}
