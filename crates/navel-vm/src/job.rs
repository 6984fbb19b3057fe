//! One piece of work for the machine: what it is given, and what is noticed on the way.

use std::cell::RefCell;
use std::rc::Rc;

use navel_compiler::ir::SiteId;
use navel_core::{Diagnostic, Failure, Host, Location, Source};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::profile::Profile;

pub struct Job<'a> {
    pub host: &'a mut dyn Host,
    /// What `arguments ()` gives.
    pub arguments: &'a [Vec<u8>],
    /// Whether steps are sent to the host.
    pub tracing: bool,
    /// Whether Ctrl-C raises `[interrupted ()]` instead of ending the run.
    pub raises_interrupts: bool,
    /// Gets what `reject` and `warn` say outside a parse.
    pub reports: Vec<Diagnostic>,
    /// If set, `refer` is heeded, and this gets the uses and declarations from outside a parse.
    pub references: Option<Vec<(Location, Location)>>,
    /// If set, gets what `annotate` says.
    pub annotations: Option<Vec<(Location, String)>>,
    /// If set, gets the options that are reached, and the arms of what was loaded with it set.
    pub reached: Option<Reached>,
    /// If set, gets where the time goes.
    pub profile: Option<Profile>,
    /// Whether that is to have the cost of each rule too, which slows matching.
    pub measures_rules: bool,
    /// Reads a program's other files, if that is allowed.
    pub siblings: Option<Rc<RefCell<dyn Siblings>>>,
    /// The expression that a script is at, for a fault that has no nearer place.
    pub(crate) statement: SiteId,
    /// How many messages have come with a suggestion, which is slow to find.
    pub(crate) suggestions: usize,
}

pub trait Siblings {
    /// Says which program is about to be read.
    fn begin(&mut self, program: &Source);

    /// The file that `path` stands for in `from`, or why that cannot be read.
    fn read(&mut self, from: &Source, path: &[u8]) -> Result<Source, String>;
}

impl<'a> Job<'a> {
    pub fn new(host: &'a mut dyn Host) -> Self {
        Self {
            host,
            arguments: &[],
            tracing: false,
            raises_interrupts: false,
            reports: Vec::new(),
            references: None,
            annotations: None,
            reached: None,
            profile: None,
            measures_rules: false,
            siblings: None,
            statement: SiteId::default(),
            suggestions: 0,
        }
    }

    pub(crate) fn begin(&self, program: &Source) {
        self.siblings.iter().for_each(|siblings| siblings.borrow_mut().begin(program));
    }

    /// Shows the reports, and says whether any is an error.
    pub fn deliver_reports(&mut self) -> bool {
        let has_errors = self.reports.iter().any(Diagnostic::is_error);
        self.reports.drain(..).for_each(|report| self.host.report(report));
        has_errors
    }
}

/// Places in a definition. Clones share them, so one set can serve many jobs.
#[derive(Clone, Default)]
pub struct Reached(pub(crate) Rc<RefCell<Places>>);

#[derive(Default)]
pub(crate) struct Places {
    pub all: FxHashSet<SiteId>,
    latest: SiteId,
    /// How often each arm has come straight after another.
    turns: FxHashMap<(u32, u32), u32>,
}

/// Why a call gave no value.
#[derive(Debug)]
pub enum Ended {
    /// The program asked to stop, with this status.
    Exit(u8),
    Failed(Failure),
}

impl From<Failure> for Ended {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Reached {
    /// Numbers for the places, which it then forgets.
    pub fn take(&self) -> Vec<u32> {
        self.0.borrow_mut().all.drain().map(|site| site.0).collect()
    }

    /// Each two arms that have been taken in a row, and how often. It then forgets them.
    pub fn take_turns(&self) -> FxHashMap<(u32, u32), u32> {
        let places = &mut *self.0.borrow_mut();
        places.latest = SiteId::default();
        std::mem::take(&mut places.turns)
    }

    pub fn extend(&self, places: impl Iterator<Item = u32>) {
        self.0.borrow_mut().all.extend(places.map(SiteId));
    }

    pub(crate) fn pass(&self, arm: SiteId) {
        let Places { all, latest, turns } = &mut *self.0.borrow_mut();
        all.insert(arm);
        let count = turns.entry((std::mem::replace(latest, arm).0, arm.0)).or_default();
        *count = count.saturating_add(1);
    }
}
