//! The processes that a program has forked. It is told of no others: not an embedder's, and not
//! the orphans that this process has been left.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, WaitOptions, WaitStatus, wait, waitpid};

use super::signals::stop_reason;

type Ending = (Pid, WaitStatus);

pub struct Children {
    running: HashSet<Pid>,
    /// Those that have ended while another was being waited for.
    ended: VecDeque<Ending>,
    /// Nobody else in this process waits for a child.
    owns_process: bool,
}

impl Children {
    pub fn new(owns_process: bool) -> Self {
        Self { running: HashSet::new(), ended: VecDeque::new(), owns_process }
    }

    pub fn add(&mut self, child: Pid) {
        self.running.insert(child);
    }

    /// How a child, or any, has ended. At a prompt, Ctrl-C does not end the wait: the child gets
    /// it too, and decides for itself.
    pub fn wait(&mut self, child: Option<Pid>, blocks: bool) -> io::Result<Option<Ending>> {
        loop {
            let is_wanted = |(ended, _): &Ending| child.is_none_or(|child| child == *ended);
            if let Some(index) = self.ended.iter().position(is_wanted) {
                return Ok(self.ended.remove(index));
            }
            if child.map_or(self.running.is_empty(), |child| !self.running.contains(&child)) {
                return Err(Errno::CHILD.into());
            }
            if let Some(limit) = stop_reason() {
                return Err(io::Error::other(limit));
            }
            match self.next_ending(child, blocks) {
                Ok(Some(ending)) if self.running.remove(&ending.0) => self.ended.push_back(ending),
                Ok(None) if !blocks => return Ok(None),
                Ok(None) => std::thread::sleep(Duration::from_millis(1)),
                Ok(Some(_)) | Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn next_ending(&self, child: Option<Pid>, blocks: bool) -> Result<Option<Ending>, Errno> {
        let options = if blocks { WaitOptions::empty() } else { WaitOptions::NOHANG };
        let only = self.running.iter().next().copied().filter(|_| self.running.len() == 1);
        match child.or(only) {
            _ if self.owns_process => wait(options),
            Some(child) => waitpid(Some(child), options),
            None => (self.running.iter())
                .find_map(|&child| waitpid(Some(child), WaitOptions::NOHANG).transpose())
                .transpose(),
        }
    }
}
