//! Random programs that do something.
//!
//! Each is run, with no effects and few steps. One that reaches a new option or arm of the
//! definition, or prints something new, is kept, and most later ones are variations on those.

use navel_core::{Failure, Language, Limit, Limits, MemoryHost, Permissions, RunOptions, Source};
use navel_vm::Tier;
use rustc_hash::FxHashSet;

use super::mutate::Mutator;
use super::{Coverage, Programs, reached};
use crate::Plugin;

const MOST_STEPS: u64 = 30_000;
const MOST_MEMORY: usize = 64 << 20;
const BYTES_A_TOKEN: usize = 4;
/// A selection starts with this many candidates, and finds fewer for each program as it goes on.
const FIRST_CANDIDATES: usize = 150;
const MOST_CANDIDATES: usize = 300;

/// A program, and what it has done.
pub struct Trial {
    pub program: Source,
    /// As from [`reached`].
    places: String,
    ends: bool,
    prints: bool,
}

/// What the programs that were used have done.
pub struct Tally {
    pub ended: usize,
    pub printed: usize,
    pub coverage: Coverage,
}

pub struct Explorer {
    pub programs: Programs,
    mutator: Mutator,
    /// The language again, measuring coverage, unless it cannot be run safely.
    subject: Option<(Plugin, Limits)>,
    pub tally: Option<Tally>,
    /// The places that have been reached, each with whether its program ended.
    places: FxHashSet<(String, bool)>,
    outputs: FxHashSet<Vec<u8>>,
    count: usize,
}

impl Explorer {
    /// Something for programs that read to find.
    pub const INPUT: &[u8] = b"3\n0\n7\n1\n2\n5\n4\n9\n";

    /// Programs of up to `size` tokens. Those of up to `longest` bytes are varied.
    pub fn new(
        plugin: Option<&Plugin>,
        limits: Limits,
        seed: u64,
        size: usize,
        longest: usize,
    ) -> Result<Self, Failure> {
        let open = |it: &Plugin| {
            Plugin::builder().limits(limits.clone()).measuring_coverage().unpack(it.package.clone())
        };
        let mut subject =
            plugin.filter(|it| it.permissions() == Permissions::NONE).map(open).transpose()?;
        subject.take_if(|it| !it.can_run());
        let tally = subject.as_mut().map(|subject| {
            // The same seed must give the same programs, whatever the clock makes hot.
            subject.force(Tier::Cold);
            let mut coverage = Coverage::new(subject);
            coverage.add(&reached(subject));
            Tally { ended: 0, printed: 0, coverage }
        });
        Ok(Self {
            // A small program is likelier to get to its end.
            programs: Programs::new(seed, 4, size),
            mutator: Mutator::new(seed, longest),
            subject: subject.map(|it| (it, limits)),
            tally,
            places: FxHashSet::default(),
            outputs: FxHashSet::default(),
            count: 0,
        })
    }

    pub fn next(&mut self, language: &mut dyn Language) -> Result<Trial, Failure> {
        self.count += 1;
        let varied =
            if self.count.is_multiple_of(3) { None } else { self.mutator.next(language)? };
        let program = varied.map_or_else(|| self.programs.next(language), Ok)?;
        let Some((subject, limits)) = &mut self.subject else {
            return Ok(Trial { program, places: String::new(), ends: false, prints: false });
        };
        let (mut own, mut host) = (limits.clone(), MemoryHost::with_input(Self::INPUT));
        (own.steps, own.memory) = (Some(MOST_STEPS), Some(MOST_MEMORY));
        subject.limit(own);
        subject.reached.iter().for_each(navel_vm::Reached::clear);
        let ends = match subject.run(&program, &RunOptions::default(), &mut host) {
            Err(failure) if failure.limit == Some(Limit::Interrupt) => return Err(failure),
            outcome => outcome.is_ok_and(|status| status == 0),
        };
        let (places, prints) = (reached(subject), !host.output.is_empty());
        let is_new = places.lines().filter(|&it| self.places.insert((it.into(), ends))).count() > 0;
        let has_new_output = ends && self.outputs.insert(host.output);
        self.mutator.learn(language, &program, is_new || has_new_output)?;
        Ok(Trial { program, places, ends, prints })
    }

    /// For a language that is not run here: learns from what a program has printed if it ended.
    pub fn learn(
        &mut self,
        language: &mut dyn Language,
        program: &Source,
        output: Option<Vec<u8>>,
    ) -> Result<(), Failure> {
        if self.subject.is_some() {
            return Ok(());
        }
        self.mutator.learn(language, program, output.is_some_and(|it| self.outputs.insert(it)))
    }

    /// Adds a program that has been used to the tally.
    pub fn count(&mut self, trial: &Trial) {
        if let Some(tally) = &mut self.tally {
            tally.ended += usize::from(trial.ends);
            tally.printed += usize::from(trial.prints);
            tally.coverage.add(&trial.places);
        }
    }
}

/// The best of an explorer's programs, one after another.
pub struct Selection {
    pub explorer: Explorer,
    size: usize,
    /// Each with how many of its places no program that has been given has reached.
    candidates: Vec<(Trial, usize)>,
    seen: FxHashSet<Vec<u8>>,
    places: FxHashSet<String>,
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
            Explorer::new(plugin, limits, seed, size, size.saturating_mul(BYTES_A_TOKEN))?;
        match explorer.subject {
            Some(_) => explorer.programs.patience = 0,
            None => explorer.programs = Programs::new(seed, size / 3, size),
        }
        let (candidates, seen, places) = Default::default();
        Ok(Self { explorer, size, candidates, seen, places, given: 0 })
    }

    fn merit(&self, (trial, novelty): &(Trial, usize)) -> usize {
        let length = trial.program.bytes().trim_ascii().len();
        let fullness = (10 * length / self.size.max(1)).min(20);
        let deeds = 30 * usize::from(trial.ends) + 30 * usize::from(trial.prints);
        if length == 0 {
            0
        } else {
            deeds + fullness + if *novelty > 0 { 70 + novelty.min(&10) } else { 1 }
        }
    }

    pub fn next(&mut self, language: &mut dyn Language) -> Result<Source, Failure> {
        if self.explorer.subject.is_none() {
            return self.explorer.programs.next(language);
        }
        // Large programs take longer each.
        let wanted = if self.given == 0 { FIRST_CANDIDATES } else { 3 + 1000 / (50 + self.given) };
        for left in (0..(wanted * 200).div_ceil(self.size.max(200))).rev() {
            let trial = self.explorer.next(language)?;
            if self.seen.insert(trial.program.bytes().into())
                || left == 0 && self.candidates.is_empty()
            {
                let novelty = trial.places.lines().filter(|&it| !self.places.contains(it)).count();
                self.candidates.push((trial, novelty));
            }
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.sort_by_cached_key(|it| std::cmp::Reverse(self.merit(it)));
        candidates.truncate(MOST_CANDIDATES);
        let (best, _) = candidates.remove(0);
        self.places.extend(best.places.lines().map(String::from));
        for (trial, novelty) in candidates.iter_mut().filter(|it| it.1 > 0) {
            *novelty = trial.places.lines().filter(|&it| !self.places.contains(it)).count();
        }
        (self.candidates, self.given) = (candidates, self.given + 1);
        self.explorer.count(&best);
        Ok(best.program)
    }
}
