//! The inner loop. It keeps the frame and the instruction in machine registers, does each
//! instruction's common case, and leaves any other to `Vm::slow`.
//!
//! Its unchecked accesses are sound because the compiler emits only registers below the frame's
//! size, indices that exist and jumps that land inside the code; because `Stack::make_room` keeps
//! a whole frame of room above `limit`; and because code is freed only while nothing runs.

#![allow(unsafe_code)]

use navel_core::Host;

use super::stack::HEADER;
use crate::compile::Routine;
use crate::compile::bytecode::{Instruction, Op};
use crate::data::{equal_at_a_glance, lookup_at_a_glance, store_at_a_glance};
use crate::value::{CLOSURE, Class, FLOAT, Header, OBJECT, PAIR, THUNK, Value};
use crate::{Ended, Vm};

const SMALL_ARRAY: usize = 64;

/// The address of the next instruction.
#[derive(Clone, Copy)]
pub struct Pc(*const Instruction);

impl Pc {
    pub const NOWHERE: Self = Self(std::ptr::null());

    pub fn start_of(routine: &Routine) -> Self {
        Self(routine.code.get())
    }

    /// The second instruction of the code for one of the VM's own frames.
    pub fn inside(code: &'static [Instruction; 2]) -> Self {
        Self(code.as_ptr().wrapping_add(1))
    }

    pub fn offset(self, instructions: i32) -> Self {
        Self(self.0.wrapping_offset(instructions as isize))
    }

    /// The instruction before this address.
    pub fn running(self) -> Option<Instruction> {
        // SAFETY: an address that is kept is just after an instruction that has started.
        (!self.0.is_null()).then(|| unsafe { *self.0.sub(1) })
    }

    pub fn to_value(self) -> Value {
        // SAFETY: an aligned address looks like an integer.
        unsafe { Value::from_bits(self.0 as u64) }
    }

    /// `word` must be the first word of a frame.
    pub(super) fn from_value(word: Value) -> Self {
        Self(word.bits() as *const Instruction)
    }
}

/// Why the inner loop has stopped.
enum Pause {
    /// The running instruction needs more than its common case.
    Slow,
    /// A frame has been made, and must be checked before it starts.
    Entry,
}

impl Vm {
    /// Runs from `stack.pc` until the bottom frame halts.
    pub(super) fn execute(&mut self, host: &mut dyn Host) -> Result<Value, Ended> {
        let mut entries = 0u8;
        loop {
            // SAFETY: see the module's comment.
            let outcome = match (unsafe { self.run_common_cases() }, self.stack.pc.running()) {
                (Pause::Entry, _) => {
                    // Output must not sit in a buffer through a long computation.
                    entries = entries.wrapping_add(1);
                    if entries == 0 {
                        host.flush().ok();
                    }
                    self.check_entry()
                }
                (Pause::Slow, Some(instruction)) if instruction.op != Op::Halt => {
                    self.slow(instruction, host)
                }
                (Pause::Slow, _) => return Ok(self.stack[0]),
            };
            if let Err(stop) = outcome {
                self.handle(stop)?;
            }
        }
    }

