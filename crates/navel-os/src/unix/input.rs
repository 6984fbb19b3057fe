//! Standard input, which is read ahead into Rust's own buffer because an embedder may share that.

use std::io::{self, BufRead};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use rustix::event::PollFlags;
use rustix::fs::{SeekFrom, fstat, seek};

use super::waiting::{read_some, when_ready};

#[derive(Default)]
pub struct Input {
    /// The bytes in the buffer.
    unread: usize,
    /// The pipe or terminal that they are from, if they could not be given back to it.
    kept_from: Option<Identity>,
}

type Identity = (u64, u64);

#[allow(clippy::unnecessary_cast, reason = "the types vary with the system")]
fn identity(file: BorrowedFd) -> Option<Identity> {
    fstat(file).ok().map(|status| (status.st_dev as u64, status.st_ino as u64))
}

impl Input {
    /// Whether the next byte of `file` has been read already.
    pub fn is_ahead_of(&self, file: BorrowedFd) -> bool {
        self.unread > 0 && self.kept_from.is_some() && self.kept_from == identity(file)
    }

    pub fn next_byte(&mut self, file: BorrowedFd) -> io::Result<Option<u8>> {
        let is_buffered = match self.kept_from {
            Some(_) => self.is_ahead_of(file),
            None => file.as_raw_fd() == 0,
        };
        if !is_buffered {
            let mut byte = [0];
            return Ok((read_some(file, &mut byte)? == 1).then_some(byte[0]));
        }
        let mut stdin = io::stdin().lock();
        let peek = || stdin.fill_buf().map(|bytes| (bytes.first().copied(), bytes.len()));
        let (byte, count) = when_ready(file, PollFlags::IN, peek)?;
        stdin.consume(count.min(1));
        self.unread = count.saturating_sub(1);
        self.kept_from.take_if(|_| count <= 1);
        Ok(byte)
    }

    /// Winds a file back to the first byte that has not been used, for whoever reads it next.
    pub fn give_back(&mut self) {
        if self.unread > 0 && self.kept_from.is_none() {
            match seek(io::stdin(), SeekFrom::Current(-(self.unread as i64))) {
                Ok(_) => self.discard(),
                Err(_) => self.kept_from = identity(io::stdin().as_fd()),
            }
        }
    }

    /// For a new process: what has been read ahead is its parent's.
    pub fn discard(&mut self) {
        if self.unread > 0 {
            io::stdin().lock().consume(std::mem::take(self).unread);
        }
    }
}
