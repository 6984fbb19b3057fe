//! Ctrl-C, the time limit's alarm, and what children inherit of both.
//!
//! No handler ends anything. It sets a flag and breaks off the call that is waiting, so that the
//! run stops at a known place and can clean up.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use navel_core::Limit;
use nix::sys::signal::SigHandler::{self, Handler, SigDfl, SigIgn};
use nix::sys::signal::Signal::{self, SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM};
use nix::sys::signal::{SaFlags, SigAction, SigSet, raise, sigaction};

/// The alarm goes on ringing, as there may be another wait after the one that it has ended.
const RINGS: Duration = Duration::from_millis(50);

static INTERRUPTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
/// The signal that this process is to die of once it has cleaned up, or 0.
static FATAL: AtomicI32 = AtomicI32::new(0);
/// When the time began, and how much of it there is.
static CLOCK: OnceLock<(Instant, Duration)> = OnceLock::new();
/// A bit for each signal that has a handler of ours.
static CAUGHT: AtomicU32 = AtomicU32::new(0);
static PIPE_WAS_IGNORED: AtomicBool = AtomicBool::new(false);
/// The running program has asked for SIGPIPE to be ignored.
static PIPE_IS_IGNORED: AtomicBool = AtomicBool::new(false);

/// Rust ignores SIGPIPE before `main`, so what was inherited has to be noted earlier still.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn note_pipe_signal() {
        let old = handle(SIGPIPE, SigIgn);
        PIPE_WAS_IGNORED.store(matches!(old.handler(), SigIgn), Relaxed);
        install(SIGPIPE, &old);
    }
    note_pipe_signal
};

pub extern "C" fn wake(_: c_int) {
    #[cfg(not(target_os = "linux"))]
    nix::unistd::alarm::set(1);
}

pub extern "C" fn interrupt(_: c_int) {
    INTERRUPTED.get().inspect(|flag| flag.store(true, Relaxed));
}

extern "C" fn doom(signal: c_int) {
    FATAL.store(signal, Relaxed);
    interrupt(signal);
}

fn install(signal: Signal, action: &SigAction) -> SigAction {
    // SAFETY: our handlers only set flags, and any other is one that was there before.
    unsafe { sigaction(signal, action) }.unwrap_or(*action)
}

/// Gives the old action.
fn handle(signal: Signal, handler: SigHandler) -> SigAction {
    install(signal, &SigAction::new(handler, SaFlags::empty(), SigSet::empty()))
}

fn catch(signal: Signal, handler: extern "C" fn(c_int), flags: SaFlags) -> SigAction {
    CAUGHT.fetch_or(1 << signal as u32, Relaxed);
    install(signal, &SigAction::new(Handler(handler), flags, SigSet::empty()))
}

/// For the start of a command. With SIGCHLD ignored, no child could be waited for.
pub fn take_charge() {
    handle(SIGCHLD, SigDfl);
}

/// The flag that Ctrl-C sets, once it has been made to.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    INTERRUPTED.get_or_init(Arc::default).clone()
}

/// Makes Ctrl-C set the flag that is returned, instead of ending the process.
pub fn catch_interrupts() -> Arc<AtomicBool> {
    let flag = interrupt_flag();
    catch(SIGINT, interrupt, SaFlags::empty());
    flag
}

/// Makes Ctrl-C, or `all` the signals that ask a process to end, set the flag that is returned and
/// wait for [`die_if_signalled`]. A second one does not wait.
pub fn end_on_signals(all: bool) -> Arc<AtomicBool> {
    let flag = interrupt_flag();
    for &signal in if all { &[SIGINT, SIGTERM, SIGHUP, SIGQUIT][..] } else { &[SIGINT] } {
        if matches!(catch(signal, doom, SaFlags::SA_RESETHAND).handler(), SigIgn) {
            handle(signal, SigIgn);
        }
    }
    flag
}

