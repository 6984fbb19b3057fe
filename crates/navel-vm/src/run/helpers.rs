//! The Rust functions that machine code calls. Those that need the VM are given the passage first.

#![allow(unsafe_code)]

use navel_compiler::Primitive;
use navel_runtime::Value;

use super::Interpreter;
use crate::code::PointId;
use crate::traces::{MOST_ARGUMENTS, field};

/// What `primitive` gives if it has stopped. No value has these bits.
pub const STOPPED: u64 = 0xF;
/// A primitive may be slow, so limits are checked after this many, however few calls are made.
const MOST_PRIMITIVES: u32 = 4000;

/// # Safety
/// Machine code must be running, and have been given this passage. The same holds for all below,
/// whose other arguments must be as they say.
unsafe fn interpreter<'a>(passage: *const u8) -> &'a mut Interpreter<'a, 'a, 'a> {
    // SAFETY: `run_machine_code` has put it there, and does not use it until the code has left.
    unsafe { &mut **passage.offset(field!(interpreter) as isize).cast::<*mut Interpreter>() }
}

impl Interpreter<'_, '_, '_> {
    fn heed_heap(&mut self) {
        if self.heap.wants_collection() {
            self.traces.context.stop_soon();
        }
    }
}

/// Room for so many words.
pub unsafe extern "C" fn reserve(passage: *const u8, words: u64) -> u64 {
    // SAFETY: see `interpreter`.
    let it = unsafe { interpreter(passage) };
    let address = it.heap.reserve(words as u32);
    it.heed_heap();
    address as u64
}

/// The value of the float with these bits.
pub unsafe extern "C" fn float(passage: *const u8, bits: u64) -> u64 {
    // SAFETY: see `interpreter`.
    let it = unsafe { interpreter(passage) };
    let value = it.heap.float(f64::from_bits(bits));
    it.heed_heap();
    value.bits()
}

/// Notes that a word of an object has been written.
pub unsafe extern "C" fn note_change(passage: *const u8, slot: *mut u64) -> u64 {
    // SAFETY: see `interpreter`.
    unsafe {
        let it = interpreter(passage);
        it.heap.note_change(slot, Value::from_bits(*slot));
        it.heed_heap();
    }
    0
}

/// The address of the entry of a table that has a small integer, or where that would go.
pub unsafe extern "C" fn entry(table: u64, key: u64) -> u64 {
    // SAFETY: a trace passes values, and nothing moves while it runs.
    let (table, key) = unsafe { (Value::from_bits(table), Value::from_bits(key)) };
    table.as_table().and_then(|it| it.entry_at_a_glance(key)).map_or(0, |it| it.as_ptr() as u64)
}

/// Applies the primitive with this number to so many of the context's arguments.
pub unsafe extern "C" fn primitive(passage: *const u8, number: u64, count: u64, point: u64) -> u64 {
    // SAFETY: see `interpreter`. The arguments are not written until this has returned.
    let (it, arguments) = unsafe {
        let arguments =
            passage.offset(field!(arguments) as isize).cast::<[Value; MOST_ARGUMENTS]>();
        (interpreter(passage), &*arguments)
    };
    it.stack.at = PointId(point as u32);
    let outcome = it.primitive(Primitive::ALL[number as usize], &arguments[..count as usize]);
    it.traces.context.primitives += 1;
    if it.heap.wants_collection() || it.traces.context.primitives > MOST_PRIMITIVES {
        it.traces.context.stop_soon();
    }
    outcome.map(Value::bits).unwrap_or_else(|stop| {
        it.stopped = Some(stop);
        STOPPED
    })
}
