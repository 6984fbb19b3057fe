//! Calls, and which of them to inline.

use super::{Fact, Frame, Simplifier};
use crate::ir::{Atom, Function, FunctionId, Ir, Place};
use crate::primitive::Primitive;

const LARGEST_INLINED: u32 = 160;
const DEEPEST_INLINING: usize = 40;

impl<'h> Simplifier<'_, 'h> {
    pub(super) fn call(
        &mut self,
        callee: Atom<'h>,
        arguments: &[Atom<'h>],
        place: Place,
    ) -> Ir<'h> {
        let plain = |callee| {
            Ir::Call([&[callee], arguments].concat().into_iter().map(Ir::Atom).collect(), place)
        };
        let (id, captures) = match (callee, self.fact(callee)) {
            (Atom::Value(value), _) => {
                let Some(closure) = value.as_closure() else { return plain(callee) };
                let captures: Vec<_> = closure.captures().map(Atom::Value).collect();
                match self.running.function_of(closure) {
                    Some(id) => (id, captures),
                    None if captures.len() + arguments.len() < u8::MAX.into() => {
                        return self.call(
                            captures[0],
                            &[&captures[1..], arguments].concat(),
                            place,
                        );
                    }
                    None => return plain(callee),
                }
            }
            (_, Fact::Closure(id, captures)) => (*id, captures.clone()),
            _ => return plain(callee),
        };
        let function = self.catalogue.function(id);
        let arity = usize::from(function.arity);
        if arity == 0 || arity > arguments.len() {
            return plain(callee);
        }
        if arity < arguments.len() {
            let first = self.call(callee, &arguments[..arity], place);
            let first = self.name(first);
            return self.call(first, &arguments[arity..], place);
        }
        if self.closure.map(Atom::Value) == Some(callee) || id == self.root && captures.is_empty() {
            return plain(Atom::This);
        }
        if !function.is_builtin && !self.afford(callee, id, function) {
            return plain(callee);
        }
        self.inlining.push((callee, id));
        self.calls.push(Place { is_tail: place.is_tail && !function.is_builtin, ..place });
        let (arguments, within) = (arguments.iter().copied(), self.calls.len() as u32);
        let mut frame = Frame::new(function, callee, Some(captures), arguments, within);
        let result = self.simplify(&function.body, &mut frame);
        self.inlining.pop();
        result
    }

    /// Decides whether to inline a call, and pays for it.
    fn afford(&mut self, callee: Atom<'h>, id: FunctionId, function: &Function) -> bool {
        let is_constant = matches!(callee, Atom::Value(_));
        let recursive = |&(other, other_id): &(Atom<'h>, FunctionId)| {
            other == callee || !is_constant && other_id == id
        };
        let affordable = function.size <= LARGEST_INLINED.min(self.budget)
            && self.inlining.len() < DEEPEST_INLINING
            && !self.inlining.iter().any(recursive)
            && !self.calls_itself(callee, function)
            && !is_equation(function);
        self.budget -= if affordable { function.size } else { 0 };
        affordable
    }

    /// Inlining a loop only copies its first round.
    fn calls_itself(&mut self, callee: Atom<'h>, function: &Function) -> bool {
        function.body.nodes().any(|node| match node {
            Ir::Atom(Atom::This) => true,
            Ir::Global(global, _) => {
                self.running.assume_global(*global).map(Atom::Value) == Some(callee)
            }
            _ => false,
        })
    }
}

/// A function with `rule … of` keeps its frame, in which a message finds the piece of the program.
fn is_equation(function: &Function) -> bool {
    function.body.nodes().any(|node| matches!(node, Ir::Operate(Primitive::FindArm, ..)))
}
