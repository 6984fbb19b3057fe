//! Arithmetic and comparison in general: on integers of any size, characters and floats.

use std::cmp::Ordering;

use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign, UBig};

use crate::Vm;
use crate::compile::ir::Operation;
use crate::run::{Outcome, Stop};
use crate::value::{Class, Value};

/// Multiplying or printing a longer integer could not be interrupted for many seconds.
const MOST_BITS: usize = 1 << 25;

#[derive(Clone, Debug)]
pub enum Number {
    Integer(IBig),
    Float(f64),
}

#[inline]
fn as_word(value: Value) -> Option<i64> {
    value.as_small().or(value.as_character().map(i64::from))
}

impl Number {
    pub fn of(value: Value) -> Option<Self> {
        if let Some(small) = as_word(value) {
            return Some(Self::Integer(small.into()));
        }
        let Some((negative, bytes)) = value.as_big() else {
            return value.as_float().map(Self::Float);
        };
        Some(Self::Integer(IBig::from_parts(Sign::from(negative), UBig::from_le_bytes(bytes))))
    }

    pub fn to_float(&self) -> f64 {
        match self {
            Self::Integer(integer) => integer.to_f64().value(),
            Self::Float(float) => *float,
        }
    }

    /// The number without its fraction, unless it is infinite or not a number.
    pub fn to_integer(&self) -> Option<IBig> {
        match self {
            Self::Integer(integer) => Some(integer.clone()),
            Self::Float(float) => format!("{:.0}", float.trunc()).parse().ok(),
        }
    }

    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => Some(a.cmp(b)),
            _ => self.to_float().partial_cmp(&other.to_float()),
        }
    }
}

impl Vm {
    pub(crate) fn integer(&mut self, integer: impl Into<IBig>) -> Value {
        let integer = integer.into();
        i64::try_from(&integer).ok().and_then(Value::try_small).unwrap_or_else(|| {
            let (sign, magnitude) = integer.into_parts();
            self.heap.raw(
                Class::Big,
                Value::boolean(sign == Sign::Negative),
                &magnitude.to_le_bytes(),
            )
        })
    }

    /// Fails if an integer of this many bits is not allowed.
    pub(crate) fn check_bits(bits: usize) -> Outcome<()> {
        if bits > MOST_BITS {
            Err(Stop::fault("this integer would have more than ten million digits"))
        } else {
            Ok(())
        }
    }

    /// A decimal integer or float, with an optional sign and exponent.
    pub(crate) fn read_number(&mut self, text: &[u8]) -> Option<Value> {
        let text = std::str::from_utf8(text).ok()?;
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        if let Some(small) = text.parse().ok().and_then(Value::try_small) {
            Some(small)
        } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            Self::check_bits(digits.len() * 3).ok()?;
            Some(self.integer(text.parse::<IBig>().ok()?))
        } else {
            let starts_well =
                digits.starts_with(|first: char| first.is_ascii_digit() || first == '.');
            Some(self.heap.float(text.parse().ok().filter(|_| starts_well)?))
        }
    }

    /// An operator of arithmetic or comparison.
    pub(crate) fn calculate(&mut self, operation: Operation, left: Value, right: Value) -> Outcome {
        let holds: fn(Ordering) -> bool = match operation {
            Operation::Equal => return self.equal(left, right).map(Value::boolean),
            Operation::Less => Ordering::is_lt,
            Operation::LessEqual => Ordering::is_le,
            Operation::Greater => Ordering::is_gt,
            Operation::GreaterEqual => Ordering::is_ge,
            _ => return self.arithmetic(operation, left, right),
        };
        Ok(Value::boolean(self.compare(left, right)?.is_some_and(holds)))
    }

    fn compare(&mut self, left: Value, right: Value) -> Outcome<Option<Ordering>> {
        if let Some((left, right)) = as_word(left).zip(as_word(right)) {
            return Ok(Some(left.cmp(&right)));
        }
        match (Number::of(left), Number::of(right)) {
            (Some(left), Some(right)) => return Ok(left.compare(&right)),
            (None, None) => {
                if let (Some(left), Some(right)) = (self.as_slice(left)?, self.as_slice(right)?) {
                    return Ok(Some(left.bytes().cmp(right.bytes())));
                }
            }
            _ => {}
        }
        Err(Stop::fault(format!(
            "{} and {} cannot be put in order",
            self.describe(left),
            self.describe(right)
        )))
    }

    fn arithmetic(&mut self, operation: Operation, left: Value, right: Value) -> Outcome {
        let number =
            |value| Number::of(value).ok_or_else(|| self.misfit("arithmetic", "a number", value));
        let (a, b) = match (number(left)?, number(right)?) {
            (Number::Integer(a), Number::Integer(b)) => (a, b),
            (a, b) => {
                let (a, b) = (a.to_float(), b.to_float());
                return Ok(self.heap.float(match operation {
                    Operation::Add => a + b,
                    Operation::Subtract => a - b,
                    Operation::Multiply => a * b,
                    Operation::Divide => a / b,
                    _ => a % b,
                }));
            }
        };
        let result = match operation {
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => Self::check_bits(a.bit_len() + b.bit_len()).map(|()| a * b)?,
            Operation::Divide | Operation::Remainder if b.is_zero() => {
                return Err(Stop::fault("division by zero"));
            }
            Operation::Divide => a / b,
            _ => a % b,
        };
        Ok(self.integer(result))
    }
}
