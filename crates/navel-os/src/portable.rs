//! What is left on a system that is not Unix: the standard streams and whole files. Ctrl-C ends
//! the process there, and a time limit does not end a wait.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use navel_core::Limit;

use crate::Mode;
use crate::operation::Operation;

pub const OPERATIONS: &[&[Operation]] = &[];

pub struct System;

impl System {
    pub fn new(_owns_process: bool) -> Self {
        Self
    }

    pub fn open(&self, path: &Path, mode: Mode) -> io::Result<File> {
        open(path, mode)
    }

    pub fn write(&self, number: i32, bytes: &[u8]) -> io::Result<()> {
        match number {
            1 => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            2 => io::stderr().write_all(bytes),
            _ => Err(io::ErrorKind::NotFound.into()),
        }
    }

    pub fn write_standard(&self, number: i32, bytes: &mut &[u8]) -> io::Result<()> {
        self.write(number, std::mem::take(bytes))
    }

    pub fn read_byte(&mut self) -> io::Result<Option<u8>> {
        io::stdin().lock().bytes().next().transpose()
    }

    pub fn give_back_input(&mut self) {}
}

pub struct Patient<F>(pub F);

impl<F: Read> Read for Patient<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl<F: Write> Write for Patient<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn open(path: &Path, mode: Mode) -> io::Result<File> {
    File::options()
        .read(matches!(mode, Mode::Read | Mode::Update))
        .write(mode != Mode::Read)
        .create(mode != Mode::Read)
        .create_new(mode == Mode::Create)
        .truncate(mode == Mode::Write)
        .append(mode == Mode::Append)
        .open(path)
}

pub fn create(path: &Path, _is_program: bool) -> io::Result<File> {
    File::create_new(path)
}

pub fn may_write(_: &Path) -> bool {
    true
}

/// Nothing is known of links and owners, so a file is always written in place.
pub fn make_alike(_: &File, _: &Path, _: &Metadata, _is_program: bool) -> bool {
    false
}

pub fn permissions_like(old: &Metadata, _is_program: bool) -> Permissions {
    old.permissions()
}

pub struct Offspring;

impl Offspring {
    pub fn watch() -> Self {
        Self
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        command.spawn()
    }

    pub fn end_with(&self, child: &mut Child) {
        child.kill().and_then(|()| child.wait()).ok();
    }

    pub fn end(&self, _: Limit) {}
}

pub fn take_charge() {}

pub fn interrupt_flag() -> Arc<AtomicBool> {
    Arc::default()
}

pub fn catch_interrupts() -> Arc<AtomicBool> {
    Arc::default()
}

pub fn end_on_signals(_all: bool) -> Arc<AtomicBool> {
    Arc::default()
}

pub fn start_clock(_: Duration) -> Instant {
    Instant::now()
}

pub fn stop_reason() -> Option<Limit> {
    None
}

pub fn die_if_signalled(_last_words: impl FnOnce()) {}
