//! The table that describes frames: one entry for each place at which a frame can wait.

use navel_compiler::Handler;
use navel_compiler::bytecode::{Instruction, Op};
use navel_compiler::ir::Place;
use navel_runtime::Value;

/// The number of a point. On the stack it is a small integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PointId(pub u32);

impl PointId {
    /// Where the caller of the bottom frame would be.
    pub const NOWHERE: Self = Self(0);

    #[inline(always)]
    pub fn to_value<'h>(self) -> Value<'h> {
        Value::count(self.0 as usize)
    }

    #[inline(always)]
    pub fn from_value(word: Value) -> Self {
        Self(word.small() as u32)
    }
}

/// The compiler's point, once its code has a place in memory.
pub struct Point {
    /// The instruction after the one that waits.
    pub next: *const Instruction,
    pub window: u16,
    pub result: u16,
    pub handler: Option<Handler>,
    /// What waits here stands for several frames of a trace.
    pub is_hidden: bool,
    pub place: Place,
    pub block: u32,
}

/// What the VM makes frames of its own for. After the first two, the callee is not looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Own {
    /// The code of every routine until it first runs.
    Compile,
    /// The code of a routine that may have machine code for its arguments.
    Door,
    /// End the run with `R[1]`.
    Halt,
    /// Leave, and try again the instruction that made this frame.
    Retry,
    /// Apply `R[1]` to the arguments in the array `R[0]`.
    ApplyRest,
    /// Go on with the innermost match, of the text `R[0]`; `R[1]` is the reply to its request.
    Match,
    /// Give `[returned R[1]]`. `R[0]` is the label.
    Delimit,
    /// Put back more of the suspended frames `R[0]`, and give them `R[1]`.
    Underflow,
}

/// Each instruction stands twice: it is both what is tried again and what a call returns to.
static OWN_CODE: [[Instruction; 2]; Own::ALL.len()] = {
    let mut all = [[Instruction::new(Op::Own, 0, 0, 0); 2]; Own::ALL.len()];
    let mut index = 0;
    while index < all.len() {
        all[index] = [Instruction { point: Own::ALL[index].point().0, ..all[index][0] }; 2];
        index += 1;
    }
    all
};

impl Own {
    pub const ALL: [Self; 8] = [
        Self::Compile,
        Self::Door,
        Self::Halt,
        Self::Retry,
        Self::ApplyRest,
        Self::Match,
        Self::Delimit,
        Self::Underflow,
    ];
    /// Each has two registers, and its calls give their results in the second.
    pub const WINDOW: u16 = 2;
    /// The words that one of these frames takes.
    pub const FRAME: usize = navel_compiler::bytecode::HEADER + Self::WINDOW as usize;

    pub const fn point(self) -> PointId {
        PointId(self as u32 + 1)
    }

    pub fn of(point: PointId) -> Option<Self> {
        Self::ALL.get((point.0 as usize).wrapping_sub(1)).copied()
    }

    pub fn code(self) -> *const Instruction {
        OWN_CODE[self as usize].as_ptr().wrapping_add(1)
    }

    pub(super) fn entry(self) -> Point {
        let (next, place) = (self.code(), Place::NOWHERE);
        Point {
            next,
            window: Self::WINDOW,
            result: 1,
            handler: None,
            is_hidden: false,
            place,
            block: 0,
        }
    }
}