/// Dies of a signal that was put off, so that whoever started this process sees why it has ended.
pub fn die_if_signalled(last_words: impl FnOnce()) {
    if let Ok(signal) = Signal::try_from(FATAL.load(Relaxed)) {
        ring_after(RINGS);
        last_words();
        handle(signal, SigDfl);
        SigSet::from(signal).thread_unblock().ok();
        raise(signal).ok();
    }
}

/// Breaks off every wait once `limit` has passed. Gives the moment that it is counted from.
pub fn start_clock(limit: Duration) -> Instant {
    let (start, _) = *CLOCK.get_or_init(|| (Instant::now(), limit));
    ring_after(limit.clamp(Duration::from_millis(1), Duration::from_secs(i32::MAX as u64)));
    start
}

/// Neither a child nor a new program inherits this kind of timer.
#[cfg(target_os = "linux")]
fn ring_after(delay: Duration) {
    use nix::sys::signal::{SigEvent, SigevNotify};
    use nix::sys::timer::{Expiration, Timer, TimerSetTimeFlags};
    catch(SIGALRM, wake, SaFlags::empty());
    SigSet::from(SIGALRM).thread_unblock().ok();
    let event = SigEvent::new(SigevNotify::SigevSignal { signal: SIGALRM, si_value: 0 });
    if let Ok(mut timer) = Timer::new(nix::time::ClockId::CLOCK_MONOTONIC, event) {
        let times = Expiration::IntervalDelayed(delay.into(), RINGS.into());
        timer.set(times, TimerSetTimeFlags::empty()).ok();
        std::mem::forget(timer);
    }
}

#[cfg(not(target_os = "linux"))]
fn ring_after(delay: Duration) {
    catch(SIGALRM, wake, SaFlags::empty());
    nix::unistd::alarm::set(delay.as_secs_f64().ceil() as u32);
}

pub fn has_time_limit() -> bool {
    CLOCK.get().is_some()
}

/// Why this process must end, if it must.
pub fn stop_reason() -> Option<Limit> {
    let expired = CLOCK.get().filter(|(start, limit)| start.elapsed() >= *limit);
    let signalled = (FATAL.load(Relaxed) != 0).then_some(Limit::Interrupt);
    signalled.or(expired.map(|(_, limit)| Limit::Time(*limit)))
}

/// Fails if a wait is to be given up: the process must end, or Ctrl-C was pressed at a prompt.
pub fn check_patience() -> io::Result<()> {
    let is_interrupted = INTERRUPTED.get().is_some_and(|flag| flag.load(Relaxed));
    let reason = stop_reason().or(is_interrupted.then_some(Limit::Interrupt));
    reason.map_or(Ok(()), |limit| Err(io::Error::other(limit)))
}

/// Whether SIGPIPE is to be ignored in other processes. In this one Rust ignores it, unless told
/// otherwise.
pub fn is_pipe_ignored() -> bool {
    PIPE_WAS_IGNORED.load(Relaxed) || PIPE_IS_IGNORED.load(Relaxed)
}

/// Notes a program's wish, and gives [`is_pipe_ignored`].
pub fn ignore_pipe(is_wanted: bool) -> bool {
    PIPE_IS_IGNORED.store(is_wanted, Relaxed);
    is_pipe_ignored()
}

fn inherited_pipe_signal() -> SigHandler {
    if is_pipe_ignored() { SigIgn } else { SigDfl }
}

/// A bit for each signal, from 1, that has had a handler of this module's.
pub fn own_handlers() -> u64 {
    (CAUGHT.load(Relaxed) >> 1).into()
}

/// For a child whose handlers have gone, and which must die of a signal that its parent has put off.
pub fn reset_in_child() {
    handle(SIGPIPE, inherited_pipe_signal());
    CAUGHT.store(0, Relaxed);
    die_if_signalled(|| ());
}

pub fn with_inherited_pipe_signal<T>(execute: impl FnOnce() -> T) -> T {
    let old = handle(SIGPIPE, inherited_pipe_signal());
    let failure = execute();
    install(SIGPIPE, &old);
    failure
}
