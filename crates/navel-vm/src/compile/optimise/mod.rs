//! A partial evaluator. It builds in globals and captures, inlines the closures that become known,
//! and folds what then is constant. Its output names every intermediate result; `nest` puts those
//! that are used once back in place.

mod fold;
mod nest;

use navel_syntax::deeper;

use super::ir::{Atom, Function, FunctionId, Ir, Operation, SiteId, Var};
use super::{Effort, Site};
use crate::Vm;
use crate::primitives::is_dead_end;
use crate::value::{CLOSURE, Kind, Value};

const LARGEST_INLINED: u32 = 160;
const DEEPEST_INLINING: usize = 40;
/// The nodes that may be inlined into one function.
const GENERAL_BUDGET: u32 = 400;
const SPECIALISED_BUDGET: u32 = 4000;

pub fn optimise(vm: &mut Vm, id: FunctionId, effort: Effort) -> Function {
    let function = vm.program.functions[id.0 as usize].clone();
    let (budget, closure) = match effort {
        Effort::Cold => (0, None),
        Effort::Hot => (GENERAL_BUDGET, None),
        Effort::For(closure) => (SPECIALISED_BUDGET, Some(closure)),
    };
    let facts = vec![Fact::Unknown; function.arity as usize];
    let inlining = Vec::new();
    let mut optimiser =
        Optimiser { vm, root: id, closure, budget, facts, steps: Vec::new(), inlining };
    let captures =
        closure.and_then(Value::as_code).map(|code| code.captures().map(Atom::Value).collect());
    let parameters = (0..function.arity).map(Atom::Local);
    let mut frame = Frame::new(&function, Atom::This, captures, parameters, SiteId::default());
    let mut body = optimiser.branch(&function.body, &mut frame);
    let variables = optimiser.facts.len() as u32;
    nest::nest(&mut body, &mut vec![0; variables as usize]);
    Function { body, variables, ..*function }
}

/// What is known of a variable of the output.
#[derive(Clone)]
enum Fact {
    Unknown,
    Kind(Kind),
    Pair(Atom, Atom),
    Field(navel_core::engine::Tag, Atom),
    Closure(FunctionId, Vec<Atom>),
    Thunk,
    /// A boolean that, if it is true, shows these variables to be of these kinds.
    Test(Vec<(Var, Kind)>),
}

/// What the variables of a function that is being read stand for in the output.
struct Frame {
    this: Atom,
    /// `None` where they are not known.
    captures: Option<Vec<Atom>>,
    locals: Vec<Atom>,
    caller: SiteId,
}

impl Frame {
    fn new(
        function: &Function,
        this: Atom,
        captures: Option<Vec<Atom>>,
        arguments: impl Iterator<Item = Atom>,
        caller: SiteId,
    ) -> Self {
        let mut locals: Vec<Atom> = arguments.collect();
        locals.resize(function.variables as usize, Atom::This);
        Self { this, captures, locals, caller }
    }

    fn atom(&self, atom: Atom) -> Atom {
        match (atom, &self.captures) {
            (Atom::Local(variable), _) => self.locals[variable as usize],
            (Atom::Capture(index), Some(captures)) => captures[index as usize],
            (Atom::This, _) => self.this,
            _ => atom,
        }
    }
}

struct Optimiser<'a> {
    vm: &'a mut Vm,
    root: FunctionId,
    /// The closure that the code is for, if it is for only one.
    closure: Option<Value>,
    budget: u32,
    facts: Vec<Fact>,
    /// The steps of the block that is being made.
    steps: Vec<(Option<Var>, Ir)>,
    inlining: Vec<(Atom, FunctionId)>,
}

