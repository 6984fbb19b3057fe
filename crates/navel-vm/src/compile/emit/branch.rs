//! Conditions, which become jumps and never a boolean in a register.

use navel_syntax::deeper;

use super::{Emitter, Jumps, short, short_integer};
use crate::compile::bytecode::{Instruction, Op};
use crate::compile::ir::{Atom, Ir, Operation, SiteId};
use crate::value::{Kind, Value};

impl Emitter<'_> {
    /// Jumps if `test` comes out as `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, test: &Ir, when: bool, jumps: &mut Jumps, site: SiteId) {
        let free = self.free;
        deeper(|| match test {
            Ir::Atom(Atom::Value(value)) if value.kind() == Kind::Boolean => {
                if *value == Value::boolean(when) {
                    self.jump(jumps, Instruction::new(Op::Jump, 0, 0, 0));
                }
            }
            Ir::Block(steps, result) => {
                self.steps(steps);
                self.branch(result, when, jumps, site);
            }
            Ir::If(parts, inner_site) => {
                self.branch_on_choice(parts, *inner_site, when, jumps, site)
            }
            Ir::Operate(operation, operands, site) if operation.is_test() => {
                let instruction = self.test(*operation, operands);
                self.jump(jumps, Instruction { n: when.into(), site: *site, ..instruction });
            }
            _ => {
                let instruction = Instruction::new(Op::JumpTrue, self.operand(test), 0, 0);
                self.jump(jumps, Instruction { n: when.into(), site, ..instruction });
            }
        });
        self.free = free;
    }

    fn branch_on_choice(
        &mut self,
        [test, yes, no]: &[Ir; 3],
        test_site: SiteId,
        when: bool,
        jumps: &mut Jumps,
        site: SiteId,
    ) {
        let mut past = Jumps::new();
        let outcome = |ir: &Ir| {
            ir.as_value().filter(|v| v.kind() == Kind::Boolean).map(|v| v == Value::boolean(when))
        };
        match (outcome(yes), outcome(no)) {
            (Some(true), Some(false)) => self.branch(test, true, jumps, test_site),
            (Some(false), Some(true)) => self.branch(test, false, jumps, test_site),
            (Some(taken), _) => {
                self.branch(test, true, if taken { jumps } else { &mut past }, test_site);
                self.branch(no, when, jumps, site);
            }
            (_, Some(taken)) => {
                self.branch(test, false, if taken { jumps } else { &mut past }, test_site);
                self.branch(yes, when, jumps, site);
            }
            _ => {
                let mut to_no = Jumps::new();
                self.branch(test, false, &mut to_no, test_site);
                self.branch(yes, when, jumps, site);
                self.jump(&mut past, Instruction::new(Op::Jump, 0, 0, 0));
                self.land(to_no);
                self.branch(no, when, jumps, site);
            }
        }
        self.land(past);
    }

    fn test(&mut self, operation: Operation, operands: &[Ir]) -> Instruction {
        use Operation::*;
        let word = |index: usize| operands.get(index)?.as_value().and_then(short);
        if let (Equal, Some(bits)) = (operation, word(0)) {
            return Instruction::with_immediate(Op::JumpSame, self.operand(&operands[1]), bits);
        }
        let a = self.operand(&operands[0]);
        let small = operands.get(1).and_then(short_integer);
        let (op, immediate) = match (operation, small, word(1)) {
            (Is(Kind::Float), ..) => (Op::JumpFloat, 0),
            (Is(kind), ..) => (Op::JumpKind, kind as i32),
            (HasTag(tag), ..) => (Op::JumpTag, tag.0 as i32),
            (Equal, _, Some(bits)) => (Op::JumpSame, bits),
            (Less, Some(bits), _) => (Op::JumpLessSmall, bits),
            (LessEqual, Some(bits), _) => (Op::JumpLessEqualSmall, bits),
            (Greater, Some(bits), _) => (Op::JumpGreaterSmall, bits),
            (GreaterEqual, Some(bits), _) => (Op::JumpGreaterEqualSmall, bits),
            _ => {
                let b = self.operand(&operands[1]);
                return match operation {
                    Less => Instruction::new(Op::JumpLess, a, b, self.top()),
                    LessEqual => Instruction::new(Op::JumpLessEqual, a, b, self.top()),
                    Greater => Instruction::new(Op::JumpGreater, a, b, self.top()),
                    GreaterEqual => Instruction::new(Op::JumpGreaterEqual, a, b, self.top()),
                    _ => Instruction::new(Op::JumpEqual, a, b, self.top()),
                };
            }
        };
        Instruction::with_immediate(op, a, immediate)
    }
}
