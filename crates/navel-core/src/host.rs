//! The one interface through which a running program affects the world.

use std::collections::VecDeque;
use std::io;

use crate::{Diagnostic, Limit, Location};

/// What a language may reach besides its standard streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Permissions {
    /// Reading and writing files and folders.
    pub files: bool,
    /// Starting programs, and the descriptors and environment that they inherit.
    pub processes: bool,
}

impl Permissions {
    /// Only the standard streams.
    pub const NONE: Self = Self { files: false, processes: false };
    /// Everything.
    pub const ALL: Self = Self { files: true, processes: true };
}

/// Plain data, as passed between Navel and Rust.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Data {
    /// `()`, which is also the empty string and the empty list.
    Nil,
    /// `true` or `false`.
    Boolean(bool),
    /// An integer that fits 64 bits.
    Integer(i64),
    /// A float.
    Float(f64),
    /// A string or a character.
    Text(Vec<u8>),
    /// A list that is not a string.
    List(Vec<Data>),
    /// A field: its tag and content.
    Field(String, Box<Data>),
}

impl Data {
    /// The bytes of a string, which may be empty.
    pub fn as_text(&self) -> Option<&[u8]> {
        match self {
            Self::Nil => Some(&[]),
            Self::Text(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The items of a list, which may be empty.
    pub fn as_list(&self) -> Option<&[Self]> {
        match self {
            Self::Nil => Some(&[]),
            Self::List(items) => Some(items),
            _ => None,
        }
    }
}

impl From<&str> for Data {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// One step of an evaluation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceStep {
    /// The equation or reduction rules that made the step.
    pub rules: String,
    /// Where they are written.
    pub definition: Option<Location>,
    /// The piece of the program that they handled.
    pub program: Option<Location>,
    /// For a small-step semantics, the term that results.
    pub term: Option<String>,
    /// For a step of a derivation, whose `term` is a judgment: how many judgments it is a premise of.
    pub depth: Option<usize>,
}

/// The world, as a running program sees it.
pub trait Host {
    /// Writes to standard output. An error ends the run; a broken pipe does so quietly.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Passes on any output that is being held back.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Writes to standard error.
    fn write_error(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// The next byte of standard input, or `None` at its end.
    fn read_byte(&mut self) -> io::Result<Option<u8>>;

    /// Shows a message that does not end the run.
    fn report(&mut self, diagnostic: Diagnostic);

    /// Takes a step of a traced run.
    fn trace(&mut self, _step: TraceStep) {}

    /// Learns that a limit is ending a process that the program has forked.
    #[doc(hidden)]
    fn child_has_reached(&mut self, _limit: Limit) {}

    /// Answers what the library asks of the tool that is running a program. `None` ends the run.
    #[doc(hidden)]
    fn consult(&mut self, _topic: &str, _details: &Data) -> Option<Data> {
        Some(Data::Boolean(false))
    }

    /// Performs an operation on files or processes, or says why it may not be performed.
    fn perform(&mut self, operation: &str, _arguments: &[Data]) -> Result<Data, String> {
        Err(format!("`{operation}` needs access to files or processes, and none is granted here"))
    }
}

/// A host that touches nothing: its streams are buffers, and it has no files or processes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MemoryHost {
    /// What is left of standard input.
    pub input: VecDeque<u8>,
    /// What was written to standard output.
    pub output: Vec<u8>,
    /// What was written to standard error.
    pub errors: Vec<u8>,
    /// The messages that were reported.
    pub reports: Vec<Diagnostic>,
}

impl MemoryHost {
    const MOST_OUTPUT: usize = 256 << 20;

    /// A host whose standard input holds `input`.
    pub fn with_input(input: impl Into<Vec<u8>>) -> Self {
        Self { input: input.into().into(), ..Self::default() }
    }

    fn append(buffer: &mut Vec<u8>, bytes: &[u8]) -> io::Result<()> {
        if buffer.len() + bytes.len() > Self::MOST_OUTPUT {
            return Err(io::Error::other("there is too much output to keep"));
        }
        buffer.extend_from_slice(bytes);
        Ok(())
    }
}

impl Host for MemoryHost {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        Self::append(&mut self.output, bytes)
    }

    fn write_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        Self::append(&mut self.errors, bytes)
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.pop_front())
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.reports.push(diagnostic);
    }
}
