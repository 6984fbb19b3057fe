//! When to stop and check the limits. A step is a call, or a move of the matcher.

use navel_core::Limit;
use navel_runtime::Heap;

const INTERVAL: u32 = 2000;

#[derive(Default)]
pub struct Fuel {
    /// Calls until the next check; it goes below zero to ask for one.
    pub calls: i32,
    /// What `calls` would be if none had been made since the last check.
    granted: i32,
    /// Moves of the matcher until the next check.
    pub moves: u32,
    random: u32,
    checks: u8,
}

impl Fuel {
    /// Checks the limits once the calls have run out, and grants more.
    pub fn refuel(&mut self, heap: Heap, is_eager: bool) -> Result<(), Limit> {
        // An uneven interval keeps the profiler from falling into step with a loop.
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let interval = match is_eager || heap.is_stressed() {
            true => self.random >> 30,
            false => INTERVAL / 2 + (self.random >> 16) % INTERVAL,
        };
        let used = (self.granted - self.calls) as u32;
        self.granted = heap.meter().allowance(interval) as i32;
        self.calls = self.granted;
        heap.meter().spend(used)
    }

    /// As [`Self::refuel`], for the matcher.
    pub fn refuel_matcher(&mut self, heap: Heap) -> Result<(), Limit> {
        self.moves = heap.meter().allowance(4 * INTERVAL).max(1);
        heap.meter().spend(self.moves)
    }

    /// Output must not sit in a buffer through a long computation.
    pub fn is_time_to_flush(&mut self) -> bool {
        self.checks = self.checks.wrapping_add(1);
        self.checks == 0
    }

    /// What has lasted through several checks is taken to be there for good.
    pub fn is_time_to_age(&self) -> bool {
        self.checks.is_multiple_of(4)
    }

    /// Makes the next call stop at a safe point.
    pub fn stop_soon(&mut self) {
        if self.calls > 0 {
            self.granted -= self.calls;
            self.calls = 0;
        }
    }
}
