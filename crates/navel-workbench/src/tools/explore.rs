//! Random programs that do something.
//!
//! Each is run, with no effects and few steps. One that reaches a new option or arm of the
//! definition, or prints something new, is kept, and most later ones are variations on those.

use std::time::Duration;

use navel_core::{
    Diagnostic, Failure, Language, Limit, Limits, MemoryHost, Permissions, RunOptions, Source,
    Syntax,
};
use navel_vm::Tier;
use rustc_hash::FxHashSet;

use super::mutate::Mutator;
use super::repair::Repairer;
use super::{Coverage, Programs, reached};
use crate::Plugin;

const MOST_STEPS: u64 = 30_000;
/// A search for derivations takes more steps to do as much.
const MOST_STEPS_OF_SEARCH: u64 = 200_000;
/// One step on huge integers can take long.
const MOST_TIME: Duration = Duration::from_secs(2);
const MOST_MEMORY: usize = 64 << 20;

/// A program, and what it has done.
pub struct Trial {
    pub program: Source,
    /// The options and arms that it has reached, by their numbers.
    pub(super) places: Vec<u32>,
    pub(super) ends: bool,
    pub(super) prints: bool,
}

/// What the programs that were used have done.
pub struct Tally {
    pub ended: usize,
    pub printed: usize,
    pub coverage: Coverage,
}

/// As [`Tally`], with the places by their numbers.
#[derive(Default)]
struct Used {
    places: FxHashSet<u32>,
    ended: usize,
    printed: usize,
}

pub struct Explorer {
    pub programs: Programs,
    mutator: Mutator,
    /// The language again, measuring coverage, unless it cannot be run safely.
    subject: Option<(Plugin, Limits)>,
    used: Used,
    /// The places that have been reached, each with whether its program ended.
    places: FxHashSet<(u32, bool)>,
    outputs: FxHashSet<Vec<u8>>,
    repairer: Repairer,
    count: usize,
}

impl Explorer {
    /// Something for programs that read to find.
    pub const INPUT: &[u8] = b"3\n0\n7\n1\n2\n5\n4\n9\n";

    /// Programs of up to `size` tokens. Variations stay short, or grow `up_to` some bytes.
    pub fn new(
        plugin: Option<&Plugin>,
        limits: Limits,
        seed: u64,
        size: usize,
        up_to: Option<usize>,
    ) -> Result<Self, Failure> {
        let open = |it: &Plugin| {
            Plugin::builder().limits(limits.clone()).measuring_coverage().unpack(it.package.clone())
        };
        let mut subject =
            plugin.filter(|it| it.permissions() == Permissions::NONE).map(open).transpose()?;
        subject.take_if(|it| !it.can_run());
        // The same seed must give the same programs, whatever the clock makes hot.
        subject.iter_mut().for_each(|it| it.force(Tier::Cold));
        let used = Used { places: subject.iter().flat_map(places_of).collect(), ..Used::default() };
        Ok(Self {
            // A small program is likelier to get to its end.
            programs: Programs::new(seed, 4, size),
            mutator: Mutator::new(seed, up_to),
            repairer: subject.as_ref().map(Repairer::new).unwrap_or_default(),
            subject: subject.map(|it| (it, limits)),
            used,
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
        let (trial, fault) = self.try_out(language, program)?;
        if let Some(fault) = fault {
            for repaired in self.repairer.repairs(language, &trial.program, &fault)? {
                self.try_out(language, repaired)?;
            }
        }
        Ok(trial)
    }

    /// Runs a program and learns from it. Gives its run-time error too.
    fn try_out(
        &mut self,
        language: &mut dyn Language,
        program: Source,
    ) -> Result<(Trial, Option<Diagnostic>), Failure> {
        let Some((subject, limits)) = &mut self.subject else {
            return Ok((Trial { program, places: Vec::new(), ends: false, prints: false }, None));
        };
        let (mut own, mut host) = (limits.clone(), MemoryHost::with_input(Self::INPUT));
        let steps = if subject.uses("judgments") { MOST_STEPS_OF_SEARCH } else { MOST_STEPS };
        (own.steps, own.memory) = (Some(steps), Some(MOST_MEMORY));
        own.time.get_or_insert(MOST_TIME);
        subject.limit(own);
        let (ends, fault) = match subject.run(&program, &RunOptions::default(), &mut host) {
            Ok(status) => (status == 0, None),
            Err(failure) if failure.limit == Some(Limit::Interrupt) => return Err(failure),
            Err(mut failure) => {
                (false, failure.diagnostics.pop().filter(|_| failure.limit.is_none()))
            }
        };
        let (places, prints) = (places_of(subject), !host.output.is_empty());
        let is_new = places.iter().filter(|&&it| self.places.insert((it, ends))).count() > 0;
        let has_new_output = ends && self.outputs.insert(host.output);
        let is_worth_varying = is_new && (ends || fault.is_some()) || has_new_output;
        self.mutator.learn(language, &program, is_worth_varying, ends && prints)?;
        Ok((Trial { program, places, ends, prints }, fault))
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
        self.mutator.learn(
            language,
            program,
            output.is_some_and(|it| self.outputs.insert(it)),
            true,
        )
    }

    /// Adds a program that has been used to the tally.
    pub fn count(&mut self, trial: &Trial) {
        let Used { places, ended, printed } = &mut self.used;
        places.extend(&trial.places);
        *ended += usize::from(trial.ends);
        *printed += usize::from(trial.prints);
    }

    /// Whether no program that has been used has reached a place.
    pub(super) fn lacks(&self, place: u32) -> bool {
        !self.used.places.contains(&place)
    }

    pub(super) fn runs_programs(&self) -> bool {
        self.subject.is_some()
    }

    pub fn tally(&mut self) -> Option<Tally> {
        let ((subject, _), Used { places, ended, printed }) = (self.subject.as_mut()?, &self.used);
        subject.reached.as_ref()?.extend(places.iter().copied());
        let mut coverage = Coverage::of_files(subject, |_| true);
        coverage.add(&reached(subject));
        coverage.leave_out_unwritten(&subject.outline().ok()?);
        Some(Tally { ended: *ended, printed: *printed, coverage })
    }
}

/// What has been reached since this was last asked.
fn places_of(plugin: &Plugin) -> Vec<u32> {
    plugin.reached.as_ref().map_or(Vec::new(), navel_vm::Reached::take)
}
