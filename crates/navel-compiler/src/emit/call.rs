//! Calls, whose arguments are put where the new frame's registers will be.

use navel_runtime::Value;

use super::{Emitter, Target};
use crate::bytecode::{HEADER, Instruction, Op, Point};
use crate::ir::{Atom, Ir, Place};
use crate::primitive::Handler;

impl<'h> Emitter<'_, 'h> {
    pub(super) fn call(
        &mut self,
        handler: Option<Handler>,
        callee: &Ir<'h>,
        arguments: &[Ir<'h>],
        result: u16,
        place: Place,
    ) {
        // A callee that has to be worked out waits where the new frame's first word will go.
        let (window, n) = (self.top(), arguments.len() as u8);
        let call = |op, callee| Instruction { n, ..Instruction::new(op, result, callee, window) };
        let instruction = match callee {
            Ir::Atom(Atom::This) if arguments.len() == self.arity => call(Op::CallThis, 0),
            Ir::Atom(Atom::Value(value)) if self.arity_of(*value) == Some(n) => {
                call(Op::CallConstant, 0).with_k(self.constant(*value) as i32)
            }
            _ => call(Op::Call, self.operand(callee)),
        };
        self.free = usize::from(window) + HEADER;
        self.row(arguments);
        self.points.push(Point { place, window, result, handler });
        self.push(Instruction { point: self.points.len() as u32, ..instruction });
    }

    fn arity_of(&self, callee: Value<'h>) -> Option<u8> {
        Some(self.catalogue.function(self.running.function_of(callee.as_closure()?)?).arity)
    }

    /// Each argument goes straight to its register, unless a later one still needs what is there.
    pub(super) fn tail_call(&mut self, callee: &Ir<'h>, arguments: &[Ir<'h>], place: Place) {
        while self.free < arguments.len() {
            self.reserve();
        }
        let is_loop = matches!(callee, Ir::Atom(Atom::This)) && arguments.len() == self.arity;
        let mut function = if is_loop { 0 } else { self.operand(callee) };
        if !is_loop && usize::from(function) < arguments.len() {
            function = self.next_in_row(callee);
        }
        let mut moves = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let register = index as u16;
            let in_place = matches!(argument, Ir::Atom(Atom::Local(v)) if self.registers[*v as usize] == register);
            if in_place || !arguments[index + 1..].iter().any(|later| self.reads(later, register)) {
                self.compile(argument, Target::Register(register));
            } else {
                let mut held = self.operand(argument);
                if usize::from(held) < arguments.len() {
                    held = self.next_in_row(argument);
                }
                moves.push(Instruction::new(Op::Move, register, held, 0));
            }
        }
        self.code.extend(moves);
        let op = if is_loop { Op::Loop } else { Op::TailCall };
        let n = arguments.len() as u8;
        self.push_at(place, Instruction { n, ..Instruction::new(op, 0, function, 0) });
    }

    fn reads(&self, ir: &Ir<'h>, register: u16) -> bool {
        let is_it =
            |atom: &Atom| matches!(atom, Atom::Local(v) if self.registers[*v as usize] == register);
        ir.nodes().any(|node| match node {
            Ir::Atom(atom) => is_it(atom),
            Ir::Closure(_, captures) => captures.iter().any(is_it),
            _ => false,
        })
    }
}
