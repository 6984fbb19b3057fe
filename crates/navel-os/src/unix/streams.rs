//! The operations on open files and pipes.

use std::io::{self, IsTerminal, Seek, Write};
use std::os::fd::{BorrowedFd, RawFd};

use navel_core::{Data, Source};
use rustix::fs::{SeekFrom, seek};
use rustix::net::{RecvFlags, recv};

use super::actions::has_caught;
use super::signals::check_patience;
use super::waiting::read_some;
use crate::Mode;
use crate::operation::{Call, Need, Operation, Outcome};

pub const ALL: &[Operation] = &[
    ("open", Need::Files, open),
    ("open_text", Need::Either, open_text),
    ("pipe", Need::Either, pipe),
    ("duplicate", Need::Either, duplicate),
    ("redirect", Need::Either, redirect),
    ("close", Need::Either, close),
    ("read_line", Need::Either, |call| read(call, true)),
    ("read_all", Need::Either, |call| read(call, false)),
    ("peek", Need::Either, peek),
    // A host that has a line editor goes on from here.
    ("edit_line", Need::Either, |call| call.text(0).map(|_| Data::Boolean(false))),
    ("write", Need::Either, write),
    ("is_terminal", Need::Either, is_terminal),
];

/// A number that no descriptor can have is taken for one that is not open.
fn descriptor(call: &Call, index: usize) -> Outcome<RawFd> {
    Ok(RawFd::try_from(call.integer(index)?).unwrap_or(-1))
}

fn number(descriptor: RawFd) -> Data {
    Data::Integer(descriptor.into())
}

fn open(call: Call) -> Outcome {
    let mode = call.get(1, "`read`, `write`, `append`, `update` or `create`", |mode| match mode
        .as_text()?
    {
        b"read" => Some(Mode::Read),
        b"write" => Some(Mode::Write),
        b"append" => Some(Mode::Append),
        b"update" => Some(Mode::Update),
        b"create" => Some(Mode::Create),
        _ => None,
    })?;
    let file = call.system.open(&call.path(0)?, mode)?;
    Ok(number(call.system.descriptors.add_copy(file)?))
}

/// A descriptor that reads the given text.
fn open_text(call: Call) -> Outcome {
    let text = call.text(0)?;
    // A file, unlike a pipe, lets a child give back what it has read too far.
    #[cfg(target_os = "linux")]
    let mut file =
        std::fs::File::from(rustix::fs::memfd_create("text", rustix::fs::MemfdFlags::CLOEXEC)?);
    #[cfg(not(target_os = "linux"))]
    let mut file = tempfile::tempfile()?;
    file.write_all(text)?;
    file.rewind()?;
    Ok(number(call.system.descriptors.add_copy(file)?))
}

fn pipe(call: Call) -> Outcome {
    let ((reader, writer), descriptors) = (io::pipe()?, &mut call.system.descriptors);
    let reader = descriptors.add_copy(reader)?;
    let writer =
        descriptors.add_copy(writer).or_else(|why| descriptors.close(reader).and(Err(why)));
    Ok(Data::List(vec![number(reader), number(writer?)]))
}

fn duplicate(call: Call) -> Outcome {
    let original = descriptor(&call, 0)?;
    Ok(number(call.system.descriptors.duplicate(original)?))
}

fn redirect(call: Call) -> Outcome {
    let (from, to) = (descriptor(&call, 0)?, descriptor(&call, 1)?);
    Ok(call.system.descriptors.redirect(from, to).map(|()| Data::Nil)?)
}

fn close(call: Call) -> Outcome {
    let descriptor = descriptor(&call, 0)?;
    Ok(call.system.descriptors.close(descriptor).map(|()| Data::Nil)?)
}

