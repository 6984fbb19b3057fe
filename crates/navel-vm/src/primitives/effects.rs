//! All that reaches the host.

use std::io;
use std::time::{SystemTime, UNIX_EPOCH};

use navel_core::Data;

use super::{Call, Primitive};
use crate::Vm;
use crate::run::{Outcome, Stop};
use crate::value::Value;

pub const ALL: &[Primitive] = &[
    ("_write", 0, |call| output(call, b"", false).map(|()| call.argument(0))),
    ("print", 1, |call| output(call, b"\n", false).map(|()| Value::NIL)),
    ("print_error", 1, |call| output(call, b"\n", true).map(|()| Value::NIL)),
    ("_readln", 0, |call| Ok(read_line(call)?.unwrap_or(Value::NIL))),
    ("read_line", 1, |call| Ok(read_line(call)?.unwrap_or(Value::FALSE))),
    ("read_character", 1, read_character),
    ("arguments", 1, arguments),
    ("exit", 1, |call| Err(Stop::Exit(call.small(0)? as u8))),
    ("clock", 1, clock),
    ("check_interrupt", 1, |call| call.vm.budget.check_interrupt().map(|()| Value::NIL)),
    ("perform", 2, perform),
    ("_call_host", 0, call_host),
];

impl Vm {
    pub(crate) fn io_fault(&self, doing: &str, error: &io::Error) -> Stop {
        match self.budget.check_interrupt() {
            Err(interrupted) => interrupted,
            Ok(()) if error.kind() == io::ErrorKind::BrokenPipe => Stop::Exit(0),
            Ok(()) => Stop::fault(format!("cannot {doing}: {error}")),
        }
    }
}

fn output(call: &mut Call, end: &[u8], is_error: bool) -> Outcome<()> {
    let mut bytes = Vec::new();
    call.vm.write_value(call.argument(0), &mut bytes)?;
    bytes.extend(end);
    let written = if is_error { call.host.write_error(&bytes) } else { call.host.write(&bytes) };
    written.map_err(|error| call.vm.io_fault("write", &error))
}

fn read_byte(call: &mut Call) -> Outcome<Option<u8>> {
    loop {
        match call.host.read_byte() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                call.vm.budget.check_interrupt()?
            }
            read => return read.map_err(|error| call.vm.io_fault("read the input", &error)),
        }
    }
}

fn read_line(call: &mut Call) -> Outcome<Option<Value>> {
    let mut line = Vec::new();
    loop {
        match read_byte(call)? {
            None if line.is_empty() => return Ok(None),
            None | Some(b'\n') => {
                return Ok(Some(call.vm.heap.text(line.strip_suffix(b"\r").unwrap_or(&line))?));
            }
            Some(byte) => line.push(byte),
        }
        Vm::check_length(line.len())?;
    }
}

fn read_character(call: &mut Call) -> Outcome {
    let Some(first) = read_byte(call)? else { return Ok(Value::FALSE) };
    let mut bytes = vec![first];
    for _ in 1..first.leading_ones().min(4) {
        bytes.extend(read_byte(call)?);
    }
    Ok(navel_core::engine::text::decode(&bytes)
        .map_or(Value::FALSE, |(code, _)| Value::character(code)))
}

fn arguments(call: &mut Call) -> Outcome {
    let arguments = call.vm.arguments.iter().cloned().map(Data::Text).collect();
    call.vm.value_of_data(&Data::List(arguments))
}

fn clock(call: &mut Call) -> Outcome {
    let seconds =
        SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64());
    Ok(call.vm.heap.float(seconds))
}

fn data(call: &mut Call, values: &[Value]) -> Outcome<Vec<Data>> {
    let data: Outcome<_> = values.iter().map(|value| call.vm.data_of_value(*value, 0)).collect();
    data.map_err(|stop| match stop {
        Stop::Settle(..) => Stop::Settle("force", call.vm.heap.list(values)),
        other => other,
    })
}

fn perform(call: &mut Call) -> Outcome {
    let (operation, arguments) = (call.string(0)?, call.items(1)?);
    let arguments = data(call, &arguments)?;
    let result = call.host.perform(&operation, &arguments).map_err(Stop::fault)?;
    // An operation that has succeeded may have given something that must be closed or waited for.
    if matches!(&result, Data::Field(tag, _) if tag == "failed") {
        call.vm.budget.check_interrupt()?;
    }
    call.vm.value_of_data(&result)
}

fn call_host(call: &mut Call) -> Outcome {
    let function = call.vm.host_functions[call.count(0)?].clone();
    let arguments = data(call, &call.arguments()[1..])?;
    call.vm.value_of_data(&function(&arguments).map_err(Stop::fault)?)
}
