//! Making, replacing and waiting for processes.

use std::ffi::CString;
use std::io;

use navel_core::Data;

use super::folders::name;
use super::{c_string, checked, signals};
use crate::operation::{Arguments, Need, Operation, Outcome, field};

pub const ALL: &[Operation] = &[
    ("fork", Need::Processes, fork),
    ("execute", Need::Processes, execute),
    ("wait", Need::Processes, wait),
    ("exit_now", Need::Processes, exit_now),
    ("set_signal", Need::Processes, signals::set_signal),
    ("send_signal", Need::Processes, send_signal),
    ("file_mask", Need::Files, file_mask),
    ("process_id", Need::Processes, |_| Ok(Data::Integer(std::process::id().into()))),
    ("parent_id", Need::Processes, |_| {
        Ok(Data::Integer(std::os::unix::process::parent_id().into()))
    }),
    ("environment", Need::Processes, environment),
];

fn fork(_: Arguments) -> Outcome {
    if !is_alone() {
        return Err(io::Error::other("cannot fork while other threads are running").into());
    }
    // SAFETY: there is no other thread, whose locks the child could find held for ever.
    let child = checked(unsafe { libc::fork() })?;
    if child == 0 {
        signals::restore_defaults();
    }
    Ok(Data::Integer(child.into()))
}

/// Whether this is the only thread, as far as the system will say.
fn is_alone() -> bool {
    use std::os::unix::fs::MetadataExt;
    const DOT_ENTRIES: u64 = 2;
    std::fs::metadata("/proc/self/task").map_or(true, |tasks| tasks.nlink() <= DOT_ENTRIES + 1)
}

fn execute(arguments: Arguments) -> Outcome {
    let strings = |index| -> Outcome<Vec<CString>> {
        arguments.get(index, "a list of strings", |list| {
            list.as_list()?.iter().map(|text| text.as_text().map(c_string)).collect()
        })
    };
    let pointers = |strings: &[CString]| -> Vec<_> {
        strings.iter().map(|s| s.as_ptr()).chain([std::ptr::null()]).collect()
    };
    let (path, words, environment) = (c_string(arguments.text(0)?), strings(1)?, strings(2)?);
    let error = signals::with_default_pipe_signal(|| {
        // SAFETY: both lists end in a null pointer, and their strings outlive the call.
        unsafe {
            libc::execve(path.as_ptr(), pointers(&words).as_ptr(), pointers(&environment).as_ptr())
        };
        io::Error::last_os_error()
    });
    Err(error.into())
}

/// Ctrl-C does not end the wait: the child gets it too, and decides for itself.
fn wait(arguments: Arguments) -> Outcome {
    let child = libc::pid_t::try_from(arguments.integer(0)?).unwrap_or(libc::pid_t::MAX);
    let (flags, mut status) = (if arguments.boolean(1)? { 0 } else { libc::WNOHANG }, 0);
    let ended = loop {
        // SAFETY: the pointer is to a local integer.
        match checked(unsafe { libc::waitpid(child, &mut status, flags) }) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted && !signals::time_is_up() => {}
            ended => break ended?,
        }
    };
    let (tag, number) = match libc::WIFSIGNALED(status) {
        _ if ended == 0 => return Ok(Data::Nil),
        true => ("signalled", libc::WTERMSIG(status)),
        false => ("exited", libc::WEXITSTATUS(status)),
    };
    Ok(Data::List(vec![Data::Integer(ended.into()), field(tag, Data::Integer(number.into()))]))
}

fn exit_now(arguments: Arguments) -> Outcome {
    // SAFETY: the call takes only an integer. It skips the clean-up that belongs to the parent.
    unsafe { libc::_exit(arguments.integer(0)? as u8 as libc::c_int) }
}

fn send_signal(arguments: Arguments) -> Outcome {
    let number = |index| {
        arguments.get(index, "a small integer", |data| {
            if let Data::Integer(n) = data { i32::try_from(*n).ok() } else { None }
        })
    };
    // SAFETY: the call takes only integers.
    checked(unsafe { libc::kill(number(0)?, number(1)?) })?;
    Ok(Data::Nil)
}

fn file_mask(arguments: Arguments) -> Outcome {
    // SAFETY: the call takes only an integer.
    Ok(Data::Integer(
        unsafe { libc::umask((arguments.integer(0)? & 0o777) as libc::mode_t) }.into(),
    ))
}

fn environment(_: Arguments) -> Outcome {
    Ok(Data::List(
        std::env::vars_os().map(|(key, value)| Data::List(vec![name(key), name(value)])).collect(),
    ))
}
