//! Instructions, calls, returns, thunks and `raise`. Each does to the recorder's frames what the
//! interpreter does to the stack.

use std::rc::Rc;

use navel_compiler::bytecode::HEADER;
use navel_compiler::{Handler, Meaning, Operand, Primitive};
use navel_native::{Binary, End};
use navel_runtime::layout::{CLOSURE, Form, Header, THUNK};
use navel_runtime::{Need, Value};

use super::items::{Sym, offset};
use super::landmarks::is_staged;
use super::{Frame, Halt, Recorder, Step};
use crate::code::{Own, PARTIAL, PointId};
use crate::run::calls::RUNNING;
use crate::stop::Stop;
use crate::traces::shape::Class;
use crate::traces::{Body, RAISED, RETURNED, Role, UPDATED, field};

/// A call that has guessed wrongly this often counts only on which function a closure is of.
const MOST_CLOSURES: u8 = 8;

/// A closure whose code is known, and all of its arguments.
pub(super) struct Callee {
    closure: Sym,
    body: Rc<Body>,
    arguments: Vec<Sym>,
}

impl<'h> Recorder<'_, '_, '_, 'h> {
    pub(super) fn step(&mut self) -> Step<'h> {
        let instruction = self.top().instruction(0);
        let (mut result, mut jump) = (None, 0);
        match instruction.meaning() {
            Meaning::Load(operand) => result = Some(self.operand(operand)),
            Meaning::Global(slot) => {
                let value = self.vm.program.globals.assume(slot).ok_or(Halt::Stuck)?;
                result = Some(self.constant(value));
            }
            Meaning::Jump => jump = instruction.k,
            Meaning::Branch { register, when } => {
                let truth = self.top().get(register);
                if ![Value::TRUE, Value::FALSE].contains(&self[truth].value) {
                    return Err(Halt::Stuck);
                }
                self.promote(truth);
                jump = if self[truth].value == Value::boolean(when) { instruction.k } else { 0 };
            }
            Meaning::Closure { function, captures } => {
                result = Some(self.closure(function, captures));
                jump = captures.into();
            }
            Meaning::Call { callee, first, count } => {
                let callee = self.callee(callee, first..first + u16::from(count))?;
                return self.apply(callee, false);
            }
            Meaning::TailCall { callee, count } => {
                let callee = self.callee(callee, 0..count.into())?;
                return self.apply(callee, true);
            }
            Meaning::Return(register) => return self.give(self.top().get(register)),
            Meaning::Update(register) => return self.update(self.top().get(register)),
            Meaning::Own => return self.own_step(),
            meaning @ (Meaning::Operate(primitive, _)
            | Meaning::Change(primitive, _)
            | Meaning::Row { primitive, .. }
            | Meaning::Test { primitive, .. }) => {
                let operands =
                    Vec::from_iter(meaning.operands().into_iter().map(|it| self.operand(it)));
                if primitive == Primitive::Raise {
                    return self.raise(operands[0]);
                }
                let outcome = match self.operate(primitive, &operands) {
                    Err(Halt::Stopped(stop)) => {
                        return self.evaluate_first(primitive, &operands, stop);
                    }
                    outcome => outcome?,
                };
                if let Meaning::Test { when, .. } = meaning {
                    self.promote(outcome);
                    jump =
                        if self[outcome].value == Value::boolean(when) { instruction.k } else { 0 };
                }
                result = Some(outcome).filter(|_| meaning.has_result());
            }
        }
        let frame = self.top_mut();
        result.inspect(|&result| frame.set(instruction.a, result));
        frame.pc = frame.pc.wrapping_offset(1 + jump as isize);
        Ok(())
    }

    fn operand(&mut self, operand: Operand) -> Sym {
        match operand {
            Operand::Register(register) => self.top().get(register),
            Operand::Immediate(value) => self.constant(value.immediate().unwrap_or(Value::UNSET)),
            // The code of a frame that a scout has found may be one closure's alone.
            Operand::Constant(number) if self.top().body.is_none() => {
                self.item(self.vm.code.constants[number])
            }
            Operand::Constant(number) => self.constant(self.vm.code.constants[number]),
            Operand::Capture(index) => self.part(self.top().callee, 2 + index as u16),
            Operand::This => self.top().callee,
        }
    }

    fn closure(&mut self, routine: u32, count: u16) -> Sym {
        let captures = Vec::from_iter((1..=usize::from(count)).map(|at| {
            match self.top().instruction(at).meaning() {
                Meaning::Load(operand) => self.operand(operand),
                _ => unreachable!("the code has been verified"),
            }
        }));
        self.closure_of(routine, &captures)
    }

    fn closure_of(&mut self, routine: u32, captures: &[Sym]) -> Sym {
        let is_thunk = self.vm.code.routines[routine].is_thunk;
        let value = self
            .heap
            .closure_with(routine, is_thunk, captures.len() as u16, |at| self[captures[at]].value);
        self.object_ending(value, captures)
    }

    fn callee(&mut self, callee: Operand, registers: std::ops::Range<u16>) -> Step<'h, Callee> {
        let (closure, arguments) =
            (self.operand(callee), registers.map(|it| self.top().get(it)).collect());
        self.identify(closure, arguments)
    }

    /// Guards what a closure runs.
    pub(super) fn identify(
        &mut self,
        mut closure: Sym,
        mut arguments: Vec<Sym>,
    ) -> Step<'h, Callee> {
        loop {
            let value = self[closure].value;
            let whole = value.as_closure().filter(|_| value.tag() == CLOSURE).ok_or(Halt::Stuck)?;
            let is_staged = !self.heap.is_recent(value) && is_staged(value);
            match self.class_now(closure) {
                _ if self[closure].is_virtual => {}
                _ if is_staged && !self.is_wary(MOST_CLOSURES) => self.promote(closure),
                class => self.require(closure, class.unwrap_or(Class::Function)),
            }
            if let Some(function) = self.vm.code.function_of(whole) {
                return Ok(Callee {
                    closure,
                    body: self.vm.body(function).ok_or(Halt::Stuck)?,
                    arguments,
                });
            }
            let earlier = Vec::from_iter(
                (3..2 + whole.captures().len() as u16).map(|it| self.part(closure, it)),
            );
            (closure, arguments) = (self.part(closure, 2), [earlier, arguments].concat());
        }
    }

    fn apply(
        &mut self,
        Callee { closure, body, mut arguments }: Callee,
        is_tail: bool,
    ) -> Step<'h> {
        let (point, arity) = (self.top().point(), usize::from(body.arity));
        if arguments.len() < arity {
            let partial = self.closure_of(PARTIAL, &[vec![closure], arguments].concat());
            if is_tail {
                return self.give(partial);
            }
            self.receive(partial);
            return Ok(());
        }
        let rest = arguments.split_off(arity);
        let mut base = if is_tail {
            self.frames.pop().map_or(0, |frame| frame.base)
        } else {
            self.base_above()
        };
        if !rest.is_empty() {
            let array = self.heap.array_with(rest.len(), |at| self[rest[at]].value);
            let array = self.virtual_object(array, rest);
            self.push_own(Own::ApplyRest, base, vec![Some(array)]);
            base = self.base_above();
        }
        let registers = arguments.into_iter().map(Some).collect();
        self.frames.push(Frame {
            pc: body.entry,
            body: Some(body),
            base,
            callee: closure,
            registers,
        });
        self.call = Some(point);
        self.calls += 1;
        Ok(())
    }

    fn base_above(&self) -> usize {
        self.top().base + usize::from(self.vm.code.point(self.top().point()).window) + HEADER
    }

    fn push_own(&mut self, own: Own, base: usize, registers: Vec<Option<Sym>>) {
        let callee = self.constant(Value::ZERO);
        self.frames.push(Frame { body: None, pc: own.code(), base, callee, registers });
    }

    fn own_step(&mut self) -> Step<'h> {
        match Own::of(self.top().point()) {
            Some(Own::Retry) => {
                self.find_caller()?;
                self.pop();
                Ok(())
            }
            Some(Own::ApplyRest) => {
                let (rest, closure) = (self.top().get(0), self.top().get(1));
                self.fix_length(rest);
                let arguments =
                    self[rest].value.part_numbers().map(|it| self.part(rest, it as u16)).collect();
                let callee = self.identify(closure, arguments)?;
                self.apply(callee, true)
            }
            _ => Err(Halt::Stuck),
        }
    }

    fn pop(&mut self) {
        let base = self.frames.pop().map_or(0, |frame| frame.base);
        self.entries.truncate(self.entries.partition_point(|entry| entry.base < base));
    }

    /// Gives the last frame the result of the call that it waits for.
    pub(super) fn receive(&mut self, result: Sym) {
        let point = self.vm.code.point(self.top().point());
        let (register, next, window) = (point.result, point.next, point.window);
        let frame = self.top_mut();
        frame.registers.truncate(window.into());
        frame.set(register, result);
        frame.pc = next;
    }

    /// Makes sure that the last frame is not the first. A scout takes another from the stack.
    fn find_caller(&mut self) -> Step<'h> {
        if self.frames.len() > 1 { Ok(()) } else { self.adopt_caller() }
    }

    fn adopt_caller(&mut self) -> Step<'h> {
        let (above, words) = (self.frames[0].base, self.vm.stack.words());
        let caller = PointId::from_value(words[above - HEADER]);
        let point = self.vm.code.point(caller);
        let pc = match Own::of(caller) {
            _ if self.origin.is_some()
                || point.is_hidden
                || caller == PointId::NOWHERE
                || self.is_too_long() =>
            {
                return Err(Halt::Stuck);
            }
            Some(own @ (Own::Retry | Own::ApplyRest)) => own.code(),
            Some(_) => return Err(Halt::Stuck),
            None => point.next.wrapping_sub(1),
        };
        let base = above - HEADER - usize::from(point.window);
        let values = words[base - 1..above - HEADER].to_vec();
        let (callee, registers) =
            (self.item(values[0]), values[1..].iter().map(|&it| Some(self.item(it))).collect());
        self.frames.insert(0, Frame { body: None, pc, base, callee, registers });
        Ok(())
    }

    /// Returns from the last frame.
    fn give(&mut self, result: Sym) -> Step<'h> {
        if self.frames.len() == 1 && self.origin.is_some() {
            return Err(self.leave_with(result, RETURNED));
        }
        self.find_caller()?;
        self.pop();
        self.receive(result);
        Ok(())
    }

    /// Ends the trace by giving a value to whatever has called the first frame.
    fn leave_with(&mut self, value: Sym, number: u64) -> Halt<'h> {
        let point = self.trace.load(self.base, -offset(0, HEADER));
        let distance = self.trace.with(Binary::Multiply, point, size_of::<[usize; 2]>() as i64 / 4);
        let table = self.trace.load(self.passage, field!(continuations));
        let both = self.trace.binary(Binary::Add, table, distance);
        let code = self.trace.load(both, offset(0, usize::from(number == RAISED)));
        if number == RAISED {
            // If the caller has no handler, there may be none at all, and the message needs the frames.
            let exit = self.new_exit(Role::Terminus);
            self.trace.expect(code, false, 0, exit);
            for thunk in self
                .running_thunks(0)
                .into_iter()
                .filter(|&it| !self[it].is_virtual)
                .collect::<Vec<_>>()
            {
                self.write_count(thunk, 0);
            }
        }
        // The interpreter will give the thunks up too, and so they must be made as it will leave them.
        let thunks = if number == RAISED { self.running_thunks(0) } else { Vec::new() };
        self.set_counts(&thunks, 0);
        let value = self.word(value);
        self.set_counts(&thunks, RUNNING);
        self.count_calls();
        Halt::Ended(End::Through { code, number, base: self.base, value })
    }

    pub(super) fn running_thunks(&self, first: usize) -> Vec<Sym> {
        self.frames[first..]
            .iter()
            .map(|frame| frame.callee)
            .filter(|&it| self[it].value.tag() == THUNK)
            .collect()
    }

    fn set_counts(&self, thunks: &[Sym], count: u16) {
        thunks
            .iter()
            .filter_map(|&thunk| self[thunk].value.as_closure())
            .for_each(|it| it.set_count(count));
    }

    fn write_count(&mut self, thunk: Sym, count: u16) {
        let captures = self[thunk].value.part_numbers().len() as u64 - 1;
        let header =
            self.trace.word(Header::new(Form::Closure, u64::from(count) << 32 | captures).bits());
        let word = self.word(thunk);
        self.trace.store(word, offset(THUNK, 0), header);
    }

    /// Changes whether a thunk is running, for real and in the trace.
    fn mark(&mut self, thunk: Sym, count: u16) {
        self.set_counts(&[thunk], count);
        if !self[thunk].is_virtual {
            self.write_count(thunk, count);
        }
    }

    /// Raises a value from the last frame, which may be one that waits for the raiser.
    pub(super) fn raise(&mut self, value: Sym) -> Step<'h> {
        let handler = loop {
            let handles = |frame: &Frame| self.vm.handles(frame.point(), &Handler::OF_RAISES);
            match self.frames.iter().rposition(handles) {
                Some(handler) => break handler,
                None if self.origin.is_some() => return Err(self.leave_with(value, RAISED)),
                None if self.is_too_long() => return Err(Halt::Stuck),
                None => self.adopt_caller()?,
            }
        };
        self.running_thunks(handler + 1).into_iter().for_each(|thunk| self.mark(thunk, 0));
        (handler + 1..self.frames.len()).for_each(|_| self.pop());
        let raised =
            self.object_ending(self.heap.named_field("raised", self[value].value), &[value]);
        self.receive(raised);
        Ok(())
    }

    /// Evaluates what a primitive has stopped for, if that is sure to be needed on later runs too.
    fn evaluate_first(
        &mut self,
        primitive: Primitive,
        operands: &[Sym],
        stop: Stop<'h>,
    ) -> Step<'h> {
        match (primitive, &stop) {
            (Primitive::Head | Primitive::Tail, Stop::Force(_)) => {
                self.classify(operands[0]);
                let thunk = self.part(operands[0], u16::from(primitive == Primitive::Tail));
                self.force(thunk)
            }
            (_, &Stop::Settle(need @ (Need::Items | Need::Characters), list)) => {
                let mut unknown = operands.iter().filter(|&&it| !self[it].is_constant);
                match (unknown.next(), unknown.next()) {
                    (Some(&sym), None) if self[sym].value == list && self.is_known_list(sym) => {
                        let settler = self.constant(self.vm.settler(need));
                        let callee = self.identify(settler, vec![sym])?;
                        self.push_own(Own::Retry, self.base_above(), Vec::new());
                        self.apply(callee, false)
                    }
                    _ => Err(Halt::Stopped(stop)),
                }
            }
            _ => Err(Halt::Stopped(stop)),
        }
    }

    /// Whether a list is known to end.
    fn is_known_list(&self, mut list: Sym) -> bool {
        while self[list].is_virtual
            && let [Some(_), Some(tail)] = self[list].parts[..]
        {
            list = self.resolve(tail);
        }
        self[list].is_constant || self[list].is_virtual
    }

    fn force(&mut self, thunk: Sym) -> Step<'h> {
        let value = self[thunk].value;
        let closure = value.as_closure().filter(|it| it.count() == 0).ok_or(Halt::Stuck)?;
        let body = self.vm.body(self.vm.code.routine_of(closure).function).ok_or(Halt::Stuck)?;
        if !self[thunk].is_virtual {
            let word = self.word(thunk);
            let (tag, header) = (self.trace.with(Binary::And, word, 7), value.raw_header());
            self.expect(tag, true, THUNK);
            let own = self.trace.load(word, offset(THUNK, 0));
            self.expect(own, true, header.map_or(0, Header::bits));
        }
        let routine = self.part(thunk, 1);
        self.promote(routine);
        self.mark(thunk, RUNNING);
        let (pc, base) = (body.entry, self.base_above());
        self.call = Some(self.top().point());
        self.frames.push(Frame {
            body: Some(body),
            pc,
            base,
            callee: thunk,
            registers: Vec::new(),
        });
        self.calls += 1;
        Ok(())
    }

    fn update(&mut self, result: Sym) -> Step<'h> {
        let (thunk, is_first) =
            (self.top().callee, self.frames.len() == 1 && self.origin.is_some());
        if !is_first {
            self.find_caller()?;
        }
        if !self[thunk].is_virtual || is_first {
            let (word, header) =
                (self.word(thunk), self.trace.word(Header::new(Form::Forced, 0).bits()));
            self.trace.store(word, offset(THUNK, 0), header);
            self.write_at(word, offset(THUNK, 1), result);
        }
        if is_first {
            return Err(self.leave_with(result, UPDATED));
        }
        self[thunk]
            .value
            .as_closure()
            .inspect(|&closure| self.heap.settle(closure, self[result].value));
        (self[thunk].forced, self[result].may_be_thunk) = (Some(result), false);
        self.pop();
        Ok(())
    }
}
