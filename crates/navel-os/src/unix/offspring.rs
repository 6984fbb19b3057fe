//! Ending all the processes that a run has started, however they have wandered off.
//!
//! On Linux this process adopts the orphans below it, so each is found by way of its parents.

use std::collections::{HashMap, HashSet};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use navel_core::Limit;
use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions, WaitOptions};

/// How long a process has to clean up, before it is told more firmly.
const GRACE: Duration = Duration::from_millis(200);

pub struct Offspring {
    /// The children that this process was born with, as from `> >(tee log)` in a shell.
    inherited: Vec<Pid>,
}

impl Offspring {
    /// Keeps track of what is started from now on.
    pub fn watch() -> Self {
        adopt_orphans(true);
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let has_children = process::waitid(WaitId::All, options).is_ok();
        let inherited = has_children.then(|| families().remove(&process::getpid()));
        Self { inherited: inherited.flatten().unwrap_or_default() }
    }

    /// Starts a command in a group of its own, so that `kill 0` in it does not reach this process.
    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        command.process_group(0).spawn()
    }

    /// Ends what [`Self::spawn`] has started, and all that that has.
    pub fn end_with(&self, child: &mut Child) {
        process::kill_process_group(Pid::from_child(child), Signal::KILL).ok();
        child.kill().and_then(|()| child.wait()).ok();
        self.tell(Some(Signal::KILL), 10 * GRACE);
    }

    /// Ends all that a run has started. After Ctrl-C they may be ending already.
    pub fn end(&self, reason: Limit) {
        if reason == Limit::Interrupt {
            self.tell(None, GRACE);
        }
        self.tell(Some(Signal::TERM), GRACE);
        self.tell(Some(Signal::KILL), 10 * GRACE);
    }

    /// Signals each descendant once, until none is left or `patience` has passed.
    fn tell(&self, signal: Option<Signal>, patience: Duration) {
        let (started, mut told) = (Instant::now(), HashSet::new());
        while collect_ended() && started.elapsed() < patience {
            let living = self.descendants();
            if living.is_empty() {
                break;
            }
            for process in living.into_iter().filter(|process| told.insert(*process)) {
                signal.map(|signal| process::kill_process(process, signal));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Parents come first, so that none goes on to its next command when its child dies.
    fn descendants(&self) -> Vec<Pid> {
        let mut families = families();
        let mut found = families.remove(&process::getpid()).unwrap_or_default();
        found.retain(|child| !self.inherited.contains(child));
        let mut next = 0;
        while let Some(parent) = found.get(next) {
            found.extend(families.remove(parent).unwrap_or_default());
            next += 1;
        }
        found
    }
}

/// Whether any child is still running.
fn collect_ended() -> bool {
    loop {
        match process::wait(WaitOptions::NOHANG) {
            Ok(Some(_)) => {}
            outcome => return outcome.is_ok(),
        }
    }
}

/// The children of each process.
fn families() -> HashMap<Pid, Vec<Pid>> {
    let relation = |entry: std::fs::DirEntry| {
        let child = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        // `pid (name) state parent …`, where the name may hold anything.
        let status = std::fs::read(entry.path().join("stat")).ok()?;
        let fields = str::from_utf8(status.rsplit(|byte| *byte == b')').next()?).ok()?;
        Some((Pid::from_raw(fields.split_whitespace().nth(1)?.parse().ok()?)?, child))
    };
    let mut families: HashMap<Pid, Vec<Pid>> = HashMap::new();
    for (parent, child) in
        std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(relation)
    {
        families.entry(parent).or_default().push(child);
    }
    families
}

/// Gives what the setting was.
#[cfg(target_os = "linux")]
fn adopt_orphans(is_on: bool) -> bool {
    let was_on = nix::sys::prctl::get_child_subreaper() == Ok(true);
    nix::sys::prctl::set_child_subreaper(is_on).ok();
    was_on
}

#[cfg(not(target_os = "linux"))]
fn adopt_orphans(_: bool) -> bool {
    false
}

/// A program that replaces this one would go on adopting, and not expect it.
pub fn without_adopting<T>(execute: impl FnOnce() -> T) -> T {
    let was_on = adopt_orphans(false);
    let failure = execute();
    adopt_orphans(was_on);
    failure
}
