//! The inner loop. It keeps the frame and the instruction in machine registers, does each
//! instruction's common case, and leaves any other to `slow`.
//!
//! Its unchecked accesses are sound because of what `navel_compiler::verify` checks: registers are
//! below the frame's size, indices exist, and jumps land inside the code. Besides, the stack keeps a
//! whole frame of room above its `limit`, and code is freed only when no frame waits in it.

#![allow(unsafe_code)]

use navel_compiler::Primitive;
use navel_compiler::bytecode::{HEADER, Instruction, Op};
use navel_core::engine::Tag;
use navel_runtime::equal::equal_at_a_glance;
use navel_runtime::layout::{CLOSURE, FLOAT, Form, PAIR, THUNK};
use navel_runtime::{Heap, Value, list};

use super::Interpreter;
use super::calls::RUNNING;
use crate::code::{Point, PointId, Routine};
use crate::stack::Next;

const SMALL_ARRAY: usize = 64;

/// Why the inner loop has stopped.
pub enum Pause {
    /// This instruction needs more than its common case.
    Slow(Instruction),
    /// A frame has been made, and must be checked before it starts.
    Entry,
}

impl<'h> Interpreter<'_, '_, 'h> {
    #[inline]
    pub(super) fn run_common_cases(&mut self) -> Pause {
        let after = self.code.point(self.stack.at).next;
        // SAFETY: see the module's comment. A point's `next` is just after an instruction.
        unsafe {
            let running = self.dispatch(match self.stack.next {
                Next::After => after,
                Next::Again => after.sub(1),
                Next::Jump => after.offset((*after.sub(1)).k as isize),
                Next::Start => self.code.routine_of(self.starting()).entry,
                Next::At(pc) => pc,
            });
            self.stack.at = PointId((*running).point);
            if self.stack.next == Next::Start { Pause::Entry } else { Pause::Slow(*running) }
        }
    }

    /// Gives the instruction at which it has stopped.
    #[inline(never)]
    #[allow(unsafe_op_in_unsafe_fn)]
    unsafe fn dispatch(&mut self, mut pc: *const Instruction) -> *const Instruction {
        let heap = self.heap;
        let bottom = self.stack.words_mut().as_mut_ptr();
        let limit = bottom.add(self.stack.limit);
        let mut base = bottom.add(self.stack.base);
        let mut fuel = self.fuel.calls;
        let constants = self.code.constants.all().as_ptr();
        let routines = self.code.routines.all().as_ptr();
        let points = self.code.points.all().as_ptr();

        self.stack.next = 'run: loop {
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
                            break 'run Next::After;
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
                        break 'run Next::Start;
                    }
                    pc = $code;
                }};
            }
            macro_rules! routine {
                ($closure:expr) => {
                    numbered::<Routine>(routines, *untagged($closure, CLOSURE).add(1))
                };
            }
            macro_rules! call {
                ($callee:expr, $routine:expr) => {{
                    let (callee, entry): (Value, _) = ($callee, $routine.entry);
                    base = base.add(usize::from(i.c) + HEADER);
                    *base.sub(2) = PointId(i.point).to_value();
                    *base.sub(1) = callee;
                    start!(entry, base > limit);
                }};
            }
            // Leaves the frame, and gives the point at which its caller waits.
            macro_rules! leave {
                () => {{
                    let caller = numbered::<Point>(points, *base.sub(2));
                    base = base.sub(usize::from(caller.window) + HEADER);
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
                            let thunk = or_slow!(half.as_closure().filter(|it| it.count() == 0));
                            thunk.set_count(RUNNING);
                            call!(half, *routines.add(thunk.routine() as usize));
                        }
                    }
                }};
            }
            macro_rules! item {
                ($array:expr, $index:expr) => {
                    or_slow!(or_slow!($array.as_array()).get(($index as usize).wrapping_sub(1)))
                };
            }

            match i.op {
                Op::Move => r!(i.a) = r!(i.b),
                Op::Load => r!(i.a) = Value::from_bits(i64::from(i.k) as u64),
                Op::Constant => r!(i.a) = *constants.add(i.k as usize),
                Op::Capture => r!(i.a) = capture(base, i.k),
                Op::This => r!(i.a) = *base.sub(1),
                Op::Global => {
                    let value = *self.program.globals.values.get_unchecked(i.k as usize);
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
                Op::JumpFloat => jump_on!(r!(i.a).tag() == FLOAT || r!(i.a).is(Form::Float)),
                Op::JumpKind => jump_on!(r!(i.a).kind() as u16 == i.b),
                Op::JumpTag => jump_on!(
                    r!(i.a).as_field().is_some_and(|(tag, _)| tag.0 as i32 == i.immediate())
                ),
                Op::Pair => {
                    ensure!(heap.has_room(2));
                    r!(i.a) = heap.pair(r!(i.b), r!(i.c));
                }
                Op::Head => half!(0),
                Op::Tail => half!(1),
                Op::Field => {
                    ensure!(heap.has_room(4));
                    r!(i.a) = heap.field(Tag(i.k as u32), r!(i.b));
                }
                Op::Content => r!(i.a) = or_slow!(r!(i.b).as_field()).1,
                Op::Index => r!(i.a) = item!(r!(i.b), or_slow!(r!(i.k).as_small())).get(),
                Op::IndexSmall => r!(i.a) = item!(r!(i.b), i.k).get(),
                Op::Store if r!(i.a).is(Form::Array) => {
                    heap.write(item!(r!(i.a), or_slow!(r!(i.b).as_small())), r!(i.k))
                }
                Op::Store => {
                    or_slow!(or_slow!(r!(i.a).as_table()).store_at_a_glance(heap, r!(i.b), r!(i.k)))
                }
                Op::Lookup => {
                    let (whole, key) = (r!(i.b), r!(i.k as u16));
                    let found = whole.as_table().and_then(|it| it.lookup_at_a_glance(key));
                    let found = found.or_else(|| lookup(heap, whole, key));
                    r!(i.a) = or_slow!(found).unwrap_or(r!((i.k >> 16) as u16));
                }
                Op::Array => {
                    let (count, item) = (r!(i.b).bits() as usize >> 2, r!(i.c));
                    ensure!(r!(i.b).is_small() && count < SMALL_ARRAY && heap.has_room(1 + count));
                    r!(i.a) = heap.array_with(count, |_| item);
                }
                Op::Get => r!(i.a) = or_slow!(r!(i.b).as_cell()).get(),
                Op::Set => heap.write(or_slow!(r!(i.a).as_cell()), r!(i.b)),
                Op::Fetch => {
                    let value = or_slow!(r!(i.b).as_later()).get();
                    ensure!(value != Value::UNSET);
                    r!(i.a) = value;
                }
                Op::Closure => {
                    if !heap.has_room(2 + usize::from(i.b)) {
                        std::hint::cold_path();
                        self.fuel.calls = fuel;
                        self.fuel.stop_soon();
                        fuel = self.fuel.calls;
                    }
                    let is_thunk = (*routines.add(i.k as usize)).is_thunk;
                    r!(i.a) = heap.closure_with(i.k as u32, is_thunk, i.b, |index| {
                        let load = &*pc.add(index);
                        match load.op {
                            Op::Move => r!(load.b),
                            Op::Capture => capture(base, load.k),
                            Op::Constant => *constants.add(load.k as usize),
                            Op::This => *base.sub(1),
                            _ => Value::from_bits(i64::from(load.k) as u64),
                        }
                    });
                    pc = pc.add(i.b.into());
                }
                Op::Call => {
                    ensure!(r!(i.b).tag() == CLOSURE && routine!(r!(i.b)).arity == i.n);
                    call!(r!(i.b), routine!(r!(i.b)));
                }
                Op::CallConstant => {
                    call!(*constants.add(i.k as usize), routine!(*constants.add(i.k as usize)))
                }
                Op::CallThis => call!(*base.sub(1), routine!(*base.sub(1))),
                Op::TailCall => {
                    let callee = r!(i.b);
                    ensure!(callee.tag() == CLOSURE && routine!(callee).arity == i.n);
                    *base.sub(1) = callee;
                    start!(routine!(callee).entry, false);
                }
                Op::Loop => start!(routine!(*base.sub(1)).entry, false),
                Op::Return => {
                    let result = r!(i.a);
                    let caller = leave!();
                    r!(caller.result) = result;
                    pc = caller.next;
                }
                Op::Update => {
                    heap.settle((*base.sub(1)).as_closure().unwrap_unchecked(), r!(i.a));
                    pc = leave!().next.sub(1);
                }
                Op::Primitive if let Some(value) = at_a_glance(i.k, base.add(i.b.into())) => {
                    r!(i.a) = value
                }
                Op::Primitive => {
                    self.stack.base = base.offset_from(bottom) as usize;
                    ensure!(self.try_primitive(i));
                }
                Op::Own => break Next::After,
            }
        };
        self.stack.base = base.offset_from(bottom) as usize;
        self.fuel.calls = fuel;
        pc.sub(1)
    }
}

