//! All that reaches the host.

use std::io;
use std::time::{SystemTime, UNIX_EPOCH};

use navel_core::Data;
use navel_runtime::print::write;
use navel_runtime::{Heap, Need, Snag, TooLong, Value, data};

use super::Call;
use crate::stop::{Outcome, Stop};

/// A limit may be why a stream has failed, and a closed pipe ends the run quietly.
pub fn io_fault<'h>(heap: Heap<'h>, doing: &str, error: &io::Error) -> Stop<'h> {
    match heap.meter().check_interrupt() {
        Err(limit) => limit.into(),
        Ok(()) if error.kind() == io::ErrorKind::BrokenPipe => Stop::Exit(0),
        Ok(()) => Stop::fault(format!("cannot {doing}: {error}")),
    }
}

pub fn output<'h>(call: &mut Call<'_, '_, 'h>, end: &[u8], is_error: bool) -> Outcome<'h, ()> {
    let mut bytes = Vec::new();
    write(call.heap, call.arguments[0], &mut bytes)?;
    bytes.extend(end);
    let written =
        if is_error { call.job.host.write_error(&bytes) } else { call.job.host.write(&bytes) };
    written.map_err(|error| io_fault(call.heap, "write", &error))
}

fn read_byte<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h, Option<u8>> {
    loop {
        match call.job.host.read_byte() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                call.heap.meter().check_interrupt()?
            }
            read => return read.map_err(|error| io_fault(call.heap, "read the input", &error)),
        }
    }
}

pub fn read_line<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h, Option<Value<'h>>> {
    let mut line = Vec::new();
    loop {
        match read_byte(call)? {
            None if line.is_empty() => return Ok(None),
            None | Some(b'\n') => {
                return Ok(Some(call.heap.text(line.strip_suffix(b"\r").unwrap_or(&line))?));
            }
            Some(byte) => line.push(byte),
        }
        TooLong::check(line.len())?;
    }
}

pub fn read_character<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let Some(first) = read_byte(call)? else { return Ok(Value::FALSE) };
    let mut bytes = vec![first];
    for _ in 1..first.leading_ones().min(4) {
        bytes.extend(read_byte(call)?);
    }
    Ok(navel_core::engine::text::decode(&bytes)
        .map_or(Value::FALSE, |(code, _)| Value::character(code)))
}

pub fn clock<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let seconds =
        SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64());
    Ok(call.heap.float(seconds))
}

pub fn arguments<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let arguments = call.job.arguments.iter().cloned().map(Data::Text).collect();
    Ok(data::import(call.heap, &Data::List(arguments))?)
}

fn export_all<'h>(heap: Heap<'h>, values: &[Value<'h>]) -> Result<Vec<Data>, Snag<'h>> {
    let all: Result<_, _> = values.iter().map(|value| data::export(heap, *value)).collect();
    all.map_err(|snag| match snag {
        Snag::Settle(..) => Snag::Settle(Need::Everything, heap.list(values)),
        other => other,
    })
}

pub fn perform<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (operation, arguments) = (call.string(0)?, export_all(call.heap, &call.items(1)?)?);
    let result = call.job.host.perform(&operation, &arguments).map_err(Stop::fault)?;
    // An operation that has succeeded may have given something that must be closed or waited for.
    if matches!(&result, Data::Field(tag, _) if tag == "failed") {
        call.heap.meter().check_interrupt()?;
    }
    Ok(data::import(call.heap, &result)?)
}

pub fn call_host<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let arguments = export_all(call.heap, &call.arguments[1..])?;
    let result = call.program.host_functions[call.count(0)?](&arguments).map_err(Stop::fault)?;
    Ok(data::import(call.heap, &result)?)
}

pub fn consult<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    let (topic, details) = (call.string(0)?, data::export(call.heap, call.arguments[1])?);
    let answer = call.job.host.consult(&topic, &details).ok_or(Stop::Exit(0))?;
    Ok(data::import(call.heap, &answer)?)
}
