//! The operations that make, replace and wait for processes.

#![allow(unsafe_code)]

use std::ffi::CString;
use std::io;
use std::num::NonZeroI32;

use navel_core::Data;
use nix::spawn::{PosixSpawnAttr, PosixSpawnFileActions, PosixSpawnFlags, posix_spawn};
use nix::sys::signal::SIGPIPE;
use nix::unistd::ForkResult;
use rustix::fs::Mode;
use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitStatus};

use super::folders::name;
use super::{Children, System, actions, offspring, signals};
use crate::operation::{Call, Need, Operation, Outcome, field, without_zero};

pub const ALL: &[Operation] = &[
    ("fork", Need::Processes, |call| Ok(Data::Integer(Pid::as_raw(call.system.fork()?).into()))),
    ("execute", Need::Processes, execute),
    ("spawn", Need::Processes, spawn),
    ("wait", Need::Processes, wait),
    ("wait_or_catch", Need::Processes, wait_or_catch),
    ("exit_now", Need::Processes, |call| exit_now(call.integer(0)? as u8)),
    ("send_signal", Need::Processes, send_signal),
    ("file_mask", Need::Files, file_mask),
    ("process_id", Need::Processes, |_| Ok(Data::Integer(std::process::id().into()))),
    ("parent_id", Need::Processes, |_| Ok(Data::Integer(Pid::as_raw(process::getppid()).into()))),
    ("environment", Need::Processes, environment),
];

/// A path, arguments and an environment.
struct Program(CString, Vec<CString>, Vec<CString>);

impl Program {
    fn given(call: &Call) -> Outcome<Self> {
        let c_string = |text| Outcome::Ok(CString::new(without_zero(text)?).unwrap_or_default());
        let strings = |index| -> Outcome<Vec<CString>> {
            let texts: Vec<_> = call.get(index, "a list of strings", |list| {
                list.as_list()?.iter().map(Data::as_text).collect()
            })?;
            texts.into_iter().map(c_string).collect()
        };
        Ok(Self(c_string(call.text(0)?)?, strings(1)?, strings(2)?))
    }
}

impl System {
    fn prepare_for_child(&mut self) -> io::Result<()> {
        if self.is_forked {
            return Ok(());
        }
        // Where the system will not say, only `navel` itself is known to have no thread.
        if !num_threads::is_single_threaded().unwrap_or(self.owns_process) {
            return Err(io::Error::other("cannot fork while other threads may be running"));
        }
        self.signals.keep_children()
    }

    /// The child, or `None` in the child itself.
    fn fork(&mut self) -> io::Result<Option<Pid>> {
        self.prepare_for_child()?;
        // SAFETY: there is no other thread, whose locks the child could find held for ever.
        let child = actions::without_handlers(|| match unsafe { nix::unistd::fork() }? {
            ForkResult::Parent { child } => Ok(Pid::from_raw(child.as_raw())),
            ForkResult::Child => Ok(None),
        })?;
        match child {
            Some(child) => self.children.add(child),
            None => {
                (self.is_forked, self.children) = (true, Children::new(true));
                self.input.discard();
            }
        }
        Ok(child)
    }

    /// Replaces this process, or says why that has failed.
    fn replace(&self, Program(path, words, environment): &Program) -> io::Error {
        let execute = || {
            let Err(error) = nix::unistd::execve(path, words, environment);
            io::Error::from(error)
        };
        let execute = || signals::with_inherited_pipe_signal(execute);
        self.descriptors.exposed(execute).unwrap_or_else(io::Error::from)
    }

    /// Starts a program in a child, which costs no copy of this process.
    fn spawn(&mut self, Program(path, words, environment): &Program) -> io::Result<Pid> {
        self.prepare_for_child()?;
        let (actions, mut attributes) = (PosixSpawnFileActions::init()?, PosixSpawnAttr::init()?);
        if !signals::is_pipe_ignored() {
            attributes.set_sigdefault(&SIGPIPE.into())?;
            attributes.set_flags(PosixSpawnFlags::POSIX_SPAWN_SETSIGDEF)?;
        }
        let start = || posix_spawn(path.as_c_str(), &actions, &attributes, words, environment);
        let child = self.descriptors.exposed(start)??;
        let child = Pid::from_raw(child.as_raw()).ok_or(Errno::CHILD)?;
        self.children.add(child);
        Ok(child)
    }
}