/// The common cases of the primitives that code which runs only once calls most.
#[inline(always)]
unsafe fn at_a_glance<'h>(primitive: i32, arguments: *const Value<'h>) -> Option<Value<'h>> {
    // SAFETY: the registers from there on hold as many arguments as the primitive takes.
    let argument = |index: usize| unsafe { *arguments.add(index) };
    if primitive == Primitive::Select as i32 && argument(2) == Value::count(1) {
        return list::select_at_a_glance(argument(0), Tag(argument(1).small() as u32));
    }
    (primitive == Primitive::TextOf as i32).then(|| argument(0)).filter(|it| it.is(Form::Text))
}

/// `None` if that needs more than looking.
#[inline(never)]
fn lookup<'h>(heap: Heap<'h>, whole: Value<'h>, key: Value<'h>) -> Option<Option<Value<'h>>> {
    match whole.as_map() {
        Some(map) => map.lookup(heap, key).ok(),
        None => whole.as_table()?.lookup(heap, key).ok(),
    }
}

#[inline(always)]
fn both_floats(left: Value, right: Value) -> bool {
    ((left.bits() ^ FLOAT) | (right.bits() ^ FLOAT)) & 7 == 0
}

/// The address in a value whose tag is known, which folds into the offset of a load.
#[inline(always)]
fn untagged(value: Value<'_>, tag: u64) -> *const Value<'_> {
    value.bits().wrapping_sub(tag) as *const Value
}

/// The item of a table whose number is the small integer `word`, with no shift to find it.
#[inline(always)]
unsafe fn numbered<'a, T>(table: *const T, word: Value) -> &'a T {
    // SAFETY: the caller's number is of an item that exists.
    unsafe { &*table.byte_add(word.bits() as usize * (size_of::<T>() / 4)) }
}

#[inline(always)]
unsafe fn capture<'h>(base: *mut Value<'h>, index: i32) -> Value<'h> {
    // SAFETY: below the frame is its closure or running thunk, which has this capture.
    unsafe { *(((*base.sub(1)).bits() & !7) as *const Value).add(2 + index as usize) }
}
