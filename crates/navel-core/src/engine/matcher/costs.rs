//! What each rule has cost, for `navel check --profile`.

use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::{Origin, RuleId};

/// Tries that are further back than this many are forgotten.
const MOST_REMEMBERED: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub tries: u64,
    /// The tries at a place where the rule had been tried before, and whose work was done again.
    pub repeats: u64,
    /// Without that of the rules that it calls, but with that of its functions.
    pub time: Duration,
}

pub(super) struct Costs {
    pub all: FxHashMap<Origin, Cost>,
    tried: FxHashSet<(RuleId, u32)>,
    /// The rules in progress, and since when the last has been running.
    running: Vec<Origin>,
    since: Instant,
}

impl Costs {
    pub fn new() -> Box<Self> {
        let (all, tried) = Default::default();
        Box::new(Self { all, tried, running: Vec::new(), since: Instant::now() })
    }

    #[cold]
    pub fn enter(&mut self, rule: RuleId, origin: Origin, position: u32) {
        self.charge();
        if self.tried.len() == MOST_REMEMBERED {
            self.tried.clear();
        }
        let cost = self.all.entry(origin).or_default();
        cost.tries += 1;
        cost.repeats += u64::from(!self.tried.insert((rule, position)));
        self.running.push(origin);
    }

    #[cold]
    pub fn leave(&mut self) {
        self.charge();
        self.running.pop();
    }

    fn charge(&mut self) {
        let then = std::mem::replace(&mut self.since, Instant::now());
        if let Some(&origin) = self.running.last() {
            self.all.entry(origin).or_default().time += self.since - then;
        }
    }
}
