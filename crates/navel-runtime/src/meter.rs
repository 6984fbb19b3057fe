//! The user's limits, and how much of them has been used.

use std::cell::Cell;
use std::time::Instant;

use navel_core::{Limit, Limits};

const DEFAULT_MEMORY: usize = 1536 << 20;
const TICKS_BETWEEN_CHECKS: u32 = 32_000;

pub struct Meter {
    limits: Limits,
    started: Instant,
    steps: Cell<u64>,
    /// Steps taken since the last check, in loops over values.
    ticks: Cell<u32>,
}

impl Default for Meter {
    fn default() -> Self {
        Self::new(Limits::default())
    }
}

impl Meter {
    pub(crate) fn new(limits: Limits) -> Self {
        let started = limits.since.unwrap_or_else(Instant::now);
        Self { limits, started, steps: Cell::new(0), ticks: Cell::new(0) }
    }

    #[inline]
    pub fn memory(&self) -> usize {
        self.limits.memory.unwrap_or(DEFAULT_MEMORY)
    }

    pub fn has_step_limit(&self) -> bool {
        self.limits.steps.is_some()
    }

    /// How many of the `wanted` steps may be taken before they are counted.
    pub fn allowance(&self, wanted: u32) -> u32 {
        let left = |most: u64| most.saturating_sub(self.steps.get()) / 4;
        self.limits.steps.map_or(u64::MAX, left).min(wanted.into()) as u32
    }

    /// Counts one step of a loop that might not end.
    #[inline]
    pub fn tick(&self) -> Result<(), Limit> {
        self.ticks.set(self.ticks.get() + 1);
        if self.ticks.get() < TICKS_BETWEEN_CHECKS { Ok(()) } else { self.spend(self.ticks.take()) }
    }

    /// Counts steps, and checks every limit but that on memory.
    pub fn spend(&self, steps: u32) -> Result<(), Limit> {
        self.steps.set(self.steps.get() + u64::from(steps));
        match self.limits.steps {
            Some(most) if self.steps.get() > most => Err(Limit::Steps(most)),
            _ => self.check_interrupt(),
        }
    }

    /// Fails if the time is up or the user has interrupted.
    pub fn check_interrupt(&self) -> Result<(), Limit> {
        match self.limits.time {
            Some(most) if self.started.elapsed() >= most => Err(Limit::Time(most)),
            _ if self.limits.take_interrupt() => Err(Limit::Interrupt),
            _ => Ok(()),
        }
    }

    /// Fails if `bytes` are more than is allowed.
    #[inline]
    pub fn check_memory(&self, bytes: usize) -> Result<(), Limit> {
        if bytes <= self.memory() { Ok(()) } else { Err(Limit::Memory(self.memory())) }
    }
}
