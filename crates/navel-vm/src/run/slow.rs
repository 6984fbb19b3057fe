//! The uncommon cases of each instruction.

use navel_core::Host;
use navel_core::engine::Tag;

use super::dispatch::Pc;
use super::{Outcome, Stop};
use crate::Vm;
use crate::compile::Effort;
use crate::compile::bytecode::{Instruction, Op};
use crate::compile::ir::Operation;
use crate::value::{Class, Kind, Value};

impl Vm {
    #[inline]
    pub(super) fn slow(&mut self, i: Instruction, host: &mut dyn Host) -> Outcome<()> {
        if i.op == Op::Primitive {
            self.stack[i.a] = self.run_primitive(i, host)?;
            // Straight code that returns from deep recursion may reach no other safe point.
            if self.heap.wants_collection {
                return self.collect_below(self.stack.base + usize::from(i.c));
            }
            return Ok(());
        }
        let outcome = self.uncommon(i);
        if self.heap.wants_collection {
            self.budget.stop_soon();
        }
        outcome
    }

    #[inline(never)]
    fn uncommon(&mut self, i: Instruction) -> Outcome<()> {
        let small = |bits: i32| Value::try_small(i64::from(bits >> 2)).unwrap_or(Value::ZERO);
        let operation = match i.op {
            Op::Add | Op::AddSmall => Operation::Add,
            Op::Subtract => Operation::Subtract,
            Op::Multiply => Operation::Multiply,
            Op::Divide => Operation::Divide,
            Op::Remainder => Operation::Remainder,
            Op::JumpLess | Op::JumpLessSmall => Operation::Less,
            Op::JumpLessEqual | Op::JumpLessEqualSmall => Operation::LessEqual,
            Op::JumpGreater | Op::JumpGreaterSmall => Operation::Greater,
            Op::JumpGreaterEqual | Op::JumpGreaterEqualSmall => Operation::GreaterEqual,
            Op::JumpEqual => Operation::Equal,
            _ => return self.uncommon_structure(i),
        };
        let (left, right) = match i.op {
            Op::AddSmall => (self.stack[i.b], small(i.k)),
            Op::JumpLess
            | Op::JumpLessEqual
            | Op::JumpGreater
            | Op::JumpGreaterEqual
            | Op::JumpEqual => (self.stack[i.a], self.stack[i.b]),
            _ if operation.is_test() => (self.stack[i.a], small(i.immediate())),
            _ => (self.stack[i.b], self.stack[i.c]),
        };
        let result = self.calculate(operation, left, right)?;
        if !operation.is_test() {
            self.stack[i.a] = result;
        } else if result == Value::boolean(i.n != 0) {
            self.stack.pc = self.stack.pc.offset(i.k);
        }
        Ok(())
    }

    fn uncommon_structure(&mut self, i: Instruction) -> Outcome<()> {
        self.stack[i.a] = match i.op {
            Op::Global => self.global_value(i.k as u32)?,
            Op::Pair => self.heap.pair(self.stack[i.b], self.stack[i.c]),
            Op::Field => self.heap.field(Tag(i.k as u32), self.stack[i.b]),
            Op::Head | Op::Tail => {
                let list = self.stack[i.b];
                let Some((head, tail)) = self.split(list) else {
                    let name = if i.op == Op::Head { "`hd`" } else { "`tl`" };
                    let what =
                        if self.program.site(i.site).in_pattern { "this pattern" } else { name };
                    return Err(self.misfit(what, "a pair", list));
                };
                let half = if i.op == Op::Head { head } else { tail };
                half.settled().ok_or(Stop::Force(half))?
            }
            Op::Index => self.index(self.stack[i.b], self.stack[i.k as u16])?,
            Op::IndexSmall => {
                self.index(self.stack[i.b], Value::try_small(i.k.into()).unwrap_or(Value::ZERO))?
            }
            Op::Store => {
                return self.store(self.stack[i.a], self.stack[i.b], self.stack[i.k as u16]);
            }
            Op::Lookup => self
                .lookup("`lookup`", self.stack[i.b], self.stack[i.k as u16])?
                .unwrap_or(self.stack[(i.k >> 16) as u16]),
            Op::Array => self.new_array(self.stack[i.b], self.stack[i.c])?,
            Op::JumpTrue => {
                return Err(self.misfit("a condition", "`true` or `false`", self.stack[i.a]));
            }
            Op::Content => return Err(self.misfit("`content`", "a field", self.stack[i.b])),
            Op::Get => return Err(self.misfit("`get`", "a cell", self.stack[i.b])),
            Op::Set => return Err(self.misfit("`set`", "a cell", self.stack[i.a])),
            Op::Recall => {
                return Err(Stop::fault("this name is used before its `let` has given it a value"));
            }
            _ => return self.uncommon_control(i),
        };
        Ok(())
    }

    fn uncommon_control(&mut self, i: Instruction) -> Outcome<()> {
        match i.op {
            Op::Call | Op::Try => {
                self.stack.push(i.c, self.stack.pc, self.stack[i.b]);
                self.apply(i.n.into())
            }
            Op::TailCall => {
                self.stack.set_callee(self.stack[i.b]);
                self.apply(i.n.into())
            }
            Op::ApplyRest => {
                let (function, arguments) =
                    (self.stack[0], self.stack[1].slots(Class::Array).unwrap_or(&[]));
                self.stack.set_callee(function);
                (0..)
                    .zip(arguments)
                    .for_each(|(register, argument)| self.stack[register] = argument.get());
                self.apply(arguments.len())
            }
            Op::Match => self.continue_match(),
            _ => {
                let Some(code) = self.stack.callee().as_code() else {
                    unreachable!("only routines are compiled")
                };
                self.compile(code.routine(), Effort::Cold)?;
                self.stack.pc = Pc::start_of(code.routine());
                self.make_room()
            }
        }
    }

    pub(crate) fn global_value(&mut self, slot: u32) -> Outcome {
        let value = self.globals.resolve(slot);
        if value == Value::UNSET {
            let name = self.globals.name(slot);
            if name == "inherited" {
                return Err(Stop::fault("there is no earlier definition to inherit"));
            }
            let undefined = navel_core::Diagnostic::error(format!("`{name}` is not defined"));
            return Err(undefined.suggesting(name, self.globals.visible_from(slot)).into());
        }
        value.settled().ok_or(Stop::Force(value))
    }

    fn new_array(&mut self, count: Value, item: Value) -> Outcome {
        let Some(count) = count.as_small().and_then(|count| usize::try_from(count).ok()) else {
            return Err(self.misfit("`array`", "a count, from 0", count));
        };
        self.budget.check_memory(
            u32::try_from(count).map_or(usize::MAX, |_| 2 * count * size_of::<Value>()),
        )?;
        Ok(self.heap.slots(Class::Array, count, std::iter::repeat(item)))
    }

    /// The value of a key, for the function `name`.
    pub(crate) fn lookup(
        &mut self,
        name: &str,
        whole: Value,
        key: Value,
    ) -> Outcome<Option<Value>> {
        match whole.kind() {
            Kind::Table => self.table_lookup(whole, key),
            Kind::Map => self.map_lookup(whole, key),
            _ => Err(self.misfit(name, "a map or a table", whole)),
        }
    }

    fn store(&mut self, target: Value, key: Value, value: Value) -> Outcome<()> {
        match target.kind() {
            Kind::Table => self.table_store(target, key, value),
            Kind::Array => Err(self.index(target, key).err().unwrap_or(Stop::fault("bad index"))),
            _ => Err(self.misfit("`store`", "an array or a table", target)),
        }
    }
}
