//! Register code.
//!
//! A frame's registers `R[0]`, `R[1]`… start with its arguments. Below them are the closure that
//! is running and, below that, the address to return to. An instruction that may call has in `c`
//! the first register that is free, which is where the new frame starts, so a return address is
//! all that is needed to find the caller's frame.

use std::fmt;

use super::ir::SiteId;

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
    /// Jump on `R[a]` being of the kind `b`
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
    Recall,
    /// `R[a] = ` a closure or thunk of routine `k`, capturing what the next `b` instructions load
    Closure,
    /// `R[a] = ` primitive `k` applied to `R[b]` up to `R[c]`
    Primitive,
    /// `R[a] = R[b]` applied to the `n` arguments from `R[c+2]`
    Call,
    /// As `Call`, of `constants[k]`, which takes `n` arguments
    CallConstant,
    /// As `Call`, of the running closure
    CallThis,
    /// As `Call`; what is raised inside becomes the result, as `[raised …]`
    Try,
    /// Replace this call by `R[b]` applied to the `n` arguments from `R[0]`
    TailCall,
    /// Run this closure again, by jumping `k`
    Loop,
    /// Return `R[a]`
    Return,
    /// Give the running thunk the value `R[a]`, and retry the instruction that needed it
    Update,
    /// Leave this frame, and retry the instruction that made it
    Retry,
    /// Apply `R[0]` to the arguments in the array `R[1]`
    ApplyRest,
    /// Go on with the innermost match; `R[1]` is the reply to its request
    Match,
    /// Compile the running closure's routine, and start it
    Compile,
    /// End the run with `R[0]`
    Halt,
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
    pub site: SiteId,
}

impl Instruction {
    pub const fn new(op: Op, a: u16, b: u16, c: u16) -> Self {
        Self { op, n: 0, a, b, c, k: 0, site: SiteId(0) }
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

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<22}", format!("{:?}", self.op))?;
        let operands = [self.a.into(), self.b.into(), self.c.into(), self.k, self.n.into()];
        let operands: Vec<_> =
            "abckn".chars().zip(operands).map(|(x, n)| format!("{x}={n}")).collect();
        f.write_str(&operands.join(" "))
    }
}

// Frames that the VM makes for itself run the second instruction of one of these. The first is
// never run: it tells a return where the frame is, and where the result goes.

pub static HALT: [Instruction; 2] =
    [Instruction::new(Op::Call, 0, 0, 1), Instruction::new(Op::Halt, 0, 0, 0)];
pub static RETRY: [Instruction; 2] =
    [Instruction::new(Op::Call, 0, 0, 1), Instruction::new(Op::Retry, 0, 0, 0)];
pub static APPLY_REST: [Instruction; 2] =
    [Instruction::new(Op::Call, 0, 0, 2), Instruction::new(Op::ApplyRest, 0, 0, 0)];
pub static MATCH: [Instruction; 2] =
    [Instruction::new(Op::Call, 1, 0, 2), Instruction::new(Op::Match, 1, 0, 2)];
/// The code of every routine until it first runs.
pub static COMPILE: [Instruction; 1] = [Instruction::new(Op::Compile, 0, 0, 0)];