impl Optimiser<'_> {
    /// `ir` as a block of its own.
    fn branch(&mut self, ir: &Ir, frame: &mut Frame) -> Ir {
        let outer = std::mem::take(&mut self.steps);
        let result = self.simplify(ir, frame);
        Ir::block(std::mem::replace(&mut self.steps, outer), result)
    }

    fn evaluate(&mut self, ir: &Ir, frame: &mut Frame) -> Atom {
        let simple = self.simplify(ir, frame);
        self.name(simple)
    }

    fn name(&mut self, ir: Ir) -> Atom {
        if let Ir::Atom(atom) = ir {
            return atom;
        }
        let variable = self.facts.len() as Var;
        self.facts.push(self.fact_about(&ir));
        self.steps.push((Some(variable), ir));
        Atom::Local(variable)
    }

    fn site(&mut self, site: SiteId, frame: &Frame) -> SiteId {
        match (site.0, frame.caller) {
            (0, caller) => caller,
            (_, SiteId(0)) => site,
            (_, caller) => {
                self.vm.program.add_site(Site { caller, ..self.vm.program.site(site).clone() })
            }
        }
    }

    /// Adds the steps that `ir` needs, and gives what is left, whose operands are atoms.
    fn simplify(&mut self, ir: &Ir, frame: &mut Frame) -> Ir {
        deeper(|| match ir {
            Ir::Atom(atom) => Ir::Atom(frame.atom(*atom)),
            Ir::Constant(index) => Ir::value(self.vm.program.constants[*index as usize]),
            Ir::Global(global, site) => match self.vm.globals.assume(*global) {
                Some(value) => Ir::value(value),
                None => Ir::Global(*global, self.site(*site, frame)),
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
            Ir::If(parts, site) => self.conditional(parts, *site, frame),
            Ir::Call(parts, site) => {
                let parts: Vec<Atom> =
                    parts.iter().map(|part| self.evaluate(part, frame)).collect();
                let site = self.site(*site, frame);
                self.call(parts[0], &parts[1..], site)
            }
            Ir::Operate(operation, operands, site) => {
                let atoms: Vec<Atom> =
                    operands.iter().map(|one| self.evaluate(one, frame)).collect();
                self.fold(*operation, &atoms).unwrap_or_else(|| {
                    let operands = atoms.into_iter().map(Ir::Atom).collect();
                    let residue = Ir::Operate(*operation, operands, self.site(*site, frame));
                    if !matches!(operation, Operation::Store | Operation::Set) {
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

    fn conditional(&mut self, [test, yes, no]: &[Ir; 3], site: SiteId, frame: &mut Frame) -> Ir {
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
        if is_dead_end(&no) && !is_dead_end(&yes) {
            // What follows is reached only if the test holds, so it need not test again.
            let guard = Ir::choose(Ir::Atom(test), Ir::NIL, no, self.site(site, frame));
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
        Ir::choose(Ir::Atom(test), yes, no, self.site(site, frame))
    }

    /// Changes what is known, and gives what would change it back.
    fn assume(&mut self, facts: Vec<(Var, Fact)>) -> Vec<(Var, Fact)> {
        let swap = |(variable, fact)| {
            (variable, std::mem::replace(&mut self.facts[variable as usize], fact))
        };
        let mut before: Vec<_> = facts.into_iter().map(swap).collect();
        before.reverse();
        before
    }

    fn call(&mut self, callee: Atom, arguments: &[Atom], site: SiteId) -> Ir {
        let plain = |callee| {
            Ir::Call([&[callee], arguments].concat().into_iter().map(Ir::Atom).collect(), site)
        };
        let (id, captures) = match (callee, self.fact(callee)) {
            (Atom::Value(value), _) if value.tag() == CLOSURE => {
                let Some(code) = value.as_code() else { return plain(callee) };
                let captures: Vec<Atom> = code.captures().map(Atom::Value).collect();
                if code.routine().is_partial() && captures.len() + arguments.len() < u8::MAX.into()
                {
                    return self.call(captures[0], &[&captures[1..], arguments].concat(), site);
                }
                (code.routine().function, captures)
            }
            (_, Fact::Closure(id, captures)) => (*id, captures.clone()),
            _ => return plain(callee),
        };
        let function = self.vm.program.functions[id.0 as usize].clone();
        let arity = function.arity as usize;
        if arity == 0 || arity > arguments.len() {
            return plain(callee);
        }
        if arity < arguments.len() {
            let first = self.call(callee, &arguments[..arity], site);
            let first = self.name(first);
            return self.call(first, &arguments[arity..], site);
        }
        if self.closure.map(Atom::Value) == Some(callee) || id == self.root && captures.is_empty() {
            return plain(Atom::This);
        }
        if !function.is_builtin && !self.afford(callee, id, &function) {
            return plain(callee);
        }
        self.inlining.push((callee, id));
        let mut frame =
            Frame::new(&function, callee, Some(captures), arguments.iter().copied(), site);
        let result = self.simplify(&function.body, &mut frame);
        self.inlining.pop();
        result
    }

    /// Decides whether to inline a call, and pays for it.
    fn afford(&mut self, callee: Atom, id: FunctionId, function: &Function) -> bool {
        let is_constant = matches!(callee, Atom::Value(_));
        let recursive = |&(other, other_id): &(Atom, FunctionId)| {
            other == callee || !is_constant && other_id == id
        };
        let affordable = function.size <= LARGEST_INLINED.min(self.budget)
            && self.inlining.len() < DEEPEST_INLINING
            && !self.inlining.iter().any(recursive)
            && !self.calls_itself(callee, function);
        self.budget -= if affordable { function.size } else { 0 };
        affordable
    }

    /// Inlining a loop only copies its first round.
    fn calls_itself(&mut self, callee: Atom, function: &Function) -> bool {
        function.body.nodes().any(|node| match node {
            Ir::Atom(Atom::This) => true,
            Ir::Global(global, _) => {
                self.vm.globals.assume(*global).map(Atom::Value) == Some(callee)
            }
            _ => false,
        })
    }
}
