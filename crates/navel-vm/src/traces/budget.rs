//! How much of a run may go into making machine code.

use std::time::{Duration, Instant};

/// Recording and assembling never take more than one part in this many of the time since the first
/// sample. Within that they get what machine code has saved, a start, and a much smaller share
/// of the time that has been worked: a shell mostly waits.
const SHARE: u32 = 2;
const START: Duration = Duration::from_millis(30);
const SMALL_SHARE: u32 = 25;
/// At most this much of the time between two samples is taken to be work.
const WORK_A_SAMPLE: Duration = Duration::from_micros(150);
/// Looking for loops, which a program may not have, gets less still.
const SCOUTING_START: Duration = Duration::from_millis(3);
const SCOUTING_SHARE: u32 = 60;
/// What a call in machine code is taken to save.
const SAVING_IN_NANOSECONDS: u64 = 25;
/// About what the first trace costs. A run that is shorter than its share of this gets none.
const FIRST_COST: Duration = Duration::from_millis(2);
const EAGER_ALLOWANCE: Duration = Duration::from_millis(100);
const LONGEST_REST: u32 = 1 << 12;

/// How far code is taken. All but the usual one are for tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    /// Bytecode with nothing inlined.
    Cold,
    /// Optimised bytecode, at once.
    Hot,
    /// What is hot gets each tier in turn.
    #[default]
    Usual,
    /// Machine code, at once.
    Native,
    /// As `Native`, with guards that also fail at random, and a quick pass through every text.
    Shaky,
}

impl Tier {
    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::Cold, Self::Hot, Self::Usual, Self::Native, Self::Shaky];
        all.into_iter().find(|tier| format!("{tier:?}").eq_ignore_ascii_case(name))
    }

    pub fn is_eager(self) -> bool {
        matches!(self, Self::Hot | Self::Native | Self::Shaky)
    }
}

#[derive(Clone, Default)]
pub struct Budget {
    pub tier: Tier,
    /// There turns out to be no assembler, or none is wanted.
    pub is_refused: bool,
    /// The calls that machine code has made, less as many as going in and out of it has cost.
    pub saved: i64,
    started: Option<Instant>,
    samples: u32,
    spent: Duration,
    /// The part of that which has gone into looking for loops.
    pub scouted: Duration,
    /// The samples to let pass before looking for a loop again, and how many that was at first.
    resting: u32,
    rest: u32,
}

impl Budget {
    pub fn of(tier: Tier) -> Self {
        Self { tier, ..Self::default() }
    }

    fn saving(&self) -> Duration {
        Duration::from_nanos(self.saved.max(0) as u64 * SAVING_IN_NANOSECONDS)
    }

    fn worked(&self, elapsed: Duration) -> Duration {
        elapsed.min(WORK_A_SAMPLE * self.samples)
    }

    pub fn can_afford(&mut self) -> bool {
        let elapsed = self.started.get_or_insert_with(Instant::now).elapsed();
        let allowed =
            (self.saving() + START + self.worked(elapsed) / SMALL_SHARE).min(elapsed / SHARE);
        match self.tier {
            Tier::Usual => self.spent + FIRST_COST < allowed && !self.is_refused,
            Tier::Native | Tier::Shaky => {
                self.spent < allowed + EAGER_ALLOWANCE && !self.is_refused
            }
            Tier::Cold | Tier::Hot => false,
        }
    }

    pub fn spend(&mut self, time: Duration) {
        self.spent += time;
    }

    /// How many visits make a station hot, given the usual number.
    pub fn patience(&self, usual: u32) -> u32 {
        if self.tier.is_eager() { 1 } else { usual }
    }

    /// Notes a sample, and says whether to look for a loop.
    pub fn is_time_to_scout(&mut self) -> bool {
        self.resting = self.resting.saturating_sub(1);
        self.samples = self.samples.saturating_add(1);
        let allowed = |it: &Self| {
            it.started
                .map(|at| it.saving() + SCOUTING_START + it.worked(at.elapsed()) / SCOUTING_SHARE)
        };
        self.resting == 0
            && self.can_afford()
            && (self.tier.is_eager() || Some(self.scouted) < allowed(self))
    }

    pub fn is_about_to_scout(&self) -> bool {
        self.resting == 1 && self.rest % 2 == 1
    }

    /// Looking is done less often each time that it finds nothing new.
    pub fn rest(&mut self, was_fruitful: bool) {
        self.rest = if was_fruitful {
            self.rest / 2
        } else {
            (self.rest + self.rest / 2 + 1).min(LONGEST_REST)
        };
        self.resting = self.rest + self.patience(3);
    }
}
