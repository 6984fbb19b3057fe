//! The instructions of the quick pass, and the units that they are grouped in.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::engine::first::Spacing;
use crate::engine::matcher::frame::Mode;
use crate::engine::words::Words;
use crate::engine::{Class, RuleId, Tag, Yield};

/// The index of an instruction.
pub type Address = u32;

/// All that the code of a rule depends on, besides the rule.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Setting {
    pub mode: Mode,
    /// Its items are those of the whole tree, so a long run of them may be packed.
    pub is_top: bool,
    /// If it is a function, its tree stands alone.
    pub is_alone: bool,
    /// It ends a left-recursive option of this rule, which must not grow here.
    pub operand_of: Option<RuleId>,
}

/// Where an instruction that *looks* has a layout, it looks past that. "The mark" is that of the
/// frame that was popped last.
#[repr(u8)]
pub enum Op {
    /// Looks for this byte.
    Byte(u8),
    /// Looks for this text.
    Text {
        text: Rc<[u8]>,
        keyword: bool,
    },
    /// Looks for a character of the class.
    Class(Rc<Class>),
    /// Looks for one of the words.
    Words(Words),
    /// Looks for the end of the text.
    End,
    /// Takes all the characters of the class that come next.
    Span(Rc<Class>),
    /// Looks, and moves to there.
    Skip,
    /// Looks at the next byte, and goes to the address for it. The last is for the end.
    Switch(Box<[Address; 257]>),
    Jump(Address),
    /// Pushes a frame that a failure goes back to, and then on from this address.
    Try(Address),
    /// Pushes a frame that only remembers the place.
    Mark,
    /// Pops a frame, and jumps.
    Pop(Address),
    /// Goes back to the mark.
    Rewind,
    Fail,
    /// Moves the frame of a repeat on, and starts its `next` round unless it has had `max`.
    Round {
        next: Address,
        max: u32,
        is_top: bool,
    },
    /// As `Switch`, at the end of a round of a repeat that has no frame.
    Again(Box<[Address; 257]>),
    /// Fails unless the repeat that has ended had this many rounds.
    AtLeast(u32),
    /// As `Round` for a piece of layout, of which an empty one is the last.
    Piece(Address),
    /// Notes where the layout has ended, and tries again the instruction that asked.
    Spaced,
    /// Runs the unit with this number.
    Call(u32),
    Return,
    /// Ends a round of left recursion. If that got further, what came before it becomes a field.
    Grow {
        field: Option<(Tag, Yield)>,
        next: Address,
        done: Address,
    },
    /// Makes a field of the items since the mark.
    Wrap(Tag, Yield),
    /// Pops a frame, and makes an item of the text since then.
    Token,
    /// Drops the items since the mark.
    Hide,
    /// Has the host do what this action does, with the items since the mark.
    Act(RuleId, Setting),
    /// Looks, and has the host apply this function.
    Apply(RuleId, Setting),
    /// Has the host bind this link, and is replaced by a jump to its code.
    Bind(RuleId, Setting),
    Accept,
    GiveUp,
}

pub struct Instruction {
    pub op: Op,
    /// An index into `layouts`, or [`NO_LAYOUT`].
    pub layout: u32,
    /// A terminal adds its text to the tree.
    pub is_kept: bool,
}

pub const NO_LAYOUT: u32 = u32::MAX;

/// The first instructions of all code.
pub const FAIL: Address = 0;
pub const GIVE_UP: Address = 1;
/// No instruction's address, and no position.
pub const NOWHERE: u32 = u32::MAX;

/// A rule that is called, in one setting.
pub struct Unit {
    pub rule: RuleId,
    pub setting: Setting,
    /// [`NOWHERE`] until it is compiled.
    pub entry: Address,
    /// Where the innermost call of the rule started, in any setting.
    pub active: Rc<Cell<u32>>,
    /// Every call that has ended, and took real work, started before this. It counts from the start
    /// of the first match that the code was used for.
    pub reach: Cell<u64>,
    /// It has been called before its reach, so its results are worth keeping.
    pub is_retried: Cell<bool>,
}

pub struct Layout {
    pub rule: RuleId,
    pub spacing: Rc<Spacing>,
    /// The code for what the table cannot skip, or [`NOWHERE`].
    pub entry: Address,
}

/// Instructions are only ever added, so a frame's address stays good when units are compiled anew.
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub units: Vec<Unit>,
    pub layouts: Vec<Layout>,
    numbers: FxHashMap<(RuleId, Setting), u32>,
    active: FxHashMap<RuleId, Rc<Cell<u32>>>,
    detours: FxHashMap<(u32, Address), Address>,
}

impl Default for Code {
    fn default() -> Self {
        let (instructions, units, layouts, numbers, active, detours) = Default::default();
        let mut code = Self { instructions, units, layouts, numbers, active, detours };
        code.add(Op::Fail);
        code.add(Op::GiveUp);
        code
    }
}

impl Code {
    /// The address of the next instruction.
    pub fn here(&self) -> Address {
        self.instructions.len() as Address
    }

    pub fn add(&mut self, op: Op) -> Address {
        self.instructions.push(Instruction { op, layout: NO_LAYOUT, is_kept: false });
        self.here() - 1
    }

    pub fn replace(&mut self, address: Address, op: Op) {
        self.instructions[address as usize].op = op;
    }

    /// Where a switch after `start` leads to a later one that looks at the same byte, makes it go
    /// straight to where that would.
    pub fn join_switches(&mut self, start: Address) {
        for address in (start as usize..self.instructions.len()).rev() {
            let (earlier, later) = self.instructions.split_at_mut(address + 1);
            let Instruction { op: Op::Switch(ways), layout, .. } = &mut earlier[address] else {
                continue;
            };
            for (byte, way) in ways.iter_mut().enumerate() {
                let next = (*way as usize).checked_sub(address + 1).and_then(|it| later.get(it));
                if let Some(Instruction { op: Op::Switch(onward), layout: its, .. }) = next
                    && its == layout
                {
                    *way = onward[byte];
                }
            }
        }
    }

    /// The address of code that calls a unit, and then goes on at `next`.
    pub fn call_and_go_on(&mut self, unit: u32, next: Address) -> Address {
        if let Some(&known) = self.detours.get(&(unit, next)) {
            return known;
        }
        let address = self.add(Op::Call(unit));
        self.add(Op::Jump(next));
        self.detours.insert((unit, next), address);
        address
    }

    /// The number of a unit, which need not have been compiled.
    pub fn unit(&mut self, rule: RuleId, setting: Setting) -> u32 {
        *self.numbers.entry((rule, setting)).or_insert_with(|| {
            let active = self.active.entry(rule).or_insert_with(|| Cell::new(NOWHERE).into());
            let (active, reach, is_retried) = (active.clone(), Cell::new(0), Cell::new(false));
            self.units.push(Unit { rule, setting, entry: NOWHERE, active, reach, is_retried });
            self.units.len() as u32 - 1
        })
    }
}
