//! Turns a syntax tree into IR: names become variables, and closures say what they capture.

mod pattern;
mod rule;
mod scope;

use std::rc::Rc;

use navel_core::Diagnostic;
use navel_syntax::ast::{Binary, Binding, Definition, Expr, Kind, Name, Prefix, Span};
use navel_syntax::deeper;
use rustc_hash::FxHashSet;

pub use rule::{Piece, Template};
use scope::Scope;

use super::Site;
use super::ir::{FunctionId, Ir, Operation, SiteId, Var};
use crate::Vm;
use crate::globals::Namespace;
use crate::primitives::primitive;
use crate::value::Value;

/// The reader bounds brackets, but each operator of a chain is a level too.
const MOST_DEPTH: u32 = 1_100_000;
const MOST_ARGUMENTS: usize = 200;
/// Longer lists are built in pieces, so that they need few registers.
const LONGEST_PIECE: usize = 32;

type Lowered<T = Ir> = Result<T, Box<Diagnostic>>;
type Steps = Vec<(Option<Var>, Ir)>;

/// The lowering of one file.
pub struct Lowering<'a> {
    vm: &'a mut Vm,
    source: u32,
    namespace: Namespace,
    /// The names that the file defines.
    defined: &'a FxHashSet<&'a str>,
    owner: Option<Rc<str>>,
    /// The global that is to hold the definition which the present one replaces.
    inherited: Option<u32>,
    scope: Scope<'a>,
    depth: u32,
}

impl<'a> Lowering<'a> {
    pub fn new(
        vm: &'a mut Vm,
        source: u32,
        namespace: Namespace,
        defined: &'a FxHashSet<&'a str>,
    ) -> Self {
        Self {
            vm,
            source,
            namespace,
            defined,
            owner: None,
            inherited: None,
            scope: Scope::default(),
            depth: 0,
        }
    }

    /// A function or thunk for a definition, and the global that it knows as `inherited`.
    pub fn definition(&mut self, definition: &'a Definition) -> Lowered<(FunctionId, Option<u32>)> {
        self.owner = Some(definition.name.text.as_str().into());
        let (parameters, body) = as_function(&definition.parameters, &definition.body);
        let (function, _) = self.function(None, parameters, body)?;
        self.owner = None;
        Ok((function, self.inherited.take()))
    }

    /// A thunk for a top-level expression.
    pub fn statement(&mut self, expression: &'a Expr) -> Lowered<FunctionId> {
        Ok(self.function(None, &[], expression)?.0)
    }

    pub fn site(&mut self, span: Span) -> SiteId {
        let (source, owner) = (self.source, self.owner.clone());
        self.vm.program.add_site(Site { source, span, owner, ..Site::default() })
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(
            Diagnostic::error(message).at(self.vm.sources[self.source as usize].at(span.range())),
        )
    }

    fn operate(&mut self, operation: Operation, operands: impl Into<Vec<Ir>>, span: Span) -> Ir {
        Ir::Operate(operation, operands.into(), self.site(span))
    }

    fn literal(&mut self, value: Value) -> Ir {
        if !value.is_pointer() {
            return Ir::value(value);
        }
        let index = self.vm.program.add_constant(value);
        self.vm.program.literals.push(index);
        Ir::Constant(index)
    }

    fn tag(&mut self, name: &Name) -> navel_core::engine::Tag {
        self.vm.grammar.tag(&name.text)
    }

    /// A closure, or a thunk if there are no parameters.
    fn closure(
        &mut self,
        name: Option<&'a str>,
        parameters: &'a [Expr],
        body: &'a Expr,
    ) -> Lowered {
        let (function, captures) = self.function(name, parameters, body)?;
        Ok(Ir::Closure(function, captures))
    }

