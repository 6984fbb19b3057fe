//! The machine code that has been made, and all that is known of where it starts and ends.
//!
//! `run/record` says how traces come about. Each starts at a *station*, and ends by jumping to
//! others. A station that has no code yet leads back to the interpreter, and counts its visits.

mod body;
mod budget;
mod constants;
mod context;
pub mod shape;

use std::cell::Cell;
use std::rc::Rc;

pub use body::Body;
pub use budget::{Budget, Tier};
use constants::Constants;
pub(crate) use context::field;
pub use context::{Context, MOST_ARGUMENTS, RAISED, RETURNED, UPDATED};
use navel_compiler::ir::FunctionId;
use navel_native::Assembler;
use rustc_hash::{FxHashMap, FxHashSet};
use shape::{Fact, Shape};

use crate::code::{PointId, Store};
use crate::profile::Profile;

/// With more machine code than this, in bytes, or more nodes in shapes, no more is made.
const MOST_CODE: usize = 32 << 20;
const MOST_NODES: usize = 4 << 20;

pub type StationId = usize;
pub type HeadId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A guard has failed, after so many others at the same place.
    Guard {
        retries: u8,
    },
    /// As a guard, after too many others: it gets no trace.
    Overrun,
    /// The interpreter is to go on from here, however often it is reached.
    Terminus,
    /// A primitive has stopped, and the interpreter is to deal with that.
    Stopped,
    /// The start of a function that is a head.
    Head,
    /// Where ways that have parted meet again.
    Join,
    /// A hidden frame that waits at this point gets a value, which has been returned or raised.
    Returned(PointId),
    Raised(PointId),
}

pub struct Station {
    pub role: Role,
    pub shape: Rc<Shape>,
    /// Where jumps to it go. It is boxed because they have its address.
    pub code: Box<Cell<usize>>,
    pub has_code: bool,
    /// Recording from it has come to nothing.
    pub is_hopeless: bool,
    pub visits: u32,
    /// The calls that have been made on the way, and not yet counted.
    pub calls: u32,
    /// The head that the trace which leads here has come from.
    pub head: HeadId,
}

/// A function together with the part of the program that it is given: a loop, or a recursive
/// function, of the program that is being interpreted.
pub struct Head {
    pub function: FunctionId,
    /// Of the closure, which is 0, and of the arguments.
    pub pattern: Vec<(u16, Fact)>,
    /// The station that needs nothing but the pattern, and so is open to the interpreter.
    pub door: StationId,
    /// Those that also know classes, and objects that have not been made; the most particular first.
    pub versions: Vec<StationId>,
    /// It has been seen to recur. Otherwise it is only a way in, and traces run through it.
    pub is_loop: bool,
    /// The guards that have been given traces.
    pub bridges: u32,
}

/// The heads of one function.
#[derive(Default)]
pub struct Doors {
    pub heads: Vec<HeadId>,
    pub are_open: bool,
    /// The function has been seen to go from one part of the program to another, as the driver of
    /// an abstract machine does. A head that is for no part would bring all of those together.
    pub is_driver: bool,
    /// Roughly the calls that they have saved, less what looking at them has cost.
    pub credit: i64,
}

pub struct Traces<'h> {
    pub budget: Budget,
    pub context: Box<Context>,
    pub assembler: Option<Box<Assembler>>,
    pub constants: Constants<'h>,
    pub stations: Vec<Station>,
    pub heads: Vec<Head>,
    pub doors: FxHashMap<FunctionId, Doors>,
    /// `None` for a function that is too large to trace.
    pub bodies: FxHashMap<FunctionId, Option<Rc<Body>>>,
    /// Joins and hidden frames, by a hash of their place in the program.
    pub meetings: FxHashMap<u64, Vec<StationId>>,
    /// The places that some trace runs through.
    pub passed: FxHashSet<u64>,
    /// For the point of each hidden frame, the station that is returned to. The next is raised to.
    pub hidden: FxHashMap<u32, StationId>,
    /// For each point, the code to return to, and that to raise to or 0.
    pub continuations: Vec<[usize; 2]>,
    /// The bytecode that stations refer to.
    pub blocks: Vec<u32>,
    /// The station that waits for a collection, with its values in the passage.
    pub pending: Option<StationId>,
    /// The bytes in the heap when the traces before these were dropped.
    pub heap_at_start: usize,
    /// They have been dropped for what they may hold, and no full collection has followed yet.
    pub has_let_go: bool,
    /// The collections that they have been asked about, and what they had saved a few of those ago.
    collections: u32,
    saved_earlier: i64,
    /// The profiles whose counters they add to.
    pub profiles: Vec<Profile>,
    nodes: usize,
}

