//! Arithmetic and comparison in general: on integers of any size, characters and floats.

use std::cmp::Ordering;

use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign, UBig};

use crate::heap::Heap;
use crate::layout::Form;
use crate::print::{describe, misfit};
use crate::snag::{Outcome, Snag};
use crate::string;
use crate::value::Value;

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

    /// A decimal integer or float, with an optional sign and exponent.
    pub fn read(text: &[u8]) -> Option<Self> {
        let text = std::str::from_utf8(text).ok()?;
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        if let Ok(small) = text.parse::<i64>() {
            Some(Self::Integer(small.into()))
        } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            check_bits(digits.len() * 3).ok()?;
            text.parse().ok().map(Self::Integer)
        } else {
            let starts_well =
                digits.starts_with(|first: char| first.is_ascii_digit() || first == '.');
            text.parse().ok().filter(|_| starts_well).map(Self::Float)
        }
    }

    /// The number as a value, if that needs no heap.
    pub fn immediate<'h>(&self) -> Option<Value<'h>> {
        match self {
            Self::Integer(integer) => Value::try_small(i64::try_from(integer).ok()?),
            Self::Float(float) => Value::try_float(*float),
        }
    }

    pub fn into_value(self, heap: Heap<'_>) -> Value<'_> {
        self.immediate().unwrap_or_else(|| match self {
            Self::Integer(integer) => {
                let (sign, magnitude) = integer.into_parts();
                heap.raw(
                    Form::Big,
                    Value::boolean(sign == Sign::Negative),
                    &magnitude.to_le_bytes(),
                )
            }
            Self::Float(float) => heap.float(float),
        })
    }
}

pub fn integer(heap: Heap<'_>, integer: impl Into<IBig>) -> Value<'_> {
    Number::Integer(integer.into()).into_value(heap)
}

/// Fails if an integer of this many bits is not allowed.
pub fn check_bits<'h>(bits: usize) -> Outcome<'h, ()> {
    if bits > MOST_BITS {
        return Err(Snag::fault("this integer would have more than ten million digits"));
    }
    Ok(())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

impl Comparison {
    /// Compares two numbers or two strings.
    pub fn holds<'h>(self, heap: Heap<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h, bool> {
        Ok(order(heap, left, right)?.is_some_and(match self {
            Self::Less => Ordering::is_lt,
            Self::LessEqual => Ordering::is_le,
            Self::Greater => Ordering::is_gt,
            Self::GreaterEqual => Ordering::is_ge,
        }))
    }
}

fn order<'h>(heap: Heap<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h, Option<Ordering>> {
    if let Some((left, right)) = as_word(left).zip(as_word(right)) {
        return Ok(Some(left.cmp(&right)));
    }
    match (Number::of(left), Number::of(right)) {
        (Some(left), Some(right)) => return Ok(left.compare(&right)),
        (None, None) => {
            if let (Some(left), Some(right)) =
                (string::slice(heap, left)?, string::slice(heap, right)?)
            {
                return Ok(Some(left.bytes().cmp(right.bytes())));
            }
        }
        _ => {}
    }
    Err(Snag::fault(format!(
        "{} and {} cannot be put in order",
        describe(heap, left),
        describe(heap, right)
    )))
}

impl Arithmetic {
    pub fn apply<'h>(self, heap: Heap<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h> {
        let number =
            |value| Number::of(value).ok_or_else(|| misfit(heap, "arithmetic", "a number", value));
        let (a, b) = match (number(left)?, number(right)?) {
            (Number::Integer(a), Number::Integer(b)) => (a, b),
            (a, b) => {
                let (a, b) = (a.to_float(), b.to_float());
                return Ok(heap.float(match self {
                    Self::Add => a + b,
                    Self::Subtract => a - b,
                    Self::Multiply => a * b,
                    Self::Divide => a / b,
                    Self::Remainder => a % b,
                }));
            }
        };
        let result = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => check_bits(a.bit_len() + b.bit_len()).map(|()| a * b)?,
            Self::Divide | Self::Remainder if b.is_zero() => {
                return Err(Snag::fault("division by zero"));
            }
            Self::Divide => a / b,
            Self::Remainder => a % b,
        };
        Ok(integer(heap, result))
    }
}
