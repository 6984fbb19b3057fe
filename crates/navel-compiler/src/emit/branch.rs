//! Conditions, which become jumps and never a boolean in a register.

use navel_runtime::{Kind, Value};
use navel_syntax::deeper;

use super::{Emitter, Jumps, short, short_integer};
use crate::bytecode::{Instruction, Op};
use crate::ir::{Atom, Ir, Place};
use crate::primitive::Primitive;

impl<'h> Emitter<'_, 'h> {
    /// Jumps if `test` comes out as `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, test: &Ir<'h>, when: bool, jumps: &mut Jumps, place: Place) {
        let free = self.free;
        deeper(|| match test {
            Ir::Atom(Atom::Value(value)) if value.kind() == Kind::Boolean => {
                if *value == Value::boolean(when) {
                    self.jump(jumps, Instruction::new(Op::Jump, 0, 0, 0));
                }
            }
            Ir::Block(steps, result) => {
                self.steps(steps);
                self.branch(result, when, jumps, place);
            }
            Ir::If(parts, inner_place) => {
                self.branch_on_choice(parts, *inner_place, when, jumps, place)
            }
            Ir::Operate(primitive, operands, place) if primitive.is_test() => {
                let mut instruction = self.test(*primitive, operands);
                if !matches!(
                    instruction.op,
                    Op::JumpSame | Op::JumpFloat | Op::JumpKind | Op::JumpTag
                ) {
                    instruction = self.at(*place, instruction);
                }
                self.jump(jumps, Instruction { n: when.into(), ..instruction });
            }
            _ => {
                let instruction = Instruction::new(Op::JumpTrue, self.operand(test), 0, 0);
                let instruction = self.at(place, instruction);
                self.jump(jumps, Instruction { n: when.into(), ..instruction });
            }
        });
        self.free = free;
    }

    fn branch_on_choice(
        &mut self,
        [test, yes, no]: &[Ir<'h>; 3],
        test_place: Place,
        when: bool,
        jumps: &mut Jumps,
        place: Place,
    ) {
        let mut past = Jumps::new();
        let outcome = |ir: &Ir<'h>| {
            ir.as_value().filter(|v| v.kind() == Kind::Boolean).map(|v| v == Value::boolean(when))
        };
        match (outcome(yes), outcome(no)) {
            (Some(true), Some(false)) => self.branch(test, true, jumps, test_place),
            (Some(false), Some(true)) => self.branch(test, false, jumps, test_place),
            (Some(taken), _) => {
                self.branch(test, true, if taken { jumps } else { &mut past }, test_place);
                self.branch(no, when, jumps, place);
            }
            (_, Some(taken)) => {
                self.branch(test, false, if taken { jumps } else { &mut past }, test_place);
                self.branch(yes, when, jumps, place);
            }
            _ => {
                let mut to_no = Jumps::new();
                self.branch(test, false, &mut to_no, test_place);
                self.branch(yes, when, jumps, place);
                self.jump(&mut past, Instruction::new(Op::Jump, 0, 0, 0));
                self.land(to_no);
                self.branch(no, when, jumps, place);
            }
        }
        self.land(past);
    }

    fn test(&mut self, primitive: Primitive, operands: &[Ir<'h>]) -> Instruction {
        use Primitive::{Equal, Greater, GreaterEqual, HasTag, IsFloat, Less, LessEqual};
        let word = |index: usize| operands.get(index)?.as_value().and_then(short);
        if let (Equal, Some(bits)) = (primitive, word(0)) {
            return Instruction::with_immediate(Op::JumpSame, self.operand(&operands[1]), bits);
        }
        let a = self.operand(&operands[0]);
        let small = operands.get(1).and_then(short_integer);
        let (op, immediate) = match (primitive, small, word(1)) {
            (IsFloat, ..) => (Op::JumpFloat, 0),
            _ if let Some(kind) = primitive.kind() => {
                return Instruction::new(Op::JumpKind, a, kind as u16, primitive as u16);
            }
            (HasTag, Some(bits), _) => (Op::JumpTag, bits >> 2),
            (Equal, _, Some(bits)) => (Op::JumpSame, bits),
            (Less, Some(bits), _) => (Op::JumpLessSmall, bits),
            (LessEqual, Some(bits), _) => (Op::JumpLessEqualSmall, bits),
            (Greater, Some(bits), _) => (Op::JumpGreaterSmall, bits),
            (GreaterEqual, Some(bits), _) => (Op::JumpGreaterEqualSmall, bits),
            _ => {
                let b = self.operand(&operands[1]);
                return match primitive {
                    Less => Instruction::new(Op::JumpLess, a, b, 0),
                    LessEqual => Instruction::new(Op::JumpLessEqual, a, b, 0),
                    Greater => Instruction::new(Op::JumpGreater, a, b, 0),
                    GreaterEqual => Instruction::new(Op::JumpGreaterEqual, a, b, 0),
                    _ => Instruction::new(Op::JumpEqual, a, b, 0),
                };
            }
        };
        Instruction::with_immediate(op, a, immediate)
    }
}
