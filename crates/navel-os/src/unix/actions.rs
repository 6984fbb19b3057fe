//! What a program has asked its signals to do, and those that it has caught.
//!
//! A signal that is caught is only noted, and breaks off a wait. The program asks for the notes
//! when it suits it. Signals are numbers here, as nix cannot name a real-time one.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use navel_core::Data;
use nix::libc::{self, SIG_DFL, SIG_IGN, SIGALRM, SIGCHLD, SIGPIPE, sighandler_t};
use nix::sys::signal::{SigSet, SigmaskHow, Signal};

use super::signals;
use crate::operation::{Call, Need, Operation, Outcome};

pub const ALL: &[Operation] = &[
    ("set_signal", Need::Processes, set_signal),
    ("caught_signals", Need::Processes, |_| Ok(numbers(CAUGHT.swap(0, Relaxed)))),
    ("ignored_signals", Need::Processes, ignored_signals),
];

const SIGNALS: std::ops::RangeInclusive<c_int> = 1..=64;

/// A bit for each signal that has come, and for each that a program has given a handler.
static CAUGHT: AtomicU64 = AtomicU64::new(0);
static HANDLED: AtomicU64 = AtomicU64::new(0);

fn bit(signal: c_int) -> u64 {
    1 << (signal - 1)
}

fn numbers(bits: u64) -> Data {
    let set = SIGNALS.filter(|&signal| bits & bit(signal) != 0);
    Data::List(set.map(|signal| Data::Integer(signal.into())).collect())
}

extern "C" fn note(signal: c_int) {
    CAUGHT.fetch_or(bit(signal), Relaxed);
}

fn handler(function: extern "C" fn(c_int)) -> sighandler_t {
    function as sighandler_t
}

fn plain(handler: sighandler_t) -> libc::sigaction {
    // SAFETY: all zeros is an action with no flags and an empty mask.
    libc::sigaction { sa_sigaction: handler, ..unsafe { std::mem::zeroed() } }
}

/// Gives the old action.
fn swap(signal: c_int, new: Option<&libc::sigaction>) -> io::Result<libc::sigaction> {
    let (new, mut old) = (new.map_or(std::ptr::null(), std::ptr::from_ref), plain(SIG_DFL));
    // SAFETY: our handlers only set flags, and any other is one that was there before.
    nix::errno::Errno::result(unsafe { libc::sigaction(signal, new, &mut old) })?;
    Ok(old)
}

fn is_ignored(signal: c_int) -> bool {
    swap(signal, None).is_ok_and(|action| action.sa_sigaction == SIG_IGN)
}

pub fn has_caught() -> bool {
    CAUGHT.load(Relaxed) != 0
}

/// The actions that a program has changed, which are put back when its host is dropped.
#[derive(Default)]
pub struct Changes(Vec<(c_int, libc::sigaction)>);

impl Changes {
    fn make(&mut self, signal: c_int, handler: sighandler_t) -> io::Result<()> {
        let old = swap(signal, Some(&plain(handler)))?;
        if self.0.iter().all(|(other, _)| *other != signal) {
            self.0.push((signal, old));
        }
        Ok(())
    }

    /// The system keeps no status of a child for a process that ignores SIGCHLD.
    pub fn keep_children(&mut self) -> io::Result<()> {
        if is_ignored(SIGCHLD) { self.make(SIGCHLD, SIG_DFL) } else { Ok(()) }
    }
}

impl Drop for Changes {
    fn drop(&mut self) {
        for (signal, old) in &self.0 {
            swap(*signal, Some(old)).ok();
            HANDLED.fetch_and(!bit(*signal), Relaxed);
            CAUGHT.fetch_and(!bit(*signal), Relaxed);
            (*signal == SIGPIPE).then(|| signals::ignore_pipe(false));
        }
    }
}

fn set_signal(call: Call) -> Outcome {
    let signal = call.get(0, "the name or the number of a signal", |data| match data {
        Data::Integer(number) => c_int::try_from(*number).ok().filter(|it| SIGNALS.contains(it)),
        _ => number_of(&String::from_utf8_lossy(data.as_text()?)),
    })?;
    let wanted = "`default`, `ignore`, `catch` or `interrupt`";
    let action = call.get(1, wanted, |action| match action.as_text()? {
        b"default" => Some(SIG_DFL),
        b"ignore" => Some(SIG_IGN),
        b"catch" => Some(handler(note)),
        b"interrupt" => Some(handler(signals::interrupt)),
        _ => None,
    })?;
    let is_plain = action == SIG_DFL || action == SIG_IGN;
    let action = match signal {
        // As in a shell, it stays ignored if it was when the process started.
        SIGPIPE if signals::ignore_pipe(action == SIG_IGN) => SIG_IGN,
        SIGCHLD if is_plain => SIG_DFL,
        SIGALRM if is_plain && signals::has_time_limit() && !call.system.is_forked => {
            handler(signals::wake)
        }
        _ => action,
    };
    call.system.signals.make(signal, action)?;
    HANDLED.fetch_or(if is_plain { 0 } else { bit(signal) }, Relaxed);
    Ok(Data::Nil)
}

fn number_of(name: &str) -> Option<c_int> {
    format!("SIG{name}").parse::<Signal>().ok().map(|signal| signal as c_int)
}

fn ignored_signals(_: Call) -> Outcome {
    let is_ignored = |&signal: &c_int| match signal {
        SIGPIPE => signals::is_pipe_ignored(),
        _ => is_ignored(signal),
    };
    Ok(numbers(SIGNALS.filter(is_ignored).map(bit).sum()))
}

/// Keeps signals waiting until it is dropped.
struct Deferral(SigSet);

impl Deferral {
    fn begin() -> io::Result<Self> {
        Ok(Self(SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?))
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        self.0.thread_set_mask().ok();
    }
}

/// Calls `fork`, which gives `None` in the child. That must die of a signal as usual, even of one
/// that is sent before it has run at all.
pub fn without_handlers<T>(fork: impl FnOnce() -> io::Result<Option<T>>) -> io::Result<Option<T>> {
    let handled = HANDLED.load(Relaxed) | signals::own_handlers();
    let _deferral = (handled != 0).then(Deferral::begin).transpose()?;
    let child = fork()?;
    if child.is_none() {
        for signal in SIGNALS.filter(|&it| handled & bit(it) != 0 && !is_ignored(it)) {
            swap(signal, Some(&plain(SIG_DFL))).ok();
        }
        [&HANDLED, &CAUGHT].iter().for_each(|bits| bits.store(0, Relaxed));
        signals::reset_in_child();
    }
    Ok(child)
}

/// Tries again each time that a child has ended, until a signal is caught. Signals come only during
/// the sleep, so none is missed between a try and that.
pub fn until_caught<T>(mut attempt: impl FnMut() -> io::Result<Option<T>>) -> io::Result<T> {
    let deferral = Deferral::begin()?;
    let (mut asleep, old) = (deferral.0, swap(SIGCHLD, None)?);
    asleep.remove(Signal::SIGCHLD);
    if old.sa_sigaction == SIG_DFL {
        swap(SIGCHLD, Some(&plain(handler(signals::wake))))?;
    }
    let mut wait = || loop {
        match attempt()? {
            Some(outcome) => return Ok(outcome),
            None if has_caught() => return Err(io::ErrorKind::Interrupted.into()),
            None => signals::check_patience()?,
        }
        asleep.suspend()?;
    };
    let outcome = wait();
    swap(SIGCHLD, Some(&old)).and(outcome)
}
