//! Opening, reading and writing that last as long as they must, but not past a time limit or
//! Ctrl-C. The standard library's would try again for ever.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::OFlags;
use rustix::io::Errno;

use super::signals::check_patience;
use crate::Mode;

/// Opening a named pipe waits for its other end.
pub fn open(path: &Path, mode: Mode) -> io::Result<File> {
    let flags = match mode {
        Mode::Read => OFlags::RDONLY,
        Mode::Write => OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC,
        Mode::Append => OFlags::WRONLY | OFlags::CREATE | OFlags::APPEND,
        Mode::Update => OFlags::RDWR | OFlags::CREATE,
        Mode::Create => OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL,
    };
    let open = || rustix::fs::open(path, flags | OFlags::CLOEXEC, 0o666.into());
    past_signals(|| Ok(open()?.into()))
}

/// Tries again after a signal that is no reason to stop.
fn past_signals<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => check_patience()?,
            outcome => return outcome,
        }
    }
}

/// Waits even if another process has set the file not to block.
pub fn when_ready<T>(
    file: BorrowedFd,
    wanted: PollFlags,
    mut attempt: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                poll(&mut [PollFd::new(&file, wanted)], None)?;
            }
            outcome => return outcome,
        }
    }
}

/// One read, which any signal breaks off.
pub fn read_some(file: BorrowedFd, buffer: &mut [u8]) -> io::Result<usize> {
    when_ready(file, PollFlags::IN, || Ok(rustix::io::read(file, &mut *buffer)?))
}

/// Takes from `bytes` what it writes, which is all of them unless it fails.
pub fn write_from(file: BorrowedFd, bytes: &mut &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        let write = || Ok(rustix::io::write(file, bytes)?);
        match past_signals(|| when_ready(file, PollFlags::OUT, write))? {
            0 => return Err(Errno::IO.into()),
            count => *bytes = &bytes[count..],
        }
        // A signal that comes after some bytes have gone is not reported as one.
        if !bytes.is_empty() {
            check_patience()?;
        }
    }
    Ok(())
}

/// A file with no buffer, which waits as this module does.
pub struct Patient<F>(pub F);

impl<F: AsFd> Read for Patient<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        past_signals(|| read_some(self.0.as_fd(), buffer))
    }
}

impl<F: AsFd> Write for Patient<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_from(self.0.as_fd(), &mut { bytes }).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