    #[inline(never)]
    #[allow(unsafe_op_in_unsafe_fn)]
    unsafe fn run_common_cases(&mut self) -> Pause {
        let bottom = self.stack.words_mut().as_mut_ptr();
        let limit = bottom.add(self.stack.limit);
        let mut base = bottom.add(self.stack.base);
        let mut pc = self.stack.pc.0;
        let mut fuel = self.budget.fuel;
        let constants = self.program.constants.as_ptr();

        let pause = 'run: loop {
            let i = &*pc;
            pc = pc.add(1);

            macro_rules! r {
                ($register:expr) => {
                    *base.add($register as usize)
                };
            }
            macro_rules! or_slow {
                ($option:expr) => {
                    match $option {
                        Some(value) => value,
                        None => {
                            std::hint::cold_path();
                            break 'run Pause::Slow;
                        }
                    }
                };
            }
            macro_rules! ensure {
                ($condition:expr) => {
                    or_slow!($condition.then_some(()))
                };
            }
            macro_rules! jump_on {
                ($test:expr) => {{
                    let outcome: bool = $test;
                    if outcome == (i.n != 0) {
                        pc = pc.offset(i.k as isize);
                    } else {
                        // Keeps this a branch, which is predicted, and not a conditional move.
                        std::hint::black_box(());
                    }
                }};
            }
            macro_rules! arithmetic {
                (|$x:ident, $y:ident| $integers:expr, $operator:tt) => {{
                    let (left, right) = (r!(i.b), r!(i.c));
                    r!(i.a) = if (left.bits() | right.bits()) & 3 == 0 {
                        let ($x, $y) = (left.bits() as i64, right.bits() as i64);
                        Value::from_bits(or_slow!($integers) as u64)
                    } else {
                        ensure!(both_floats(left, right));
                        or_slow!(Value::try_float(left.short_float() $operator right.short_float()))
                    };
                }};
            }
            macro_rules! compare {
                ($operator:tt) => {{
                    let (left, right) = (r!(i.a), r!(i.b));
                    if (left.bits() | right.bits()) & 3 == 0 {
                        jump_on!((left.bits() as i64) $operator (right.bits() as i64));
                    } else {
                        ensure!(both_floats(left, right));
                        jump_on!(left.short_float() $operator right.short_float());
                    }
                }};
            }
            macro_rules! compare_small {
                ($operator:tt) => {{
                    ensure!(r!(i.a).is_small());
                    jump_on!((r!(i.a).bits() as i64) $operator i64::from(i.immediate()));
                }};
            }
            // Starts the frame at `base`, unless it is time for a check.
            macro_rules! start {
                ($code:expr, $too_deep:expr) => {{
                    fuel -= 1;
                    if fuel < 0 || $too_deep {
                        std::hint::cold_path();
                        break 'run Pause::Entry;
                    }
                    pc = $code;
                }};
            }
            macro_rules! call {
                ($callee:expr) => {{
                    let callee: Value = $callee;
                    base = base.add(usize::from(i.c) + HEADER);
                    *base.sub(2) = Value::from_bits(pc as u64);
                    *base.sub(1) = callee;
                    start!(routine_of(callee).code.get(), base > limit);
                }};
            }
            // Leaves the frame, and gives the instruction that made it.
            macro_rules! leave {
                () => {{
                    pc = (*base.sub(2)).bits() as *const Instruction;
                    let caller = &*pc.sub(1);
                    base = base.sub(usize::from(caller.c) + HEADER);
                    caller
                }};
            }
            macro_rules! half {
                ($index:expr) => {{
                    ensure!(r!(i.b).tag() == PAIR);
                    let half = *untagged(r!(i.b), PAIR).add($index);
                    match half.settled() {
                        Some(value) => r!(i.a) = value,
                        None => {
                            let code = or_slow!(half.as_code().filter(|code| code.count() == 0));
                            code.set_count(1);
                            base = base.add(usize::from(i.c) + HEADER);
                            *base.sub(2) = Value::from_bits(pc as u64);
                            *base.sub(1) = half;
                            start!(code.routine().code.get(), base > limit);
                        }
                    }
                }};
            }
            macro_rules! item {
                ($array:expr, $index:expr) => {
                    or_slow!(
                        or_slow!($array.slots(Class::Array)).get(($index as usize).wrapping_sub(1))
                    )
                };
            }

            match i.op {
                Op::Move => r!(i.a) = r!(i.b),
                Op::Load => r!(i.a) = Value::from_bits(i64::from(i.k) as u64),
                Op::Constant => r!(i.a) = *constants.add(i.k as usize),
                Op::Capture => r!(i.a) = capture(base, i.k),
                Op::This => r!(i.a) = *base.sub(1),
                Op::Global => {
                    let value = *self.globals.values.get_unchecked(i.k as usize);
                    ensure!(value != Value::UNSET && value.tag() != THUNK);
                    r!(i.a) = value;
                }
                Op::Add => arithmetic!(|x, y| x.checked_add(y), +),
                Op::Subtract => arithmetic!(|x, y| x.checked_sub(y), -),
                Op::Multiply => arithmetic!(|x, y| (x >> 2).checked_mul(y), *),
                Op::Divide => {
                    arithmetic!(|x, y| x.checked_div(y).and_then(|q| q.checked_mul(4)), /)
                }
                Op::Remainder => arithmetic!(|x, y| x.checked_rem(y), %),
                Op::AddSmall => {
                    ensure!(r!(i.b).is_small());
                    r!(i.a) = Value::from_bits(or_slow!(
                        (r!(i.b).bits() as i64).checked_add(i.k.into())
                    ) as u64);
                }
                Op::Jump => pc = pc.offset(i.k as isize),
                Op::JumpTrue => {
                    let truth = r!(i.a) == Value::TRUE;
                    ensure!(truth || r!(i.a) == Value::FALSE);
                    jump_on!(truth);
                }
                Op::JumpLess => compare!(<),
                Op::JumpLessEqual => compare!(<=),
                Op::JumpGreater => compare!(>),
                Op::JumpGreaterEqual => compare!(>=),
                Op::JumpLessSmall => compare_small!(<),
                Op::JumpLessEqualSmall => compare_small!(<=),
                Op::JumpGreaterSmall => compare_small!(>),
                Op::JumpGreaterEqualSmall => compare_small!(>=),
                Op::JumpEqual => {
                    jump_on!(or_slow!(equal_at_a_glance(r!(i.a), r!(i.b))))
                }
                Op::JumpSame => jump_on!(r!(i.a).bits() as i64 == i64::from(i.immediate())),
                Op::JumpFloat => jump_on!(r!(i.a).tag() == FLOAT || r!(i.a).is(Class::Float)),
                Op::JumpKind => jump_on!(r!(i.a).kind() as u16 == i.b),
                Op::JumpTag => jump_on!(
                    r!(i.a).as_field().is_some_and(|(tag, _)| tag.0 as i32 == i.immediate())
                ),
                Op::Pair => {
                    let pair = or_slow!(self.heap.try_reserve(2));
                    pair.cast::<[Value; 2]>().write([r!(i.b), r!(i.c)]);
                    r!(i.a) = Value::from_bits(pair as u64 | PAIR);
                }
                Op::Head => half!(0),
                Op::Tail => half!(1),
                Op::Field => {
                    let field = or_slow!(self.heap.try_reserve(4));
                    let (header, tag) =
                        (Header::new(Class::Field, 0).word(), Value::count(i.k as usize));
                    field.cast::<[Value; 4]>().write([header, Value::NIL, tag, r!(i.b)]);
                    r!(i.a) = Value::from_bits(field as u64 | OBJECT);
                }
                Op::Content => r!(i.a) = or_slow!(r!(i.b).as_field()).1,
                Op::Index => r!(i.a) = item!(r!(i.b), or_slow!(r!(i.k).as_small())).get(),
                Op::IndexSmall => r!(i.a) = item!(r!(i.b), i.k).get(),
                Op::Store if r!(i.a).is(Class::Array) => {
                    self.heap.write(item!(r!(i.a), or_slow!(r!(i.b).as_small())), r!(i.k))
                }
                Op::Store => or_slow!(store_at_a_glance(&mut self.heap, r!(i.a), r!(i.b), r!(i.k))),
                Op::Lookup => {
                    r!(i.a) = or_slow!(lookup_at_a_glance(r!(i.b), r!(i.k as u16)))
                        .unwrap_or(r!((i.k >> 16) as u16))
                }
                Op::Array => {
                    let (count, item) = (r!(i.b).bits() as usize >> 2, r!(i.c));
                    ensure!(r!(i.b).is_small() && count < SMALL_ARRAY);
                    let array = or_slow!(self.heap.try_reserve(1 + count));
                    array.write(Header::new(Class::Array, count as u64).word());
                    // Volatile, as a vector loop takes longer to set up than this does to run.
                    (1..=count).for_each(|index| array.add(index).write_volatile(item));
                    r!(i.a) = Value::from_bits(array as u64 | OBJECT);
                }
                Op::Get => {
                    ensure!(r!(i.b).is(Class::Cell));
                    r!(i.a) = *untagged(r!(i.b), OBJECT).add(1);
                }
                Op::Set => {
                    ensure!(r!(i.a).is(Class::Cell));
                    self.heap.write(&*untagged(r!(i.a), OBJECT).add(1).cast(), r!(i.b));
                }
                Op::Recall => {
                    let value = *untagged(r!(i.b), OBJECT).add(1);
                    ensure!(value != Value::UNSET);
                    r!(i.a) = value;
                }
                Op::Closure => {
                    let (count, routine) =
                        (usize::from(i.b), &**self.program.routines.get_unchecked(i.k as usize));
                    let closure = match self.heap.try_reserve(2 + count) {
                        Some(room) => room,
                        None => {
                            self.budget.fuel = fuel;
                            self.budget.stop_soon();
                            fuel = self.budget.fuel;
                            self.heap.overflow(2 + count)
                        }
                    };
                    closure.write(Header::new(Class::Closure, count as u64).word());
                    closure.add(1).write(Value::from_bits(std::ptr::from_ref(routine) as u64));
                    for index in 0..count {
                        let load = &*pc.add(index);
                        closure.add(2 + index).write(match load.op {
                            Op::Move => r!(load.b),
                            Op::Capture => capture(base, load.k),
                            Op::Constant => *constants.add(load.k as usize),
                            Op::This => *base.sub(1),
                            _ => Value::from_bits(i64::from(load.k) as u64),
                        });
                    }
                    pc = pc.add(count);
                    r!(i.a) = Value::from_bits(
                        closure as u64 | if routine.is_thunk { THUNK } else { CLOSURE },
                    );
                }
                Op::Call | Op::Try => {
                    ensure!(r!(i.b).tag() == CLOSURE && routine_of(r!(i.b)).arity == i.n);
                    call!(r!(i.b));
                }
                Op::CallConstant => call!(*constants.add(i.k as usize)),
                Op::CallThis => call!(*base.sub(1)),
                Op::TailCall => {
                    let callee = r!(i.b);
                    ensure!(callee.tag() == CLOSURE && routine_of(callee).arity == i.n);
                    *base.sub(1) = callee;
                    start!(routine_of(callee).code.get(), false);
                }
                Op::Loop => start!(pc.offset(i.k as isize), false),
                Op::Return => {
                    let result = r!(i.a);
                    let caller = leave!();
                    r!(caller.a) = result;
                }
                Op::Update => {
                    self.heap.write(or_slow!((*base.sub(1)).as_code()).settle(), r!(i.a));
                    pc = leave!();
                }
                Op::Retry => pc = leave!(),
                Op::Primitive | Op::ApplyRest | Op::Match | Op::Compile | Op::Halt => {
                    break Pause::Slow;
                }
            }
        };
        self.stack.base = base.offset_from(bottom) as usize;
        self.stack.pc = Pc(pc);
        self.budget.fuel = fuel;
        pause
    }
}

#[inline(always)]
fn both_floats(left: Value, right: Value) -> bool {
    ((left.bits() ^ FLOAT) | (right.bits() ^ FLOAT)) & 7 == 0
}

/// The address in a value whose tag is known, which folds into the offset of a load.
#[inline(always)]
fn untagged(value: Value, tag: u64) -> *mut Value {
    value.bits().wrapping_sub(tag) as *mut Value
}

#[inline(always)]
unsafe fn routine_of<'vm>(closure: Value) -> &'vm Routine {
    // SAFETY: the caller has seen that it is a closure, whose second word is its routine.
    unsafe { &*((*untagged(closure, CLOSURE).add(1)).bits() as *const Routine) }
}

#[inline(always)]
unsafe fn capture(base: *mut Value, index: i32) -> Value {
    // SAFETY: below the frame is its closure or running thunk, which has this capture.
    unsafe { *(*base.sub(1)).address().add(2 + index as usize) }
}
