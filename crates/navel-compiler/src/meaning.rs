//! Instructions without their encoding, for all that reads code but the inner loop.

use navel_runtime::Value;

use crate::bytecode::{HEADER, Instruction, Op};
use crate::primitive::Primitive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(u16),
    Immediate(Value<'static>),
    Constant(u32),
    Capture(u32),
    This,
}

/// What an instruction does. A result goes to the register `a`, and a jump is by `k`.
#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Load(Operand),
    Global(u32),
    /// Only as many operands as the primitive takes count.
    Operate(Primitive, [Operand; 3]),
    /// As `Operate`, with no result.
    Change(Primitive, [Operand; 3]),
    /// As `Operate`, on a row of registers.
    Row {
        primitive: Primitive,
        first: u16,
        end: u16,
    },
    /// Jumps if the primitive gives `when`.
    Test {
        primitive: Primitive,
        operands: [Operand; 3],
        when: bool,
    },
    /// Jumps if the register, which must be a boolean, is `when`.
    Branch {
        register: u16,
        when: bool,
    },
    Jump,
    /// The instructions that follow are not run, but say what it captures.
    Closure {
        function: u32,
        captures: u16,
    },
    Call {
        callee: Operand,
        first: u16,
        count: u8,
    },
    /// The arguments are in the first registers. A callee that is `This` starts again.
    TailCall {
        callee: Operand,
        count: u8,
    },
    Return(u16),
    Update(u16),
    Own,
}

impl Instruction {
    #[inline(always)]
    pub fn meaning(self) -> Meaning {
        use Primitive as P;
        let Self { op, n, a, b, c, k, .. } = self;
        let (ra, rb, rc) = (Operand::Register(a), Operand::Register(b), Operand::Register(c));
        let (rk, high) = (Operand::Register(k as u16), Operand::Register((k >> 16) as u16));
        let bits =
            |bits| Operand::Immediate(Value::from_immediate_bits(bits).unwrap_or(Value::UNSET));
        let number = |number: i32| {
            Operand::Immediate(Value::try_small(number.into()).unwrap_or(Value::UNSET))
        };
        let operate = |primitive, second| Meaning::Operate(primitive, [rb, second, high]);
        let test = |primitive, second| Meaning::Test {
            primitive,
            operands: [ra, second, ra],
            when: n != 0,
        };
        let call = |callee| Meaning::Call { callee, first: c + HEADER as u16, count: n };
        match op {
            Op::Move => Meaning::Load(rb),
            Op::Load => Meaning::Load(bits(k)),
            Op::Constant => Meaning::Load(Operand::Constant(k as u32)),
            Op::Capture => Meaning::Load(Operand::Capture(k as u32)),
            Op::This => Meaning::Load(Operand::This),
            Op::Global => Meaning::Global(k as u32),
            Op::Add => operate(P::Add, rc),
            Op::Subtract => operate(P::Subtract, rc),
            Op::Multiply => operate(P::Multiply, rc),
            Op::Divide => operate(P::Divide, rc),
            Op::Remainder => operate(P::Remainder, rc),
            Op::AddSmall => operate(P::Add, bits(k)),
            Op::Jump => Meaning::Jump,
            Op::JumpTrue => Meaning::Branch { register: a, when: n != 0 },
            Op::JumpLess => test(P::Less, rb),
            Op::JumpLessEqual => test(P::LessEqual, rb),
            Op::JumpGreater => test(P::Greater, rb),
            Op::JumpGreaterEqual => test(P::GreaterEqual, rb),
            Op::JumpLessSmall => test(P::Less, bits(self.immediate())),
            Op::JumpLessEqualSmall => test(P::LessEqual, bits(self.immediate())),
            Op::JumpGreaterSmall => test(P::Greater, bits(self.immediate())),
            Op::JumpGreaterEqualSmall => test(P::GreaterEqual, bits(self.immediate())),
            Op::JumpEqual => test(P::Equal, rb),
            Op::JumpSame => test(P::Equal, bits(self.immediate())),
            Op::JumpFloat => test(P::IsFloat, ra),
            Op::JumpKind => test(P::ALL[usize::from(c)], ra),
            Op::JumpTag => test(P::HasTag, number(self.immediate())),
            Op::Pair => operate(P::Pair, rc),
            Op::Head => operate(P::Head, rb),
            Op::Tail => operate(P::Tail, rb),
            Op::Field => operate(P::MakeField, number(k)),
            Op::Content => operate(P::Content, rb),
            Op::Index => operate(P::Index, rk),
            Op::IndexSmall => operate(P::Index, number(k)),
            Op::Store => Meaning::Change(P::Store, [ra, rb, rk]),
            Op::Lookup => operate(P::Lookup, rk),
            Op::Array => operate(P::Array, rc),
            Op::Get => operate(P::Get, rb),
            Op::Set => Meaning::Change(P::Set, [ra, rb, rb]),
            Op::Fetch => operate(P::Fetch, rb),
            Op::Closure => Meaning::Closure { function: k as u32, captures: b },
            Op::Primitive => Meaning::Row { primitive: P::ALL[k as usize], first: b, end: c },
            Op::Call => call(rb),
            Op::CallConstant => call(Operand::Constant(k as u32)),
            Op::CallThis => call(Operand::This),
            Op::TailCall => Meaning::TailCall { callee: rb, count: n },
            Op::Loop => Meaning::TailCall { callee: Operand::This, count: n },
            Op::Return => Meaning::Return(a),
            Op::Update => Meaning::Update(a),
            Op::Own => Meaning::Own,
        }
    }
}