/// All that is left, or one line with its line end. What follows a line stays for the next reader,
/// which may be another process: a file is wound back, and anything else is read a byte at a time.
fn read(call: Call, one_line: bool) -> Outcome {
    let descriptor = descriptor(&call, 0)?;
    let (file, input) = (call.system.descriptors.get(descriptor)?, &mut call.system.input);
    let mut bytes = Vec::new();
    let is_done = |bytes: &[u8]| one_line && bytes.ends_with(b"\n");
    while input.is_ahead_of(file) && !is_done(&bytes) {
        bytes.extend(input.next_byte(file)?);
    }
    let mut buffer = match one_line {
        false => vec![0; 16 << 10],
        true if seek(file, SeekFrom::Current(0)).is_ok() && !file.is_terminal() => vec![0; 256],
        true => vec![0],
    };
    while !is_done(&bytes) {
        let count = match read_some(file, &mut buffer) {
            Ok(0) => break,
            // Only a line that has not begun is given up for a caught signal, so nothing is lost.
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                check_patience()?;
                if one_line && bytes.is_empty() && has_caught() { Err(error)? } else { continue }
            }
            outcome => outcome?,
        };
        let line = buffer[..count].iter().position(|byte| one_line && *byte == b'\n');
        let wanted = line.map_or(count, |end| end + 1);
        if wanted < count {
            seek(file, SeekFrom::Current(wanted as i64 - count as i64))?;
        }
        bytes.extend(&buffer[..wanted]);
        if bytes.len() > Source::MAX_LEN {
            return Err(io::Error::from(io::ErrorKind::FileTooLarge).into());
        }
    }
    Ok(Data::Text(bytes))
}

/// Some of what could be read at once, which stays to be read. Of a terminal there is nothing.
fn peek(call: Call) -> Outcome {
    let (file, most) = (call.system.descriptors.get(descriptor(&call, 0)?)?, call.integer(1)?);
    let mut bytes = vec![0; most.clamp(0, Source::MAX_LEN as i64) as usize];
    let count = match seek(file, SeekFrom::Current(0)) {
        _ if call.system.input.is_ahead_of(file) || file.is_terminal() => None,
        Ok(offset) => rustix::io::pread(file, &mut bytes, offset).ok(),
        Err(_) => recv(file, &mut bytes, RecvFlags::PEEK | RecvFlags::DONTWAIT)
            .map_or_else(|_| peek_in_pipe(file, &mut bytes), |(count, _)| Some(count)),
    };
    bytes.truncate(count.unwrap_or(0));
    Ok(Data::Text(bytes))
}

/// The pipe is made to hold as much as is asked for, so that the next look can see that much.
#[cfg(target_os = "linux")]
fn peek_in_pipe(pipe: BorrowedFd, bytes: &mut [u8]) -> Option<usize> {
    use rustix::pipe::{SpliceFlags, fcntl_getpipe_size, fcntl_setpipe_size, tee};
    const LARGEST_PIPE: usize = 1 << 20;
    let (reader, writer) = io::pipe().ok()?;
    for end in [pipe, std::os::fd::AsFd::as_fd(&writer)] {
        let wanted = bytes.len().min(LARGEST_PIPE);
        (fcntl_getpipe_size(end).ok()? < wanted).then(|| fcntl_setpipe_size(end, wanted));
    }
    let count = tee(pipe, &writer, bytes.len(), SpliceFlags::NONBLOCK).ok()?;
    io::Read::read_exact(&mut &reader, &mut bytes[..count]).ok().map(|()| count)
}

#[cfg(not(target_os = "linux"))]
fn peek_in_pipe(_: BorrowedFd, _: &mut [u8]) -> Option<usize> {
    None
}

fn write(call: Call) -> Outcome {
    Ok(call.system.write(descriptor(&call, 0)?, call.text(1)?).map(|()| Data::Nil)?)
}

fn is_terminal(call: Call) -> Outcome {
    let file = call.system.descriptors.get(descriptor(&call, 0)?);
    Ok(Data::Boolean(file.is_ok_and(|file| file.is_terminal())))
}
