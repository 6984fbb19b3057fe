//! Arithmetic on small integers, which keep their two zero bits, and on bare floats.

use navel_compiler::Primitive;
use navel_native::{Binary, Op, Test, Unary, Var};
use navel_runtime::number::{Arithmetic, Comparison};
use navel_runtime::{Kind, Value};

use super::Recorder;
use super::items::Sym;
use crate::traces::shape::Class;

/// A float that is nearer to zero than this is rounded by machine code.
const LARGEST_ROUNDED: f64 = (1u64 << 52) as f64;

fn is_whole(value: Value) -> bool {
    value.is_small() || value.kind() == Kind::Character
}

fn is_simple(value: Value) -> bool {
    value.is_small() || value.kind() == Kind::Float
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    pub(super) fn calculate(
        &mut self,
        primitive: Primitive,
        operands: &[Sym],
        result: Value<'h>,
    ) -> Option<Sym> {
        use Primitive::*;
        let all = |test: fn(Value) -> bool| operands.iter().all(|&sym| test(self[sym].value));
        let (are_whole, are_simple) = (all(is_whole), all(is_simple));
        if let (Some(comparison), &[left, right]) = (primitive.comparison(), operands) {
            let number = if are_whole { Self::whole } else { are_simple.then_some(Self::float)? };
            let (left, right) = (number(self, left), number(self, right));
            match comparison {
                Comparison::Less => self.guard(Test::Less, left, right, result == Value::TRUE),
                Comparison::LessEqual => {
                    self.guard(Test::LessEqual, left, right, result == Value::TRUE)
                }
                Comparison::Greater => self.guard(Test::Less, right, left, result == Value::TRUE),
                Comparison::GreaterEqual => {
                    self.guard(Test::LessEqual, right, left, result == Value::TRUE)
                }
            }
            return Some(self.constant(result));
        }
        if are_simple && result.kind() == Kind::Float {
            let float = self.float_operation(primitive, operands)?;
            return Some(self.bare_float(result, float));
        }
        let word = match (primitive, operands) {
            _ if !result.is_small() => return None,
            (Floor | Truncate | Round, &[number]) if are_whole => self.whole(number),
            (Floor | Truncate, &[number])
                if are_simple && result.small().abs() < LARGEST_ROUNDED as i64 - 1 =>
            {
                self.round(number, primitive == Floor)
            }
            (_, &[left, right]) if are_whole => self.whole_operation(primitive, left, right)?,
            _ => return None,
        };
        Some(self.variable(result, word, Some(Class::Small)))
    }

    /// A small integer or a character, as the word of a small integer.
    fn whole(&mut self, sym: Sym) -> Var {
        let word = self.small(sym);
        if self[sym].value.is_small() {
            return word;
        }
        let code = self.trace.with(Binary::ShiftDown, word, 8);
        self.trace.with(Binary::ShiftLeft, code, 2)
    }

    fn float_operation(&mut self, primitive: Primitive, operands: &[Sym]) -> Option<Var> {
        let operation = match primitive {
            Primitive::Float => return Some(self.float(operands[0])),
            Primitive::Sqrt => {
                let float = self.float(operands[0]);
                return Some(self.trace.unary(Unary::SquareRoot, float));
            }
            Primitive::Add => Binary::Add,
            Primitive::Subtract => Binary::Subtract,
            Primitive::Multiply => Binary::Multiply,
            Primitive::Divide => Binary::Divide,
            _ => return None,
        };
        let (left, right) = (self.float(operands[0]), self.float(operands[1]));
        Some(self.trace.binary(operation, left, right))
    }

    fn checked(&mut self, operation: Binary, left: Var, right: Var) -> Var {
        let exit = self.exit();
        self.trace.push(Op::Checked(operation, left, right, exit))
    }

    fn whole_operation(&mut self, primitive: Primitive, left: Sym, right: Sym) -> Option<Var> {
        use Primitive::*;
        let shift = self[right]
            .value
            .as_small()
            .filter(|it| self[right].is_constant && (0..60).contains(it));
        let is_known = primitive.arithmetic().is_some()
            || matches!(
                (primitive, shift),
                (BitAnd | BitOr | BitXor, _) | (ShiftLeft | ShiftRight, Some(_))
            );
        let (x, y) = is_known.then(|| (self.whole(left), self.whole(right)))?;
        if matches!(primitive.arithmetic(), Some(Arithmetic::Divide | Arithmetic::Remainder))
            && !self[right].is_constant
        {
            self.expect(y, false, 0);
        }
        Some(match (primitive, shift) {
            (Add, _) => self.checked(Binary::Add, x, y),
            (Subtract, _) => self.checked(Binary::Subtract, x, y),
            (Multiply, _) => {
                let (word, other) = if self[left].is_constant { (y, x) } else { (x, y) };
                let number = self.trace.with(Binary::ShiftRight, other, 2);
                self.checked(Binary::Multiply, word, number)
            }
            (Divide, _) => {
                let (quotient, four) =
                    (self.trace.binary(Binary::Divide, x, y), self.trace.word(4));
                // Only the least integer divided by -1 is too large.
                match self[right].is_constant && self[right].value.small() > 0 {
                    true => self.trace.binary(Binary::Multiply, quotient, four),
                    false => self.checked(Binary::Multiply, quotient, four),
                }
            }
            (Remainder, _) => self.trace.binary(Binary::Remainder, x, y),
            (BitAnd, _) => self.trace.binary(Binary::And, x, y),
            (BitOr, _) => self.trace.binary(Binary::Or, x, y),
            (BitXor, _) => self.trace.binary(Binary::Xor, x, y),
            (ShiftLeft, shift) => {
                let factor = self.trace.word(1u64 << shift?);
                self.checked(Binary::Multiply, x, factor)
            }
            (_, shift) => {
                let shifted = self.trace.with(Binary::ShiftRight, x, shift?);
                self.trace.with(Binary::And, shifted, !3)
            }
        })
    }

    /// The integer next toward zero, or next below.
    fn round(&mut self, number: Sym, is_down: bool) -> Var {
        let float = self.float(number);
        let [least, most] =
            [-LARGEST_ROUNDED, LARGEST_ROUNDED].map(|it| self.trace.push(Op::Float(it)));
        self.guard(Test::Less, least, float, true);
        self.guard(Test::Less, float, most, true);
        let mut whole = self.trace.unary(Unary::Convert, float);
        if is_down {
            let back = self.trace.unary(Unary::Convert, whole);
            whole = self.trace.unless((Test::LessEqual, back, float, true), whole, |it| {
                it.with(Binary::Subtract, whole, 1)
            });
        }
        self.trace.with(Binary::ShiftLeft, whole, 2)
    }
}
