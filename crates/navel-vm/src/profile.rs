//! Where a job's time has gone.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use navel_compiler::Primitive;
use navel_compiler::ir::SiteId;
use navel_core::Location;
use navel_core::engine::Cost;
use rustc_hash::FxHashMap;

use crate::program::Program;

/// A place in the definition, and the number of a source with an offset in it if there is a program.
pub type Spot = (SiteId, Option<(usize, usize)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Matching,
    Bytecode,
    Compiling,
    MachineCode,
}

/// What has kept something from being specialised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obstacle {
    /// Machine code has had to call a primitive.
    Call(Primitive),
    /// It has had to leave a primitive, or some other instruction, to the interpreter.
    Untraced(Option<Primitive>),
    /// It has been left at a guard that has failed in too many ways.
    Variety,
    /// It has been left at a guard for which there was no time or room to make more.
    Budget,
}

#[derive(Default)]
pub(crate) struct Tallies {
    /// All time before this has been charged.
    since: Option<Instant>,
    work: [Duration; 4],
    time: FxHashMap<Spot, Duration>,
    /// How many operations machine code has done. It adds to these cells itself.
    operations: FxHashMap<Spot, Box<Cell<u64>>>,
    obstacles: FxHashMap<(SiteId, Obstacle), Box<Cell<u64>>>,
    pub rules: Vec<(SiteId, Cost)>,
}

impl Tallies {
    /// Charges the time since the last sample.
    pub fn sample(&mut self, work: Work, spot: Option<Spot>) {
        let now = Instant::now();
        let time = now - self.since.replace(now).unwrap_or(now);
        self.work[work as usize] += time;
        spot.inspect(|&spot| *self.time.entry(spot).or_default() += time);
    }

    /// Charges time that has been measured, and keeps it from the next sample.
    pub fn set_aside(&mut self, work: Work, time: Duration) {
        self.work[work as usize] += time;
        self.since = self.since.map(|since| since + time);
    }

    pub fn operations(&mut self, spot: Spot) -> &Cell<u64> {
        self.operations.entry(spot).or_default()
    }

    pub fn obstacle(&mut self, site: SiteId, obstacle: Obstacle) -> &Cell<u64> {
        self.obstacles.entry((site, obstacle)).or_default()
    }
}

/// Clones share what they gather, so one can serve many jobs.
#[derive(Clone, Default)]
pub struct Profile(pub(crate) Rc<RefCell<Tallies>>);

/// A profile, in terms of sources.
pub struct Findings {
    pub work: [(Work, Duration); 4],
    /// By place in the definition and in the program.
    pub time: Vec<(Option<Location>, Option<Location>, Duration)>,
    pub obstacles: Vec<(Option<Location>, Obstacle, u64)>,
    /// Each has the name of the definition that it is in.
    pub rules: Vec<(Rc<str>, Location, Cost)>,
}

impl Profile {
    pub(crate) fn findings(&self, program: &Program) -> Findings {
        let it = self.0.borrow();
        // The time in machine code is shared out by operations.
        let operations: u64 = it.operations.values().map(|count| count.get()).sum();
        let share = |count: u64| {
            it.work[Work::MachineCode as usize].mul_f64(count as f64 / operations.max(1) as f64)
        };
        let shares = it.operations.iter().map(|(spot, count)| (*spot, share(count.get())));
        let place = |((site, piece), time): (Spot, Duration)| {
            let piece =
                piece.map(|(source, offset)| program.sources.get(source).at(offset..offset));
            (program.location(site), piece, time)
        };
        let rule = |&(site, cost): &(SiteId, Cost)| {
            Some((program.catalogue.site(site).owner.clone()?, program.location(site)?, cost))
        };
        Findings {
            work: [Work::Matching, Work::Bytecode, Work::Compiling, Work::MachineCode]
                .map(|work| (work, it.work[work as usize])),
            time: it
                .time
                .iter()
                .map(|(spot, time)| (*spot, *time))
                .chain(shares)
                .map(place)
                .collect(),
            obstacles: it
                .obstacles
                .iter()
                .map(|(&(site, obstacle), count)| (program.location(site), obstacle, count.get()))
                .collect(),
            rules: it.rules.iter().filter_map(rule).collect(),
        }
    }
}