    fn function(
        &mut self,
        name: Option<&'a str>,
        parameters: &'a [Expr],
        body: &'a Expr,
    ) -> Lowered<(FunctionId, Vec<super::ir::Atom>)> {
        let (parameters, surplus) = parameters.split_at(parameters.len().min(MOST_ARGUMENTS));
        self.scope.enter_function(name, parameters.len() as u32);
        let mut steps = Steps::new();
        for (index, parameter) in parameters.iter().enumerate() {
            self.bind(parameter, index as Var, &mut steps);
        }
        let result = match surplus {
            [] => self.expression(body)?,
            _ => deeper(|| self.closure(None, surplus, body))?,
        };
        let (variables, captures) = self.scope.leave_function();
        let body = Ir::block(steps, result);
        Ok((self.vm.program.add_function(parameters.len() as u8, variables, body, false), captures))
    }

    fn expression(&mut self, expression: &'a Expr) -> Lowered {
        if self.depth == MOST_DEPTH {
            return Err(self.error(expression.span, "this chain of operators is too long"));
        }
        self.depth += 1;
        let lowered = deeper(|| self.lower(expression));
        self.depth -= 1;
        lowered
    }

    fn all(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) -> Lowered<Vec<Ir>> {
        expressions.into_iter().map(|expression| self.expression(expression)).collect()
    }

