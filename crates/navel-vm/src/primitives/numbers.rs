//! Numbers and characters.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use navel_core::engine::text;
use navel_runtime::number::{check_bits, integer};
use navel_runtime::{Number, Value};

use super::Call;
use crate::stop::Outcome;

/// No float has more after its point.
const MOST_DIGITS: i64 = 1100;

fn base<'h>(call: &Call<'_, '_, 'h>) -> Outcome<'h, u32> {
    let read = |base: Value| base.as_small().filter(|base| (2..=36).contains(base));
    Ok(call.get(0, "a base from 2 to 36", read)? as u32)
}

pub fn float_function<'h>(call: &mut Call<'_, '_, 'h>, function: fn(f64) -> f64) -> Outcome<'h> {
    Ok(call.heap.float(function(call.number(0)?.to_float())))
}

pub fn round<'h>(call: &mut Call<'_, '_, 'h>, rounding: fn(f64) -> f64) -> Outcome<'h> {
    let rounded = match call.number(0)? {
        Number::Float(float) => Number::Float(rounding(float)),
        integer => integer,
    };
    Ok(integer(call.heap, rounded.to_integer().ok_or_else(|| call.needs(0, "a finite number"))?))
}

pub fn power<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    match (call.number(0)?, call.number(1)?) {
        (Number::Integer(base), Number::Integer(_)) => {
            let exponent = call.count(1)?;
            check_bits(
                base.bit_len()
                    .saturating_sub(1)
                    .max(usize::from(base == IBig::from(-2)))
                    .saturating_mul(exponent),
            )?;
            Ok(integer(call.heap, base.pow(exponent)))
        }
        (base, exponent) => Ok(call.heap.float(base.to_float().powf(exponent.to_float()))),
    }
}

pub fn bitwise<'h>(call: &mut Call<'_, '_, 'h>, operator: fn(IBig, IBig) -> IBig) -> Outcome<'h> {
    Ok(integer(call.heap, operator(call.integer(0)?, call.integer(1)?)))
}

pub fn shift_left<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (number, count) = (call.integer(0)?, call.count(1)?);
    check_bits(number.bit_len().saturating_add(count))?;
    Ok(integer(call.heap, number << count))
}

pub fn character<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let code = u32::try_from(call.integer(0)?).ok().filter(|code| text::is_character(*code));
    code.map(Value::character).ok_or_else(|| call.needs(0, "the code of a character"))
}

pub fn from_digits<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (base, digits) = (base(call)?, call.string(1)?);
    check_bits(digits.len() * base.ilog2() as usize)?;
    let read = IBig::from_str_radix(&digits, base)
        .ok()
        .filter(|_| digits.chars().all(|c| c.is_digit(base)));
    Ok(read.map_or(Value::FALSE, |read| integer(call.heap, read)))
}

pub fn to_digits<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let digits = call.integer(1)?.in_radix(base(call)? as _).to_string();
    call.text(digits.as_bytes())
}

pub fn shift_right<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    Ok(integer(call.heap, call.integer(0)? >> call.count(1)?))
}

pub fn to_number<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    Ok(Number::read(call.bytes(0)?).map_or(Value::FALSE, |number| number.into_value(call.heap)))
}

fn digits<'h>(call: &Call<'_, '_, 'h>) -> Outcome<'h, usize> {
    let read = |digits: Value| digits.as_small().filter(|it| (0..=MOST_DIGITS).contains(it));
    Ok(call.get(0, "a count of digits, from 0 to 1100", read)? as usize)
}

pub fn to_fixed<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let digits = digits(call)?;
    call.text(match call.number(1)? {
        Number::Integer(whole) if digits == 0 => whole.to_string(),
        Number::Integer(whole) => format!("{whole}.{}", "0".repeat(digits)),
        Number::Float(float) => format!("{float:.digits$}"),
    })
}

pub fn to_scientific<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let text = format!("{:.*e}", digits(call)?, call.number(1)?.to_float());
    let parts =
        text.split_once('e').and_then(|(front, power)| Some((front, power.parse::<i32>().ok()?)));
    call.text(parts.map_or(text.clone(), |(front, power)| format!("{front}e{power:+03}")))
}