impl Meaning {
    /// All that it reads, but for a closure's captures.
    pub fn operands(self) -> Vec<Operand> {
        let row = |first: u16, count: u16| (first..first + count).map(Operand::Register);
        match self {
            Self::Load(operand) => vec![operand],
            Self::Operate(primitive, operands)
            | Self::Change(primitive, operands)
            | Self::Test { primitive, operands, .. } => operands[..primitive.arity().into()].into(),
            Self::Row { first, end, .. } => row(first, end - first).collect(),
            Self::Branch { register, .. } | Self::Return(register) | Self::Update(register) => {
                vec![Operand::Register(register)]
            }
            Self::Call { callee, first, count } => {
                [callee].into_iter().chain(row(first, count.into())).collect()
            }
            Self::TailCall { callee, count } => {
                [callee].into_iter().chain(row(0, count.into())).collect()
            }
            Self::Global(_) | Self::Jump | Self::Closure { .. } | Self::Own => Vec::new(),
        }
    }

    pub fn has_result(self) -> bool {
        use Meaning::*;
        matches!(
            self,
            Load(_) | Global(_) | Operate(..) | Row { .. } | Closure { .. } | Call { .. }
        )
    }
}

impl Instruction {
    /// Whether it runs a thunk itself, and is then tried again.
    pub fn forces(self) -> bool {
        matches!(self.op, Op::Head | Op::Tail)
    }

    /// The instructions that can be run next in the same frame, if this is at `index`.
    pub fn successors(self, index: usize) -> impl Iterator<Item = usize> {
        let (next, target) = (index + 1, (index + 1).wrapping_add_signed(self.k as isize));
        let successors = match self.meaning() {
            Meaning::Test { .. } | Meaning::Branch { .. } => [Some(next), Some(target)],
            Meaning::Jump => [Some(target), None],
            Meaning::Closure { captures, .. } => [Some(next + usize::from(captures)), None],
            Meaning::Row { primitive, .. }
                if primitive.effects().contains(crate::Effects::ENDS) =>
            {
                [None, None]
            }
            Meaning::TailCall { .. } | Meaning::Return(_) | Meaning::Update(_) | Meaning::Own => {
                [None, None]
            }
            _ => [Some(next), None],
        };
        successors.into_iter().flatten()
    }
}
