//! What every operation has in common: its arguments, and how it fails.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use navel_core::Data;

/// A name, the permission that it takes, and the code.
pub type Operation = (&'static str, Need, fn(Arguments) -> Outcome);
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

#[derive(Clone, Copy)]
pub struct Arguments<'a>(pub &'a [Data]);

impl<'a> Arguments<'a> {
    pub fn get<T>(
        self,
        index: usize,
        needed: &str,
        read: impl FnOnce(&'a Data) -> Option<T>,
    ) -> Outcome<T> {
        let misuse = || Problem::Misuse(format!("{needed} as argument {}", index + 1));
        self.0.get(index).and_then(read).ok_or_else(misuse)
    }

    pub fn text(self, index: usize) -> Outcome<&'a [u8]> {
        self.get(index, "a string", Data::as_text)
    }

    pub fn integer(self, index: usize) -> Outcome<i64> {
        self.get(
            index,
            "an integer",
            |data| if let Data::Integer(n) = data { Some(*n) } else { None },
        )
    }

    pub fn boolean(self, index: usize) -> Outcome<bool> {
        self.get(
            index,
            "a boolean",
            |data| if let Data::Boolean(b) = data { Some(*b) } else { None },
        )
    }

    pub fn path(self, index: usize) -> Outcome<PathBuf> {
        #[cfg(unix)]
        return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(
            self.text(index)?,
        )
        .into());
        #[cfg(not(unix))]
        return Ok(String::from_utf8_lossy(self.text(index)?).into_owned().into());
    }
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
        #[cfg(unix)]
        _ if error.raw_os_error() == Some(libc::ENOEXEC) => "not_program",
        #[cfg(unix)]
        _ if error.raw_os_error() == Some(libc::EBADF) => "closed",
        _ => "other",
    };
    let message = error.to_string();
    let message = message.split(" (os error").next().unwrap_or(&message);
    field("failed", Data::List(vec![reason.into(), message.into()]))
}