impl Default for Traces<'_> {
    fn default() -> Self {
        Self {
            budget: Budget::default(),
            context: Context::new(),
            assembler: None,
            constants: Constants::default(),
            stations: Vec::new(),
            heads: Vec::new(),
            doors: FxHashMap::default(),
            bodies: FxHashMap::default(),
            meetings: FxHashMap::default(),
            passed: FxHashSet::default(),
            hidden: FxHashMap::default(),
            continuations: Vec::new(),
            blocks: Vec::new(),
            pending: None,
            heap_at_start: 0,
            has_let_go: false,
            collections: 0,
            saved_earlier: 0,
            profiles: Vec::new(),
            nodes: 0,
        }
    }
}

impl Traces<'_> {
    /// Drops all machine code. No frame may be hidden.
    pub fn forget(&mut self, code: &mut Store) {
        if self.assembler.is_some() {
            code.set_doors(|_| Some(false));
            *self = Self { budget: self.budget.clone(), ..Self::default() };
        }
    }

    /// Whether there is an assembler, which is made if need be, and room for more traces.
    pub fn has_room(&mut self) -> bool {
        if self.assembler.is_none() && !self.budget.is_refused {
            self.assembler = Assembler::new().map(Box::new);
            self.context.leaving = self.assembler.as_ref().map_or(0, |it| it.leaving());
            self.budget.is_refused = self.assembler.is_none();
        }
        self.assembler.is_some() && !self.is_full()
    }

    /// Notes a collection, and says now and then that the last few have seen hardly any machine code run.
    pub fn has_been_idle(&mut self) -> bool {
        const PERIOD: u32 = 4;
        const LEAST_CALLS: i64 = 100_000;
        self.collections += u32::from(self.assembler.is_some());
        let saved = self.budget.saved;
        self.collections % PERIOD == PERIOD - 1
            && saved - std::mem::replace(&mut self.saved_earlier, saved) < LEAST_CALLS
    }

    pub fn is_full(&self) -> bool {
        self.code_size() > MOST_CODE || self.nodes > MOST_NODES || self.constants.is_nearly_full()
    }

    pub fn code_size(&self) -> usize {
        self.assembler.as_ref().map_or(0, |assembler| assembler.size())
    }

    pub fn add_station(
        &mut self,
        role: Role,
        shape: Rc<Shape>,
        head: HeadId,
        calls: u32,
    ) -> StationId {
        let code = Box::new(Cell::new(self.context.leaving));
        self.nodes += shape.nodes.len() + shape.frames.len();
        self.stations.push(Station {
            role,
            shape,
            code,
            has_code: false,
            is_hopeless: false,
            visits: 0,
            calls,
            head,
        });
        self.stations.len() - 1
    }

    /// The code for returning and for raising to a point.
    pub fn continuation(&mut self, point: PointId) -> &mut [usize; 2] {
        self.cover(point.0 as usize + 1);
        &mut self.continuations[point.0 as usize]
    }

    /// Makes sure that so many points have their continuations.
    pub fn cover(&mut self, points: usize) {
        if self.continuations.len() < points {
            self.continuations.resize(points, [self.context.leaving, 0]);
        }
    }

    /// The words of the passage that are values, while a station waits for a collection.
    pub fn pending_values(&mut self) -> impl Iterator<Item = &mut u64> {
        let floats = self.pending.map_or(&[][..], |station| self.stations[station].inputs());
        self.context.passage.values.iter_mut().zip(floats).filter(|it| !it.1).map(|it| it.0)
    }
}

impl Station {
    /// For each value that it takes from the passage, whether that is a bare float.
    pub fn inputs(&self) -> &[bool] {
        if self.waiting().is_some() { &[false] } else { &self.shape.floats }
    }

    /// If it stands for a hidden frame, where that waits.
    pub fn waiting(&self) -> Option<PointId> {
        match self.role {
            Role::Returned(point) | Role::Raised(point) => Some(point),
            _ => None,
        }
    }
}
