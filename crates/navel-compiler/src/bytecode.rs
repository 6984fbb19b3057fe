//! Register code, and the table that describes its frames.
//!
//! A frame's registers `R[0]`, `R[1]`… start with its arguments. Below them are the closure that is
//! running and, below that, the number of the [`Point`] at which its caller waits. The point says
//! how large the caller's frame is, so frames can be walked, copied and rebuilt as plain data:
//!
//! ```text
//! … | point | closure | R[0] … R[window-1] | point | closure | R[0] …
//!     caller                                 callee
//! ```

use navel_runtime::Value;

use crate::ir::Place;
use crate::primitive::Handler;

/// The words below a frame's registers.
pub const HEADER: usize = 2;

/// What an instruction does. `k` counts instructions from the next one when it is a jump, `imm`
/// is `b` and `c` read as a value, and a conditional jump is taken if its test comes out as `n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Op {
    /// `R[a] = R[b]`
    Move,
    /// `R[a] = k`, read as a value
    Load,
    /// `R[a] = constants[k]`
    Constant,
    /// `R[a] = ` the running closure's capture `k`
    Capture,
    /// `R[a] = ` the running closure
    This,
    /// `R[a] = globals[k]`
    Global,
    /// `R[a] = R[b] + R[c]`
    Add,
    /// `R[a] = R[b] - R[c]`
    Subtract,
    /// `R[a] = R[b] * R[c]`
    Multiply,
    /// `R[a] = R[b] / R[c]`
    Divide,
    /// `R[a] = R[b] % R[c]`
    Remainder,
    /// `R[a] = R[b] + k`, read as a value
    AddSmall,
    /// Jump by `k`
    Jump,
    /// Jump on `R[a]`, which must be a boolean
    JumpTrue,
    /// Jump on `R[a] < R[b]`
    JumpLess,
    /// Jump on `R[a] <= R[b]`
    JumpLessEqual,
    /// Jump on `R[a] > R[b]`
    JumpGreater,
    /// Jump on `R[a] >= R[b]`
    JumpGreaterEqual,
    /// Jump on `R[a] < imm`
    JumpLessSmall,
    /// Jump on `R[a] <= imm`
    JumpLessEqualSmall,
    /// Jump on `R[a] > imm`
    JumpGreaterSmall,
    /// Jump on `R[a] >= imm`
    JumpGreaterEqualSmall,
    /// Jump on `R[a] = R[b]`
    JumpEqual,
    /// Jump on `R[a]` being the very word `imm`
    JumpSame,
    /// Jump on `R[a]` being a float
    JumpFloat,
    /// Jump on `R[a]` being of the kind `b`, which the primitive `c` tests for
    JumpKind,
    /// Jump on `R[a]` being a field with the tag `imm`
    JumpTag,
    /// `R[a] = R[b]:R[c]`
    Pair,
    /// `R[a] = hd R[b]`
    Head,
    /// `R[a] = tl R[b]`
    Tail,
    /// `R[a] = [k R[b]]`
    Field,
    /// `R[a] = ` what the field `R[b]` holds
    Content,
    /// `R[a] = R[b]@R[k]`
    Index,
    /// `R[a] = R[b]@k`
    IndexSmall,
    /// Item `R[b]` of the array or table `R[a]` becomes `R[k]`
    Store,
    /// `R[a] = lookup R[b] R[low half of k] R[high half of k]`
    Lookup,
    /// `R[a] = array R[b] R[c]`
    Array,
    /// `R[a] = ` what the cell `R[b]` holds
    Get,
    /// The cell `R[a]` now holds `R[b]`
    Set,
    /// `R[a] = ` what the `Later` `R[b]` holds
    Fetch,
    /// `R[a] = ` a closure or thunk of function `k`, capturing what the next `b` instructions load
    Closure,
    /// `R[a] = ` primitive `k` applied to `R[b]` up to `R[c]`
    Primitive,
    /// `R[a] = R[b]` applied to the `n` arguments from `R[c+2]`
    Call,
    /// As `Call`, of `constants[k]`, which takes `n` arguments
    CallConstant,
    /// As `Call`, of the running closure
    CallThis,
    /// Replace this call by `R[b]` applied to the `n` arguments from `R[0]`
    TailCall,
    /// Run this closure again, on the `n` arguments from `R[0]`
    Loop,
    /// Return `R[a]`
    Return,
    /// Give the running thunk the value `R[a]`, and retry the instruction that needed it
    Update,
    /// Not made by the compiler: do what the VM has this frame for
    Own,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Instruction {
    pub op: Op,
    pub n: u8,
    pub a: u16,
    pub b: u16,
    pub c: u16,
    pub k: i32,
    /// If it can stop or call, its index from 1 among the points.
    pub point: u32,
}

impl Instruction {
    pub const fn new(op: Op, a: u16, b: u16, c: u16) -> Self {
        Self { op, n: 0, a, b, c, k: 0, point: 0 }
    }

    pub fn with_k(self, k: i32) -> Self {
        Self { k, ..self }
    }

    pub fn with_immediate(op: Op, a: u16, immediate: i32) -> Self {
        Self::new(op, a, immediate as u16, (immediate >> 16) as u16)
    }

    #[inline(always)]
    pub fn immediate(&self) -> i32 {
        (u32::from(self.b) | u32::from(self.c) << 16) as i32
    }
}

/// A place at which a frame can wait, and what it is like there.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub place: Place,
    /// All the registers that are in use are below this.
    pub window: u16,
    /// Where the result of a call goes.
    pub result: u16,
    pub handler: Option<Handler>,
}

/// One function, compiled.
pub struct Code<'h> {
    pub instructions: Vec<Instruction>,
    pub points: Vec<Point>,
    pub constants: Vec<Value<'h>>,
    /// The calls that have been inlined, for [`Place::within`].
    pub calls: Vec<Place>,
    pub arity: u8,
    /// How many the frame needs, with those that hold the arguments of its calls.
    pub registers: u16,
}