    fn lower(&mut self, expression: &'a Expr) -> Lowered {
        let span = expression.span;
        Ok(match &expression.kind {
            Kind::Integer(digits) | Kind::Float(digits) => {
                let number = self.vm.read_number(digits.as_bytes());
                self.literal(number.ok_or_else(|| self.error(span, "this number cannot be read"))?)
            }
            Kind::Character(code) => Ir::value(Value::character(*code)),
            Kind::Text(bytes) => {
                let text = self.vm.heap.text(bytes);
                self.literal(text.map_err(|_| self.error(span, "this string is too long"))?)
            }
            Kind::Boolean(truth) => Ir::value(Value::boolean(*truth)),
            Kind::Nil => Ir::NIL,
            Kind::Name(name) => self.name(name, span),
            Kind::Binder(_) => {
                return Err(
                    self.error(span, "`?name` belongs in the pattern of an arm, before `->`")
                );
            }
            Kind::Group(inner) => self.expression(inner)?,
            Kind::Sequence(steps) => {
                let mut steps = self.all(steps)?;
                let result = steps.pop().unwrap_or(Ir::NIL);
                Ir::block(steps.into_iter().map(|step| (None, step)).collect(), result)
            }
            Kind::Pairs(heads, tail) => self.pairs(heads, tail.as_deref(), span)?,
            Kind::Field(tag, content) => {
                let (tag, content) = (self.tag(tag), self.expression(content)?);
                self.operate(Operation::Field(tag), [content], span)
            }
            Kind::Apply(function, arguments) => {
                let mut call = self.expression(function)?;
                for some in arguments.chunks(MOST_ARGUMENTS) {
                    let parts = [call].into_iter().chain(self.all(some)?).collect();
                    call = Ir::Call(parts, self.site(span));
                }
                call
            }
            Kind::Prefix(operator, operand) => self.prefix(*operator, operand, span)?,
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right, span)?,
            Kind::Select(tree, tag, index) => {
                let (tree, tag) = (self.expression(tree)?, Value::count(self.tag(tag).0 as usize));
                let first = Ok(Ir::value(Value::count(1)));
                let index = index.as_deref().map_or(first, |index| self.expression(index))?;
                self.operate(primitive("_select"), [tree, Ir::value(tag), index], span)
            }
            Kind::Index(list, index) => {
                let operands = self.all([&**list, index])?;
                self.operate(Operation::Index, operands, span)
            }
            Kind::Lambda(parameters, body) => self.closure(None, parameters, body)?,
            Kind::If(parts) => {
                let [test, yes, no] = &**parts;
                let site = self.site(test.span);
                Ir::choose(
                    self.expression(test)?,
                    self.expression(yes)?,
                    self.expression(no)?,
                    site,
                )
            }
            Kind::Let(bindings, body) => self.group(bindings, body)?,
            Kind::Case(cases) => self.case(cases)?,
            Kind::RuleOf(cases) => self.rule_of(cases)?,
            Kind::Rule(rule) => self.rule(rule)?,
        })
    }

    fn name(&mut self, name: &'a str, span: Span) -> Ir {
        match self.scope.find(name) {
            Some((atom, false)) => Ir::Atom(atom),
            Some((atom, true)) => self.operate(Operation::Recall, [Ir::Atom(atom)], span),
            None if self.is_special(name, "readln") => self.operate(primitive("_readln"), [], span),
            None => Ir::Global(self.global(name, span), self.site(span)),
        }
    }

    /// Whether `name` is `special`, and the program has not taken that name for its own use.
    fn is_special(&self, name: &str, special: &str) -> bool {
        name == special
            && !self.defined.contains(name)
            && !self.vm.globals.defines(self.namespace, name)
    }

    fn global(&mut self, name: &str, span: Span) -> u32 {
        if self.is_special(name, "inherited") && self.owner.is_some() {
            return *self.inherited.get_or_insert_with(|| self.vm.globals.add_nameless(name));
        }
        if let Some(mentions) = &mut self.vm.mentions {
            mentions.push(self.vm.sources[self.source as usize].at(span.range()));
        }
        self.vm.globals.slot(self.namespace, name)
    }

    /// An operand of `:`, which is delayed if it contains a call.
    fn operand(&mut self, operand: &'a Expr) -> Lowered {
        if contains_call(operand) {
            self.closure(None, &[], operand)
        } else {
            self.expression(operand)
        }
    }

    fn pairs(&mut self, heads: &'a [Expr], tail: Option<&'a Expr>, span: Span) -> Lowered {
        let site = self.site(span);
        let onto = |tail, head| Ir::Operate(Operation::Pair, vec![head, tail], site);
        let heads = heads.iter().map(|head| self.operand(head)).collect::<Lowered<Vec<_>>>()?;
        let tail = tail.map_or(Ok(Ir::NIL), |tail| self.operand(tail))?;
        if heads.len() <= LONGEST_PIECE {
            return Ok(heads.into_iter().rfold(tail, onto));
        }
        let (mut heads, mut reversed) = (heads.into_iter().peekable(), Ir::NIL);
        while heads.peek().is_some() {
            let operands = [reversed].into_iter().chain(heads.by_ref().take(LONGEST_PIECE));
            reversed = Ir::Operate(primitive("_push_all"), operands.collect(), site);
        }
        Ok(Ir::Operate(primitive("_reverse_onto"), vec![reversed, tail], site))
    }

    fn prefix(&mut self, operator: Prefix, operand: &'a Expr, span: Span) -> Lowered {
        let value = self.expression(operand)?;
        Ok(match operator {
            Prefix::Head => self.operate(Operation::Head, [value], span),
            Prefix::Tail => self.operate(Operation::Tail, [value], span),
            Prefix::Write => self.operate(primitive("_write"), [value], span),
            Prefix::Not => Ir::choose(value, Ir::FALSE, Ir::TRUE, self.site(operand.span)),
            Prefix::Negate => {
                let minus_one = Value::try_small(-1).unwrap_or(Value::ZERO);
                self.operate(Operation::Multiply, [value, Ir::value(minus_one)], span)
            }
        })
    }

    fn binary(&mut self, operator: Binary, left: &'a Expr, right: &'a Expr, span: Span) -> Lowered {
        let (first, second) = (self.expression(left)?, self.expression(right)?);
        let operation = match operator {
            Binary::Or | Binary::And => {
                // A call stays a tail call, at the price of not checking its result.
                let second = match right.ungrouped().kind {
                    Kind::Apply(..) | Kind::If(_) | Kind::Let(..) | Kind::Case(_) => second,
                    Kind::Binary(Binary::Or | Binary::And, ..) | Kind::Sequence(_) => second,
                    _ => Ir::choose(second, Ir::TRUE, Ir::FALSE, self.site(right.span)),
                };
                let (yes, no) =
                    if operator == Binary::Or { (Ir::TRUE, second) } else { (second, Ir::FALSE) };
                return Ok(Ir::choose(first, yes, no, self.site(left.span)));
            }
            Binary::NotEqual => {
                let equal = self.operate(Operation::Equal, [first, second], span);
                return Ok(Ir::choose(equal, Ir::FALSE, Ir::TRUE, SiteId::default()));
            }
            Binary::Equal => Operation::Equal,
            Binary::Less => Operation::Less,
            Binary::LessEqual => Operation::LessEqual,
            Binary::Greater => Operation::Greater,
            Binary::GreaterEqual => Operation::GreaterEqual,
            Binary::Add => Operation::Add,
            Binary::Subtract => Operation::Subtract,
            Binary::Multiply => Operation::Multiply,
            Binary::Divide => Operation::Divide,
            Binary::Remainder => Operation::Remainder,
        };
        Ok(self.operate(operation, [first, second], span))
    }

    /// `let … and … in`. A name that is used before it is bound goes through a `Later`.
    fn group(&mut self, bindings: &'a [Binding], body: &'a Expr) -> Lowered {
        let outer = self.scope.mark();
        let names: Vec<Vec<&str>> = bindings.iter().map(|b| pattern::names(&b.pattern)).collect();
        let promised: Vec<Vec<_>> = names
            .iter()
            .map(|names| names.iter().map(|name| self.scope.promise(name)).collect())
            .collect();
        let mut steps = Steps::new();
        for (binding, promises) in bindings.iter().zip(&promised) {
            let (parameters, body) = as_function(&binding.parameters, &binding.body);
            let value = match (&binding.pattern.kind, parameters) {
                (_, []) => self.expression(body)?,
                (pattern, _) => {
                    let name = if let Kind::Name(name) = pattern { Some(&**name) } else { None };
                    let was_open = self.scope.open_promises(outer);
                    let closure = self.closure(name, parameters, body)?;
                    self.scope.close_promises(was_open);
                    closure
                }
            };
            let variable = self.scope.variable();
            steps.push((Some(variable), value));
            self.bind(&binding.pattern, variable, &mut steps);
            for &promise in promises {
                if let Some((later, value)) = self.scope.keep(promise) {
                    let fill = self.operate(
                        primitive("_fill"),
                        [Ir::local(later), Ir::Atom(value)],
                        body.span,
                    );
                    steps.push((None, fill));
                }
            }
        }
        let result = self.expression(body)?;
        let laters = promised.iter().flatten().filter_map(|&promise| self.scope.later_of(promise));
        let make =
            |later| (Some(later), Ir::Operate(primitive("_later"), Vec::new(), SiteId::default()));
        steps.splice(..0, laters.map(make).collect::<Vec<_>>());
        self.scope.rewind(outer);
        Ok(Ir::block(steps, result))
    }
}

/// The parameters and body of a binding, seeing `f = lam x. …` as `f x = …`.
fn as_function<'a>(parameters: &'a [Expr], body: &'a Expr) -> (&'a [Expr], &'a Expr) {
    match &body.ungrouped().kind {
        Kind::Lambda(inner, body) if parameters.is_empty() => (inner, body),
        _ => (parameters, body),
    }
}

/// Whether evaluating `expression` makes a call, other than in a function, a rule or a pair.
fn contains_call(expression: &Expr) -> bool {
    let mut pending = vec![expression];
    while let Some(next) = pending.pop() {
        match &next.kind {
            Kind::Apply(..) => return true,
            Kind::Lambda(..) | Kind::Rule(_) | Kind::Pairs(..) => {}
            Kind::Let(bindings, body) => {
                let values = bindings.iter().filter(|binding| binding.parameters.is_empty());
                pending.extend(values.map(|binding| &binding.body).chain([&**body]));
            }
            _ => pending.extend(next.children()),
        }
    }
    false
}
