//! A partial evaluator. It builds in globals and captures, inlines the closures that become known,
//! and folds what then is constant. Its output names every intermediate result.

mod facts;
mod fold;
mod inline;

use facts::Fact;
use navel_runtime::{Kind, Value};
use navel_syntax::deeper;

use crate::ir::{Atom, Function, FunctionId, Ir, Place, Steps, Var};
use crate::{Catalogue, Effort, Primitive, Running};

/// The nodes that may be inlined into one function.
const GENERAL_BUDGET: u32 = 400;
const SPECIALISED_BUDGET: u32 = 4000;

/// Gives the calls that have been inlined too.
pub fn simplify<'h>(
    catalogue: &Catalogue,
    running: &mut dyn Running<'h>,
    root: FunctionId,
    effort: Effort<'h>,
) -> (Function<'h>, Vec<Place>) {
    let function @ &Function { arity, size, is_builtin, .. } = catalogue.function(root);
    let (budget, closure) = match effort {
        Effort::Cold => (0, None),
        Effort::Hot => (GENERAL_BUDGET, None),
        Effort::For(closure) => (SPECIALISED_BUDGET, Some(closure)),
    };
    let mut simplifier = Simplifier {
        catalogue,
        running,
        root,
        closure,
        budget,
        facts: vec![Fact::Unknown; arity.into()],
        steps: Steps::new(),
        inlining: Vec::new(),
        calls: Vec::new(),
    };
    let captures =
        closure.and_then(Value::as_closure).map(|it| it.captures().map(Atom::Value).collect());
    let mut frame =
        Frame::new(function, Atom::This, captures, (0..arity.into()).map(Atom::Local), 0);
    let body = simplifier.branch(&function.body, &mut frame);
    let variables = simplifier.facts.len() as u32;
    (Function { arity, variables, body, size, is_builtin }, simplifier.calls)
}

/// What the variables of a function that is being read stand for in the output.
struct Frame<'h> {
    this: Atom<'h>,
    /// `None` where they are not known.
    captures: Option<Vec<Atom<'h>>>,
    locals: Vec<Atom<'h>>,
    /// As in [`Place`].
    within: u32,
}

impl<'h> Frame<'h> {
    fn new(
        function: &Function,
        this: Atom<'h>,
        captures: Option<Vec<Atom<'h>>>,
        arguments: impl Iterator<Item = Atom<'h>>,
        within: u32,
    ) -> Self {
        let mut locals: Vec<_> = arguments.collect();
        locals.resize(function.variables as usize, Atom::This);
        Self { this, captures, locals, within }
    }

    fn atom(&self, atom: Atom<'static>) -> Atom<'h> {
        match (atom, &self.captures) {
            (Atom::Value(value), _) => Atom::Value(value.immediate().unwrap_or(Value::UNSET)),
            (Atom::Local(variable), _) => self.locals[variable as usize],
            (Atom::Capture(index), Some(captures)) => captures[index as usize],
            (Atom::Capture(index), None) => Atom::Capture(index),
            (Atom::This, _) => self.this,
        }
    }
}

struct Simplifier<'a, 'h> {
    catalogue: &'a Catalogue,
    running: &'a mut dyn Running<'h>,
    root: FunctionId,
    /// The closure that the code is for, if it is for only one.
    closure: Option<Value<'h>>,
    budget: u32,
    facts: Vec<Fact<'h>>,
    /// The steps of the block that is being made.
    steps: Steps<'h>,
    inlining: Vec<(Atom<'h>, FunctionId)>,
    calls: Vec<Place>,
}

impl<'h> Simplifier<'_, 'h> {
    /// `ir` as a block of its own.
    fn branch(&mut self, ir: &Ir<'static>, frame: &mut Frame<'h>) -> Ir<'h> {
        let outer = std::mem::take(&mut self.steps);
        let result = self.simplify(ir, frame);
        Ir::block(std::mem::replace(&mut self.steps, outer), result)
    }

