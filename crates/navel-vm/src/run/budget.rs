//! Limits on a run, checked every few thousand steps. A step is a call, or a move of the matcher.

use std::time::Instant;

use navel_core::{Limit, Limits};

use super::{Outcome, Stop};

const DEFAULT_MEMORY: usize = 1536 << 20;
const INTERVAL: u32 = 2000;

pub struct Budget {
    limits: Limits,
    started: Instant,
    steps: u64,
    /// Calls until the next check; it goes below zero to ask for one.
    pub fuel: i32,
    /// What `fuel` would be if no call had been made since the last check.
    granted: i32,
    /// Steps of the matcher until the next check.
    pub matcher_fuel: u32,
    /// Steps taken in primitives since the last check.
    ticks: u32,
    random: u32,
    pub rules_at_collection: usize,
    pub matches_at_collection: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Limits::default())
    }
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        let started = limits.since.unwrap_or_else(Instant::now);
        Self {
            limits,
            started,
            steps: 0,
            fuel: 0,
            granted: 0,
            matcher_fuel: 0,
            ticks: 0,
            random: 1,
            rules_at_collection: 0,
            matches_at_collection: 0,
        }
    }

    pub fn memory(&self) -> usize {
        self.limits.memory.unwrap_or(DEFAULT_MEMORY)
    }

    /// Checks the limits once the fuel has run out, and grants more.
    pub fn refuel(&mut self, stress: bool) -> Outcome<()> {
        // An uneven interval keeps the profiler from falling into step with a loop.
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let interval =
            if stress { self.random >> 30 } else { INTERVAL / 2 + (self.random >> 16) % INTERVAL };
        let used = (self.granted - self.fuel) as u32;
        self.granted = self.allowance(interval) as i32;
        self.fuel = self.granted;
        self.spend(used)
    }

    /// As [`Self::refuel`], for the matcher.
    pub fn refuel_matcher(&mut self) -> Outcome<()> {
        self.matcher_fuel = self.allowance(4 * INTERVAL).max(1);
        self.spend(self.matcher_fuel)
    }

    /// Counts one step of a loop in a primitive, which might not end.
    #[inline]
    pub fn tick(&mut self) -> Outcome<()> {
        self.ticks += 1;
        if self.ticks < 16 * INTERVAL {
            return Ok(());
        }
        let ticks = std::mem::take(&mut self.ticks);
        self.spend(ticks)
    }

    /// Makes the next call stop at a safe point.
    pub fn stop_soon(&mut self) {
        if self.fuel > 0 {
            self.granted -= self.fuel;
            self.fuel = 0;
        }
    }

    fn allowance(&self, interval: u32) -> u32 {
        let left = self.limits.steps.map_or(u64::MAX, |most| most.saturating_sub(self.steps) / 4);
        left.min(interval.into()) as u32
    }

    fn spend(&mut self, steps: u32) -> Outcome<()> {
        self.steps += u64::from(steps);
        match self.limits {
            Limits { steps: Some(most), .. } if self.steps > most => Err(Limit::Steps(most).into()),
            _ => self.check_interrupt(),
        }
    }

    /// Fails if the time is up or the user has interrupted.
    pub fn check_interrupt(&self) -> Outcome<()> {
        if let Some(most) = self.limits.time.filter(|most| self.started.elapsed() >= *most) {
            return Err(Limit::Time(most).into());
        }
        if self.limits.take_interrupt() { Err(Stop::Interrupt) } else { Ok(()) }
    }

    /// Fails if `bytes` are more than is allowed.
    #[inline]
    pub fn check_memory(&self, bytes: usize) -> Outcome<()> {
        if bytes <= self.memory() { Ok(()) } else { Err(Limit::Memory(self.memory()).into()) }
    }
}
