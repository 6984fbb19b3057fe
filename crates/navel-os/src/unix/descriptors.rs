//! Open files and pipes. Every descriptor made here is 10 or more and is closed by `execute`, so
//! it is out of the way of those that a script names; only `redirect` makes one that is inherited.

use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

use libc::c_int;
use navel_core::{Data, Source};

use super::{c_string, checked};
use crate::operation::{Arguments, Need, Operation, Outcome};

const FIRST_PRIVATE: c_int = 10;

pub const ALL: &[Operation] = &[
    ("open", Need::Files, open),
    ("open_text", Need::Either, open_text),
    ("pipe", Need::Either, pipe),
    ("duplicate", Need::Either, |arguments| private_copy(descriptor(arguments, 0)?)),
    ("redirect", Need::Either, redirect),
    ("close", Need::Either, close),
    ("read_line", Need::Either, read_line),
    ("read_all", Need::Either, read_all),
    ("write", Need::Either, write),
    ("is_terminal", Need::Either, is_terminal),
];

/// A number that no descriptor can have is given to the system as one that is not open.
fn descriptor(arguments: Arguments, index: usize) -> Outcome<c_int> {
    Ok(c_int::try_from(arguments.integer(index)?).unwrap_or(-1))
}

fn private_copy(descriptor: c_int) -> Outcome {
    // SAFETY: the call takes only integers.
    Ok(Data::Integer(
        checked(unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, FIRST_PRIVATE) })?.into(),
    ))
}

fn open(arguments: Arguments) -> Outcome {
    use libc::{O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY};
    let flags = arguments.get(1, "`read`, `write`, `append`, `update` or `create`", |mode| {
        match mode.as_text()? {
            b"read" => Some(O_RDONLY),
            b"write" => Some(O_WRONLY | O_CREAT | O_TRUNC),
            b"append" => Some(O_WRONLY | O_CREAT | O_APPEND),
            b"update" => Some(O_RDWR | O_CREAT),
            b"create" => Some(O_WRONLY | O_CREAT | O_EXCL),
            _ => None,
        }
    })?;
    let path = c_string(arguments.text(0)?);
    // SAFETY: the path ends in a zero byte, and the new descriptor is nobody else's.
    let opened = unsafe {
        OwnedFd::from_raw_fd(checked(libc::open(path.as_ptr(), flags | libc::O_CLOEXEC, 0o666))?)
    };
    private_copy(opened.as_raw_fd())
}

/// A descriptor that reads the given text.
fn open_text(arguments: Arguments) -> Outcome {
    let text = arguments.text(0)?;
    // A file, unlike a pipe, lets a child give back what it has read too far.
    #[cfg(target_os = "linux")]
    // SAFETY: the name ends in a zero byte, and the new descriptor is nobody else's.
    let mut file = unsafe {
        std::fs::File::from_raw_fd(checked(libc::memfd_create(
            c"text".as_ptr(),
            libc::MFD_CLOEXEC,
        ))?)
    };
    #[cfg(not(target_os = "linux"))]
    let mut file = tempfile::tempfile()?;
    file.write_all(text)?;
    file.rewind()?;
    private_copy(file.as_raw_fd())
}

fn pipe(_: Arguments) -> Outcome {
    let (reader, writer) = io::pipe()?;
    let reader = private_copy(reader.as_raw_fd())?;
    match private_copy(writer.as_raw_fd()) {
        Ok(writer) => Ok(Data::List(vec![reader, writer])),
        Err(problem) => close(Arguments(&[reader])).and(Err(problem)),
    }
}

fn redirect(arguments: Arguments) -> Outcome {
    let (from, to) = (descriptor(arguments, 0)?, descriptor(arguments, 1)?);
    // SAFETY: the calls take only integers. `dup2` on to itself would leave close-on-exec set.
    checked(unsafe {
        if from == to { libc::fcntl(to, libc::F_SETFD, 0) } else { libc::dup2(from, to) }
    })?;
    Ok(Data::Nil)
}

fn close(arguments: Arguments) -> Outcome {
    // SAFETY: Rust holds no descriptor of its own while a program runs, but for the standard three,
    // which it expects may be closed.
    checked(unsafe { libc::close(descriptor(arguments, 0)?) })?;
    Ok(Data::Nil)
}

/// Reads at most `most` more bytes on to the end of `bytes`, and says how many there were.
fn read_some(descriptor: c_int, bytes: &mut Vec<u8>, most: usize) -> io::Result<usize> {
    if bytes.len() > Source::MAX_LEN {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    bytes.reserve(most);
    // SAFETY: there is room for `most` more bytes, and the call says how many it has filled in.
    unsafe {
        let count =
            checked(libc::read(descriptor, bytes.as_mut_ptr().add(bytes.len()).cast(), most))?
                as usize;
        bytes.set_len(bytes.len() + count);
        Ok(count)
    }
}

/// A line with its line end. What follows stays for the next reader, which may be another
/// process: a file is wound back, and anything else is read a byte at a time.
fn read_line(arguments: Arguments) -> Outcome {
    let (descriptor, mut line) = (descriptor(arguments, 0)?, Vec::new());
    let wind_back = |bytes: usize| {
        // SAFETY: the call takes only integers.
        checked(unsafe { libc::lseek(descriptor, -(bytes as libc::off_t), libc::SEEK_CUR) })
    };
    let most = if wind_back(0).is_ok() && is_terminal(arguments)? == Data::Boolean(false) {
        256
    } else {
        1
    };
    loop {
        let (start, count) = (line.len(), read_some(descriptor, &mut line, most)?);
        let end =
            line[start..].iter().position(|byte| *byte == b'\n').map(|offset| start + offset + 1);
        if let Some(end) = end.filter(|end| *end < line.len()) {
            wind_back(line.len() - end)?;
            line.truncate(end);
        }
        if count == 0 || end.is_some() {
            return Ok(Data::Text(line));
        }
    }
}

fn read_all(arguments: Arguments) -> Outcome {
    let (descriptor, mut bytes) = (descriptor(arguments, 0)?, Vec::new());
    while read_some(descriptor, &mut bytes, 64 << 10)? > 0 {}
    Ok(Data::Text(bytes))
}

fn write(arguments: Arguments) -> Outcome {
    let (descriptor, mut rest) = (descriptor(arguments, 0)?, arguments.text(1)?);
    while !rest.is_empty() {
        // SAFETY: the pointer and length are those of a slice.
        rest = &rest[checked(unsafe { libc::write(descriptor, rest.as_ptr().cast(), rest.len()) })?
            as usize..];
    }
    Ok(Data::Nil)
}

fn is_terminal(arguments: Arguments) -> Outcome {
    // SAFETY: the call takes only an integer.
    Ok(Data::Boolean(unsafe { libc::isatty(descriptor(arguments, 0)?) } == 1))
}
