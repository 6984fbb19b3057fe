//! Functions and expressions.

use navel_runtime::{Number, Value};
use navel_syntax::ast::{Binary, Binding, Expr, Kind, Prefix, Span};
use navel_syntax::deeper;

use super::{Ir, Lowering, Outcome, Steps, as_function, pattern};
use crate::ir::{Atom, FunctionId, Place, Var};
use crate::primitive::Primitive;
use crate::program::Literal;

/// The reader bounds brackets, but each operator of a chain is a level too.
const MOST_DEPTH: u32 = 1_100_000;
const MOST_ARGUMENTS: usize = 200;
/// Longer lists are built in pieces, so that they need few registers.
const LONGEST_PIECE: usize = 32;

impl<'a> Lowering<'a> {
    fn literal(&mut self, literal: Literal, span: Span) -> Outcome {
        let immediate = match &literal {
            Literal::Number(number) => number.immediate(),
            Literal::Text(bytes) => bytes.is_empty().then_some(Value::NIL),
        };
        let stored = || self.definitions.add_literal(literal).map(Ir::Literal);
        immediate.map(Ir::value).or_else(stored).ok_or_else(|| self.error(span, "this is too long"))
    }

    /// A closure, or a thunk if there are no parameters.
    pub(super) fn closure(
        &mut self,
        name: Option<&'a str>,
        parameters: &'a [Expr],
        body: &'a Expr,
    ) -> Outcome {
        let (function, captures) = self.function(name, parameters, body)?;
        Ok(Ir::Closure(function, captures))
    }

    pub(super) fn function(
        &mut self,
        name: Option<&'a str>,
        parameters: &'a [Expr],
        body: &'a Expr,
    ) -> Outcome<(FunctionId, Vec<Atom<'static>>)> {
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
        Ok((self.catalogue.add_function(parameters.len() as u8, variables, body), captures))
    }

    pub(super) fn expression(&mut self, expression: &'a Expr) -> Outcome {
        if self.depth == MOST_DEPTH {
            return Err(self.error(expression.span, "this chain of operators is too long"));
        }
        self.depth += 1;
        let lowered = deeper(|| self.lower(expression));
        self.depth -= 1;
        lowered
    }

    fn all(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) -> Outcome<Vec<Ir>> {
        expressions.into_iter().map(|expression| self.expression(expression)).collect()
    }

