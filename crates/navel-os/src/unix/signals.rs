//! Ctrl-C, the time limit's alarm, and what children inherit of both.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use libc::{SIG_DFL, SIG_IGN, SIGALRM, SIGINT, SIGPIPE, c_int, sighandler_t};
use navel_core::Data;

use crate::operation::{Arguments, Outcome};

static INTERRUPTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static TIME_IS_UP: AtomicBool = AtomicBool::new(false);

extern "C" fn note_signal(signal: c_int) {
    if signal == SIGALRM {
        TIME_IS_UP.store(true, Relaxed);
    } else if let Some(flag) = INTERRUPTED.get() {
        flag.store(true, Relaxed);
    }
}

fn noting() -> sighandler_t {
    note_signal as extern "C" fn(c_int) as sighandler_t
}

/// Gives the old handler. A call that is waiting is not restarted, so it sees the signal.
fn handle(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: all zeros is a valid action, and the only handler of ours just sets flags.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        new.sa_sigaction = handler;
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// Makes Ctrl-C set the flag that is returned, instead of ending the process.
pub fn catch_interrupts() -> Arc<AtomicBool> {
    let flag = INTERRUPTED.get_or_init(Arc::default).clone();
    handle(SIGINT, noting());
    flag
}

/// Breaks off any wait for input or for a process once `delay` has passed.
pub fn wake_after(delay: Duration) {
    let delay = delay.max(Duration::from_millis(1));
    let seconds = delay.as_secs().min(i32::MAX as u64);
    let it_value = libc::timeval { tv_sec: seconds as _, tv_usec: delay.subsec_micros() as _ };
    // It goes on ringing, as the run may have started its own clock a little later.
    let timer =
        libc::itimerval { it_value, it_interval: libc::timeval { tv_sec: 0, tv_usec: 50_000 } };
    handle(SIGALRM, noting());
    // SAFETY: the pointer is to a local, and the old timer is not asked for.
    unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut()) };
}

pub fn time_is_up() -> bool {
    TIME_IS_UP.load(Relaxed)
}

/// Rust ignores SIGPIPE, and a prompt catches SIGINT; a child must die of either as usual.
pub fn restore_defaults() {
    handle(SIGPIPE, SIG_DFL);
    if let Some(flag) = INTERRUPTED.get()
        && handle(SIGINT, SIG_DFL) == SIG_IGN
    {
        flag.store(false, Relaxed);
        handle(SIGINT, SIG_IGN);
    }
}

/// A signal that is ignored stays ignored in a new program.
pub fn with_default_pipe_signal<T>(execute: impl FnOnce() -> T) -> T {
    let old = handle(SIGPIPE, SIG_DFL);
    let failure = execute();
    handle(SIGPIPE, old);
    failure
}

pub fn set_signal(arguments: Arguments) -> Outcome {
    let signal =
        arguments.get(0, "`INT`, `QUIT`, `TERM` or `PIPE`", |name| match name.as_text()? {
            b"INT" => Some(SIGINT),
            b"QUIT" => Some(libc::SIGQUIT),
            b"TERM" => Some(libc::SIGTERM),
            b"PIPE" => Some(SIGPIPE),
            _ => None,
        })?;
    let handler =
        arguments.get(1, "`default` or `ignore`", |action| match action.as_text()? {
            b"default" => Some(SIG_DFL),
            b"ignore" => Some(SIG_IGN),
            _ => None,
        })?;
    handle(signal, handler);
    Ok(Data::Nil)
}
