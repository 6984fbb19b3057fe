//! What every operation has in common: its arguments, and how it fails.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use navel_core::Data;
#[cfg(unix)]
use rustix::io::Errno;

use crate::system::System;

/// A name, the permission that it takes, and the code.
pub type Operation = (&'static str, Need, fn(Call) -> Outcome);
pub type Outcome<T = Data> = Result<T, Problem>;

#[derive(Clone, Copy)]
#[cfg_attr(not(unix), allow(dead_code))]
pub enum Need {
    Files,
    Processes,
    Either,
}

pub enum Problem {
    /// The system said no, which the program is told.
    System(io::Error),
    /// The arguments are wrong, which ends the run.
    Misuse(String),
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::System(error)
    }
}

#[cfg(unix)]
impl From<Errno> for Problem {
    fn from(error: Errno) -> Self {
        Self::System(error.into())
    }
}

pub struct Call<'a> {
    pub arguments: &'a [Data],
    pub system: &'a mut System,
}

impl<'a> Call<'a> {
    pub fn get<T>(
        &self,
        index: usize,
        needed: &str,
        read: impl FnOnce(&'a Data) -> Option<T>,
    ) -> Outcome<T> {
        let misuse = || Problem::Misuse(format!("{needed} as argument {}", index + 1));
        self.arguments.get(index).and_then(read).ok_or_else(misuse)
    }

    pub fn text(&self, index: usize) -> Outcome<&'a [u8]> {
        self.get(index, "a string", Data::as_text)
    }

    pub fn integer(&self, index: usize) -> Outcome<i64> {
        let read = |data: &Data| if let Data::Integer(n) = *data { Some(n) } else { None };
        self.get(index, "an integer", read)
    }

    pub fn boolean(&self, index: usize) -> Outcome<bool> {
        let read = |data: &Data| if let Data::Boolean(b) = *data { Some(b) } else { None };
        self.get(index, "a boolean", read)
    }

    pub fn path(&self, index: usize) -> Outcome<PathBuf> {
        Ok(crate::path_of(without_zero(self.text(index)?)?))
    }
}

/// The system would take a zero byte for the end of the text, and so use another name.
pub fn without_zero(text: &[u8]) -> io::Result<&[u8]> {
    let error = || io::Error::new(ErrorKind::InvalidInput, "a name or argument holds a zero byte");
    if text.contains(&0) { Err(error()) } else { Ok(text) }
}

pub fn field(tag: &str, content: Data) -> Data {
    Data::Field(tag.into(), Box::new(content))
}

/// `[failed reason:message:]`, where the reason is a word for programs to test.
pub fn failure(error: &io::Error) -> Data {
    let reason = match error.kind() {
        ErrorKind::NotFound => "missing",
        ErrorKind::PermissionDenied => "denied",
        ErrorKind::AlreadyExists => "exists",
        ErrorKind::IsADirectory => "folder",
        ErrorKind::NotADirectory => "not_folder",
        ErrorKind::BrokenPipe => "broken_pipe",
        ErrorKind::Interrupted => "interrupted",
        _ if crate::limit_in(error).is_some() => "interrupted",
        #[cfg(unix)]
        _ if Errno::from_io_error(error) == Some(Errno::NOEXEC) => "not_program",
        #[cfg(unix)]
        _ if Errno::from_io_error(error) == Some(Errno::BADF) => "closed",
        _ => "other",
    };
    field("failed", Data::List(vec![reason.into(), crate::reason(error).as_str().into()]))
}