    fn lower(&mut self, expression: &'a Expr) -> Outcome {
        let span = expression.span;
        Ok(match &expression.kind {
            Kind::Integer(digits) | Kind::Float(digits) => {
                let number = Number::read(digits.as_bytes());
                let number =
                    number.ok_or_else(|| self.error(span, "this number cannot be read"))?;
                self.literal(Literal::Number(number), span)?
            }
            Kind::Character(code) => Ir::value(Value::character(*code)),
            Kind::Text(bytes) => self.literal(Literal::Text(bytes), span)?,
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
            Kind::List(items) => {
                let items = self.all(items)?;
                self.list(items, Ir::NIL, span)
            }
            Kind::Field(tag, content) => {
                let (tag, content) = (self.tag(tag), self.expression(content)?);
                self.operate(Primitive::MakeField, [content, tag], span)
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
                let (tree, tag) = (self.expression(tree)?, self.tag(tag));
                let first = Ok(Ir::count(1));
                let index = index.as_deref().map_or(first, |index| self.expression(index))?;
                self.operate(Primitive::Select, [tree, tag, index], span)
            }
            Kind::Index(list, index) => {
                let operands = self.all([&**list, index])?;
                self.operate(Primitive::Index, operands, span)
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
        match self.scope.find(name, span) {
            Some((atom, false)) => Ir::Atom(atom),
            Some((atom, true)) => self.operate(Primitive::Fetch, [Ir::Atom(atom)], span),
            None if self.is_special(name, "readln") => self.operate(Primitive::Readln, [], span),
            None => Ir::Global(self.global(name, span), self.site(span)),
        }
    }

    /// Whether `name` is `special`, and the program has not taken that name for its own use.
    pub(super) fn is_special(&self, name: &str, special: &str) -> bool {
        name == special && !self.defined.contains(name) && !self.definitions.defines(name)
    }

    pub(super) fn global(&mut self, name: &str, span: Span) -> u32 {
        if self.is_special(name, "inherited") && self.owner.is_some() {
            return *self.inherited.get_or_insert_with(|| self.definitions.nameless_slot(name));
        }
        self.mentions.push(span);
        self.definitions.slot(name)
    }

    /// An operand of `:`, which is delayed if it contains a call.
    fn operand(&mut self, operand: &'a Expr) -> Outcome {
        if operand.is_delayed_as_operand() {
            self.closure(None, &[], operand)
        } else {
            self.expression(operand)
        }
    }

    fn pairs(&mut self, heads: &'a [Expr], tail: Option<&'a Expr>, span: Span) -> Outcome {
        let heads = heads.iter().map(|head| self.operand(head)).collect::<Outcome<Vec<_>>>()?;
        let tail = tail.map_or(Ok(Ir::NIL), |tail| self.operand(tail))?;
        Ok(self.list(heads, tail, span))
    }

    fn list(&mut self, heads: Vec<Ir>, tail: Ir, span: Span) -> Ir {
        let site = self.site(span);
        let onto = |tail, head| Ir::Operate(Primitive::Pair, vec![head, tail], site);
        if heads.len() <= LONGEST_PIECE {
            return heads.into_iter().rfold(tail, onto);
        }
        let (mut heads, mut reversed) = (heads.into_iter().peekable(), Ir::NIL);
        while heads.peek().is_some() {
            let operands = [reversed].into_iter().chain(heads.by_ref().take(LONGEST_PIECE));
            reversed = Ir::Operate(Primitive::PushAll, operands.collect(), site);
        }
        Ir::Operate(Primitive::ReverseOnto, vec![reversed, tail], site)
    }

    fn prefix(&mut self, operator: Prefix, operand: &'a Expr, span: Span) -> Outcome {
        let value = self.expression(operand)?;
        Ok(match operator {
            Prefix::Head => self.operate(Primitive::Head, [value], span),
            Prefix::Tail => self.operate(Primitive::Tail, [value], span),
            Prefix::Write => self.operate(Primitive::Write, [value], span),
            Prefix::Not => Ir::choose(value, Ir::FALSE, Ir::TRUE, self.site(operand.span)),
            Prefix::Negate => {
                let minus_one = Value::try_small(-1).unwrap_or(Value::ZERO);
                self.operate(Primitive::Multiply, [value, Ir::value(minus_one)], span)
            }
        })
    }

    fn binary(&mut self, operator: Binary, left: &'a Expr, right: &'a Expr, span: Span) -> Outcome {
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
                let equal = self.operate(Primitive::Equal, [first, second], span);
                return Ok(Ir::choose(equal, Ir::FALSE, Ir::TRUE, Place::NOWHERE));
            }
            Binary::Equal => Primitive::Equal,
            Binary::Less => Primitive::Less,
            Binary::LessEqual => Primitive::LessEqual,
            Binary::Greater => Primitive::Greater,
            Binary::GreaterEqual => Primitive::GreaterEqual,
            Binary::Add => Primitive::Add,
            Binary::Subtract => Primitive::Subtract,
            Binary::Multiply => Primitive::Multiply,
            Binary::Divide => Primitive::Divide,
            Binary::Remainder => Primitive::Remainder,
        };
        Ok(self.operate(operation, [first, second], span))
    }

    /// `let … and … in`. A name that is used before it is bound goes through a `Later`.
    fn group(&mut self, bindings: &'a [Binding], body: &'a Expr) -> Outcome {
        let outer = self.scope.mark();
        let names: Vec<_> = bindings.iter().map(|b| pattern::names(&b.pattern)).collect();
        let promised: Vec<Vec<_>> = names
            .iter()
            .map(|names| names.iter().map(|&(name, span)| self.scope.promise(name, span)).collect())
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
                        Primitive::Fill,
                        [Ir::local(later), Ir::Atom(value)],
                        body.span,
                    );
                    steps.push((None, fill));
                }
            }
        }
        let result = self.expression(body)?;
        let laters = promised.iter().flatten().filter_map(|&promise| self.scope.later_of(promise));
        let make = |later| (Some(later), Ir::Operate(Primitive::Later, Vec::new(), Place::NOWHERE));
        steps.splice(..0, laters.map(make).collect::<Vec<_>>());
        self.scope.rewind(outer);
        Ok(Ir::block(steps, result))
    }
}
