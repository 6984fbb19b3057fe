//! Which of the programs that have been explored to give.

use navel_core::{Failure, Language, Limits, Source};
use rustc_hash::FxHashSet;

use super::Programs;
use super::explore::{Explorer, Trial};
use crate::Plugin;

const BYTES_A_TOKEN: usize = 4;
/// A selection starts with this many candidates, and finds fewer for each program as it goes on.
const FIRST_CANDIDATES: usize = 150;
const MOST_CANDIDATES: usize = 300;

/// The best of an explorer's programs, one after another.
pub struct Selection {
    pub explorer: Explorer,
    size: usize,
    candidates: Vec<Trial>,
    seen: FxHashSet<Vec<u8>>,
    /// Those of the programs that have been given.
    lines: FxHashSet<Vec<u8>>,
    given: usize,
}

impl Selection {
    pub fn new(
        plugin: Option<&Plugin>,
        limits: Limits,
        seed: u64,
        size: usize,
    ) -> Result<Self, Failure> {
        let mut explorer =
            Explorer::new(plugin, limits, seed, size, Some(size.saturating_mul(BYTES_A_TOKEN)))?;
        let least = if explorer.runs_programs() { size / 12 } else { size / 3 };
        explorer.programs = Programs::new(seed, least, size);
        let (candidates, seen, lines) = Default::default();
        Ok(Self { explorer, size, candidates, seen, lines, given: 0 })
    }

    /// Most for reaching something new, then for ending and printing, then for being no repeat.
    fn merit(&self, trial: &Trial) -> usize {
        let text = trial.program.bytes().trim_ascii();
        if text.is_empty() {
            return 0;
        }
        let novelty = trial.places.iter().filter(|&&it| self.explorer.lacks(it)).count();
        let unseen: usize =
            lines(text).filter(|&it| !self.lines.contains(it)).map(<[u8]>::len).sum();
        let deeds = 30 * usize::from(trial.ends) + 30 * usize::from(trial.prints);
        let fullness = (5 * text.len() / self.size.max(1)).min(10) + trial.places.len().min(25);
        1 + deeds
            + fullness
            + 30 * unseen / text.len()
            + if novelty > 0 { 90 + novelty.min(10) } else { 0 }
    }

    pub fn next(&mut self, language: &mut dyn Language) -> Result<Source, Failure> {
        if !self.explorer.runs_programs() {
            return self.explorer.programs.next(language);
        }
        // Large programs take longer each.
        let wanted = if self.given == 0 { FIRST_CANDIDATES } else { 3 + 1000 / (50 + self.given) };
        for left in (0..(wanted * 200).div_ceil(self.size.max(200))).rev() {
            let trial = self.explorer.next(language)?;
            if self.seen.insert(trial.program.bytes().into())
                || left == 0 && self.candidates.is_empty()
            {
                self.candidates.push(trial);
            }
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.sort_by_cached_key(|it| std::cmp::Reverse(self.merit(it)));
        candidates.truncate(MOST_CANDIDATES);
        let best = candidates.remove(0);
        self.lines.extend(lines(best.program.bytes()).map(Vec::from));
        (self.candidates, self.given) = (candidates, self.given + 1);
        self.explorer.count(&best);
        Ok(best.program)
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| *byte == b'\n')
}
