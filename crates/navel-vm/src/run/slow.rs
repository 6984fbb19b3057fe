//! The uncommon cases of each instruction, which are its primitive's.

use navel_compiler::bytecode::{Instruction, Op};
use navel_compiler::{Meaning, Operand, Primitive};
use navel_core::Diagnostic;
use navel_runtime::Value;
use navel_runtime::print::misfit;

use super::Interpreter;
use crate::code::{Own, PointId};
use crate::primitives::{self, Call};
use crate::stack::Next;
use crate::stop::{Outcome, Stop};

impl<'h> Interpreter<'_, '_, 'h> {
    /// Runs a primitive, which leaves the stack and the code as they are. If this gives `false`,
    /// `slow` has the rest to do.
    #[inline(never)]
    pub(super) fn try_primitive(&mut self, instruction: &Instruction) -> bool {
        let &Instruction { a, b, c, k, point, .. } = instruction;
        let Self { heap, program, code, stack, parsing, job, .. } = self;
        stack.at = PointId(point);
        let (primitive, arguments, heap) =
            (Primitive::ALL[k as usize], stack.registers(b..c), *heap);
        let call = &mut Call { primitive, arguments, heap, program, parsing, job, stack, code };
        match primitives::run(call) {
            Ok(value) => {
                stack[a] = value;
                !heap.wants_collection()
            }
            Err(stop) => {
                self.stopped = Some(stop);
                false
            }
        }
    }

    #[inline]
    pub(super) fn slow(&mut self, instruction: Instruction) -> Outcome<'h, ()> {
        if instruction.op == Op::Primitive {
            // Straight code that returns from deep recursion may reach no other safe point.
            return Err(self.stopped.take().unwrap_or(Stop::Collect(instruction.c)));
        }
        let outcome = self.uncommon(instruction);
        self.ask_for_safe_point();
        outcome
    }

    /// For after allocating at a place where the heap cannot be collected.
    #[inline]
    pub(super) fn ask_for_safe_point(&mut self) {
        if self.heap.wants_collection() {
            self.fuel.stop_soon();
        }
    }

    #[inline(never)]
    fn uncommon(&mut self, instruction: Instruction) -> Outcome<'h, ()> {
        match instruction.meaning() {
            Meaning::Operate(primitive, operands) => {
                self.stack[instruction.a] = self.operate(primitive, operands)?
            }
            Meaning::Change(primitive, operands) => drop(self.operate(primitive, operands)?),
            Meaning::Test { primitive, operands, when } => {
                if self.operate(primitive, operands)? == Value::boolean(when) {
                    self.stack.next = Next::Jump;
                }
            }
            Meaning::Global(slot) => self.stack[instruction.a] = self.global(slot)?,
            Meaning::Branch { register, .. } => {
                return Err(misfit(
                    self.heap,
                    "a condition",
                    "`true` or `false`",
                    self.stack[register],
                )
                .into());
            }
            Meaning::Call { count, .. } => {
                self.stack.push(self.code, self.stack.at, self.stack[instruction.b]);
                return self.apply(count.into());
            }
            Meaning::TailCall { count, .. } => {
                self.stack.set_callee(self.stack[instruction.b]);
                return self.apply(count.into());
            }
            _ => return self.do_own_work(),
        }
        Ok(())
    }

    #[inline(always)]
    fn operate(&mut self, primitive: Primitive, operands: [Operand; 3]) -> Outcome<'h> {
        let stack = &self.stack;
        let read = |operand| match operand {
            Operand::Register(register) => stack[register],
            Operand::Immediate(value) => value.immediate().unwrap_or(Value::UNSET),
            _ => unreachable!("only loads and calls have other operands"),
        };
        let mut values = [Value::NIL; 3];
        let arguments = &mut values[..primitive.arity().into()];
        arguments.iter_mut().zip(operands).for_each(|(value, operand)| *value = read(operand));
        self.primitive(primitive, arguments)
    }

    #[inline(always)]
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &[Value<'h>],
    ) -> Outcome<'h> {
        let Self { heap, program, code, stack, parsing, job, .. } = self;
        primitives::run(&mut Call {
            primitive,
            arguments,
            heap: *heap,
            program,
            parsing,
            job,
            stack,
            code,
        })
    }

    fn do_own_work(&mut self) -> Outcome<'h, ()> {
        match Own::of(self.stack.at) {
            Some(Own::Compile) => return self.compile_cold(),
            Some(Own::Door) => return self.try_doors(),
            Some(Own::ApplyRest) => return self.apply_rest(),
            Some(Own::Match) => return self.continue_match(),
            Some(Own::Retry) => self.stack.pop(self.code, Next::Again),
            Some(Own::Delimit) => {
                self.stack.leave_with(self.code, self.heap.named_field("returned", self.stack[1]))
            }
            Some(Own::Underflow) => self.underflow(self.stack[1]),
            Some(Own::Halt) => unreachable!("that has ended the run"),
            None => {
                let result = self.stack[self.code.point(self.stack.at).result];
                self.stack.push(self.code, self.stack.at, Value::ZERO);
                return self.give_to_hidden(result, false);
            }
        }
        Ok(())
    }

    pub(super) fn global(&mut self, slot: u32) -> Outcome<'h> {
        let globals = &mut self.program.globals;
        match (globals.resolve(slot), globals.name(slot)) {
            (Value::UNSET, "inherited") => {
                Err(Stop::fault("there is no earlier definition to inherit"))
            }
            (Value::UNSET, name) => {
                let undefined = Diagnostic::error(format!("`{name}` is not defined"));
                Err(undefined.suggesting(name, globals.visible_from(slot)).into())
            }
            (value, _) => Ok(value.forced()?),
        }
    }
}
