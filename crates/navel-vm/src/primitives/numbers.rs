//! Numbers and characters.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use navel_core::engine::text;

use super::{Call, Primitive};
use crate::Vm;
use crate::data::Number;
use crate::run::Outcome;
use crate::value::Value;

pub const ALL: &[Primitive] = &[
    ("float", 1, |call| float_function(call, |x| x)),
    ("sqrt", 1, |call| float_function(call, f64::sqrt)),
    ("exp", 1, |call| float_function(call, f64::exp)),
    ("log", 1, |call| float_function(call, f64::ln)),
    ("sin", 1, |call| float_function(call, f64::sin)),
    ("cos", 1, |call| float_function(call, f64::cos)),
    ("truncate", 1, |call| round(call, f64::trunc)),
    ("floor", 1, |call| round(call, f64::floor)),
    ("round", 1, |call| round(call, f64::round)),
    ("power", 2, power),
    ("bit_and", 2, |call| bitwise(call, |a, b| a & b)),
    ("bit_or", 2, |call| bitwise(call, |a, b| a | b)),
    ("bit_xor", 2, |call| bitwise(call, |a, b| a ^ b)),
    ("shift_left", 2, shift_left),
    ("shift_right", 2, |call| Ok(call.vm.integer(call.integer(0)? >> call.count(1)?))),
    ("character", 1, character),
    ("to_number", 1, to_number),
    ("from_digits", 2, from_digits),
    ("to_digits", 2, to_digits),
];

impl Call<'_> {
    fn number(&self, index: u16) -> Outcome<Number> {
        Number::of(self.argument(index)).ok_or_else(|| self.needs(index, "a number"))
    }

    fn integer(&self, index: u16) -> Outcome<IBig> {
        match Number::of(self.argument(index)) {
            Some(Number::Integer(integer)) => Ok(integer),
            _ => Err(self.needs(index, "an integer")),
        }
    }

    fn base(&self) -> Outcome<u32> {
        let base = self.argument(0).as_small().filter(|base| (2..=36).contains(base));
        base.map(|base| base as u32).ok_or_else(|| self.needs(0, "a base from 2 to 36"))
    }
}

fn float_function(call: &mut Call, function: fn(f64) -> f64) -> Outcome {
    Ok(call.vm.heap.float(function(call.number(0)?.to_float())))
}

fn round(call: &mut Call, rounding: fn(f64) -> f64) -> Outcome {
    let rounded = match call.number(0)? {
        Number::Float(float) => Number::Float(rounding(float)),
        integer => integer,
    };
    Ok(call.vm.integer(rounded.to_integer().ok_or_else(|| call.needs(0, "a finite number"))?))
}

fn power(call: &mut Call) -> Outcome {
    match (call.number(0)?, call.number(1)?) {
        (Number::Integer(base), Number::Integer(_)) => {
            let exponent = call.count(1)?;
            Vm::check_bits(
                base.bit_len()
                    .saturating_sub(1)
                    .max(usize::from(base == IBig::from(-2)))
                    .saturating_mul(exponent),
            )?;
            Ok(call.vm.integer(base.pow(exponent)))
        }
        (base, exponent) => Ok(call.vm.heap.float(base.to_float().powf(exponent.to_float()))),
    }
}

fn bitwise(call: &mut Call, operator: fn(IBig, IBig) -> IBig) -> Outcome {
    Ok(call.vm.integer(operator(call.integer(0)?, call.integer(1)?)))
}

fn shift_left(call: &mut Call) -> Outcome {
    let (integer, count) = (call.integer(0)?, call.count(1)?);
    Vm::check_bits(integer.bit_len().saturating_add(count))?;
    Ok(call.vm.integer(integer << count))
}

fn character(call: &mut Call) -> Outcome {
    let code = u32::try_from(call.integer(0)?).ok().filter(|code| text::is_character(*code));
    code.map(Value::character).ok_or_else(|| call.needs(0, "the code of a character"))
}

fn to_number(call: &mut Call) -> Outcome {
    let text = call.bytes(0)?;
    Ok(call.vm.read_number(text).unwrap_or(Value::FALSE))
}

fn from_digits(call: &mut Call) -> Outcome {
    let (base, digits) = (call.base()?, call.string(1)?);
    Vm::check_bits(digits.len() * base.ilog2() as usize)?;
    let integer = IBig::from_str_radix(&digits, base)
        .ok()
        .filter(|_| digits.chars().all(|c| c.is_digit(base)));
    Ok(integer.map_or(Value::FALSE, |integer| call.vm.integer(integer)))
}

fn to_digits(call: &mut Call) -> Outcome {
    let digits = call.integer(1)?.in_radix(call.base()? as _).to_string();
    call.vm.text(digits.as_bytes())
}