fn spawn(call: Call) -> Outcome {
    let program = Program::given(&call)?;
    Ok(Data::Integer(call.system.spawn(&program)?.as_raw_pid().into()))
}

/// This process cannot be given up if it is an embedder's, or has a time limit to keep. The program
/// then runs in a child, and the result is `[finished status]`, for the run to end with.
fn execute(call: Call) -> Outcome {
    let program = Program::given(&call)?;
    let system = call.system;
    if system.is_forked {
        return Err(system.replace(&program).into());
    }
    if system.owns_process && !signals::has_time_limit() {
        return Err(offspring::without_adopting(|| system.replace(&program)).into());
    }
    let child = system.spawn(&program)?;
    let (_, ending) = system.children.wait(Some(child), true)?.ok_or(Errno::CHILD)?;
    let status = ending.exit_status().unwrap_or(128 + ending.terminating_signal().unwrap_or(0));
    Ok(field("finished", Data::Integer(status.into())))
}

/// One child, or any.
fn awaited(call: &Call) -> Outcome<Option<Pid>> {
    Ok(Pid::from_raw(call.integer(0)?.clamp(0, i32::MAX.into()) as i32))
}

fn wait(call: Call) -> Outcome {
    let (child, blocks) = (awaited(&call)?, call.boolean(1)?);
    Ok(call.system.children.wait(child, blocks)?.map_or(Data::Nil, ending))
}

fn wait_or_catch(call: Call) -> Outcome {
    let child = awaited(&call)?;
    Ok(ending(actions::until_caught(|| call.system.children.wait(child, false))?))
}

fn ending((child, how): (Pid, WaitStatus)) -> Data {
    let how = match how.terminating_signal() {
        Some(signal) => field("signalled", Data::Integer(signal.into())),
        None => field("exited", Data::Integer(how.exit_status().unwrap_or(0).into())),
    };
    Data::List(vec![Data::Integer(child.as_raw_pid().into()), how])
}

/// Skips the clean-up that belongs to the parent.
fn exit_now(status: u8) -> ! {
    // SAFETY: the call takes only an integer.
    unsafe { nix::libc::_exit(status.into()) }
}

/// A process below 1 stands for a group, and the signal 0 only tests whether one could be sent.
fn send_signal(call: Call) -> Outcome {
    let number = |index| {
        call.get(index, "a small integer", |data| {
            if let Data::Integer(n) = data { i32::try_from(*n).ok() } else { None }
        })
    };
    let target = number(0)?;
    // SAFETY: the number is only given to `kill`, which checks it, as another process could do.
    let signal = NonZeroI32::new(number(1)?)
        .map(|signal| unsafe { Signal::from_raw_nonzero_unchecked(signal) });
    match (Pid::from_raw(target.saturating_abs()), signal) {
        (None, None) => process::test_kill_current_process_group(),
        (None, Some(signal)) => process::kill_current_process_group(signal),
        (Some(group), None) if target < 0 => process::test_kill_process_group(group),
        (Some(group), Some(signal)) if target < 0 => process::kill_process_group(group, signal),
        (Some(one), None) => process::test_kill_process(one),
        (Some(one), Some(signal)) => process::kill_process(one, signal),
    }?;
    Ok(Data::Nil)
}

fn file_mask(call: Call) -> Outcome {
    let old = process::umask(Mode::from_raw_mode((call.integer(0)? & 0o777) as _));
    Ok(Data::Integer(old.bits().into()))
}

fn environment(_: Call) -> Outcome {
    Ok(Data::List(
        std::env::vars_os().map(|(key, value)| Data::List(vec![name(key), name(value)])).collect(),
    ))
}
