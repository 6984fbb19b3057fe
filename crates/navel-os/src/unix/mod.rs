//! What Unix adds: descriptors, folders, processes and signals.

mod actions;
mod attributes;
mod children;
mod descriptors;
mod folders;
mod input;
mod offspring;
mod processes;
mod resources;
mod signals;
mod streams;
mod waiting;

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::Path;

pub use attributes::{create, make_alike, may_write, permissions_like};
use children::Children;
use descriptors::Descriptors;
use input::Input;
pub use offspring::Offspring;
pub use signals::{
    catch_interrupts, die_if_signalled, end_on_signals, interrupt_flag, start_clock, stop_reason,
    take_charge,
};
pub use waiting::{Patient, open};

use crate::operation::Operation;
use crate::{Mode, Target};

pub const OPERATIONS: &[&[Operation]] =
    &[streams::ALL, folders::ALL, processes::ALL, actions::ALL, resources::ALL];

/// All that a program has of the process that it runs in.
pub struct System {
    descriptors: Descriptors,
    input: Input,
    children: Children,
    signals: actions::Changes,
    /// There is no embedding program to keep out of the way of.
    owns_process: bool,
    is_forked: bool,
}

impl System {
    pub fn new(owns_process: bool) -> Self {
        Self {
            descriptors: Descriptors::new(owns_process),
            input: Input::default(),
            children: Children::new(owns_process),
            signals: actions::Changes::default(),
            owns_process,
            is_forked: false,
        }
    }

    /// Opens a file for the program, to which `/dev/fd` is its own descriptors.
    pub fn open(&self, path: &Path, mode: Mode) -> io::Result<File> {
        match (!self.owns_process).then(|| crate::follow(path)) {
            Some(Target::Descriptor(number)) => {
                let real = self.descriptors.get(number)?.as_raw_fd();
                open(format!("/dev/fd/{real}").as_ref(), mode)
            }
            _ => open(path, mode),
        }
    }

    pub fn write(&self, number: i32, bytes: &[u8]) -> io::Result<()> {
        Patient(self.descriptors.get(number)?).write_all(bytes)
    }

    /// Takes from `bytes` what it writes. A standard stream that is closed takes everything.
    pub fn write_standard(&self, number: i32, bytes: &mut &[u8]) -> io::Result<()> {
        let Ok(stream) = self.descriptors.get(number) else {
            *bytes = &[];
            return Ok(());
        };
        waiting::write_from(stream, bytes)
    }

    pub fn read_byte(&mut self) -> io::Result<Option<u8>> {
        self.descriptors.get(0).map_or(Ok(None), |stream| self.input.next_byte(stream))
    }

    pub fn give_back_input(&mut self) {
        self.input.give_back();
    }
}