    fn evaluate(&mut self, ir: &Ir<'static>, frame: &mut Frame<'h>) -> Atom<'h> {
        let simple = self.simplify(ir, frame);
        self.name(simple)
    }

    fn name(&mut self, ir: Ir<'h>) -> Atom<'h> {
        if let Ir::Atom(atom) = ir {
            return atom;
        }
        let variable = self.facts.len() as Var;
        self.facts.push(self.fact_about(&ir));
        self.steps.push((Some(variable), ir));
        Atom::Local(variable)
    }

    /// What is nowhere in a function that has been inlined is at its call.
    fn place(&self, place: Place, frame: &Frame) -> Place {
        match frame.within.checked_sub(1) {
            Some(call) if place == Place::NOWHERE => self.calls[call as usize],
            _ => Place { within: frame.within, ..place },
        }
    }

    /// Adds the steps that `ir` needs, and gives what is left, whose operands are atoms.
    fn simplify(&mut self, ir: &Ir<'static>, frame: &mut Frame<'h>) -> Ir<'h> {
        deeper(|| match ir {
            Ir::Atom(atom) => Ir::Atom(frame.atom(*atom)),
            Ir::Literal(number) => Ir::value(self.running.literal(*number)),
            Ir::Global(global, place) => match self.running.assume_global(*global) {
                Some(value) => Ir::value(value),
                None => Ir::Global(*global, self.place(*place, frame)),
            },
            Ir::Block(steps, result) => {
                for (variable, step) in steps {
                    let atom = self.evaluate(step, frame);
                    if let Some(variable) = variable {
                        frame.locals[*variable as usize] = atom;
                    }
                }
                self.simplify(result, frame)
            }
            Ir::If(parts, place) => self.conditional(parts, *place, frame),
            Ir::Call(parts, place) => {
                let parts: Vec<_> = parts.iter().map(|part| self.evaluate(part, frame)).collect();
                self.call(parts[0], &parts[1..], self.place(*place, frame))
            }
            Ir::Operate(primitive, operands, place) => {
                let atoms: Vec<_> = operands.iter().map(|one| self.evaluate(one, frame)).collect();
                self.fold(*primitive, &atoms).unwrap_or_else(|| {
                    let operands = atoms.into_iter().map(Ir::Atom).collect();
                    let residue = Ir::Operate(*primitive, operands, self.place(*place, frame));
                    // The instructions for these give no result.
                    if !matches!(primitive, Primitive::Store | Primitive::Set) {
                        return residue;
                    }
                    self.name(residue);
                    Ir::NIL
                })
            }
            Ir::Closure(function, captures) => {
                Ir::Closure(*function, captures.iter().map(|atom| frame.atom(*atom)).collect())
            }
        })
    }

    fn conditional(
        &mut self,
        [test, yes, no]: &[Ir<'static>; 3],
        place: Place,
        frame: &mut Frame<'h>,
    ) -> Ir<'h> {
        let test = self.evaluate(test, frame);
        match test {
            Atom::Value(Value::TRUE) => return self.simplify(yes, frame),
            Atom::Value(Value::FALSE) => return self.simplify(no, frame),
            _ => {}
        }
        let shown = self.shown_by(&Ir::Atom(test));
        let before = self
            .assume(shown.iter().map(|&(variable, kind)| (variable, Fact::Kind(kind))).collect());
        let mut yes = self.branch(yes, frame);
        let within = self.assume(before);
        let no = self.branch(no, frame);
        if no.is_dead_end() && !yes.is_dead_end() {
            // What follows is reached only if the test holds, so it need not test again.
            let guard = Ir::choose(Ir::Atom(test), Ir::NIL, no, self.place(place, frame));
            self.steps.push((None, guard));
            self.assume(within);
            let Ir::Block(steps, result) = &mut yes else { return yes };
            self.steps.append(steps);
            return result.take();
        }
        let is_itself = (yes.as_value(), no.as_value()) == (Some(Value::TRUE), Some(Value::FALSE));
        if is_itself && self.kind_of(test) == Some(Kind::Boolean) {
            return Ir::Atom(test);
        }
        Ir::choose(Ir::Atom(test), yes, no, self.place(place, frame))
    }
}
