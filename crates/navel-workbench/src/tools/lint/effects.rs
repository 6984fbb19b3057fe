//! Whether evaluating an expression can have an effect, or read what can change.
//!
//! The search follows calls by name, and a function that is passed to another if that calls its
//! parameter. In `map (lam x. print x) xs` it enters `map` with `change` bound to the lambda, finds
//! `change` called, enters the lambda, and finds `print`. A lambda that is only kept is not entered.

use navel_compiler::{Effects, Primitive};
use navel_core::Location;
use navel_syntax::ast::{Expr, Kind, Prefix};
use rustc_hash::FxHashSet;

use super::globals::Globals;

/// An expression, with the body of the item that it is in and the number of its file.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub file: usize,
    pub item: &'a Expr,
    pub expression: &'a Expr,
}

impl<'a> Part<'a> {
    pub fn with(self, expression: &'a Expr) -> Self {
        Self { expression, ..self }
    }
}

/// What a search has come to.
#[derive(Clone)]
pub enum Found {
    /// This operation, which the place uses or leads to.
    Effect(&'static str, Location),
    /// A call of a function that it cannot follow.
    Unknown,
}

/// What a definition changes anywhere. Otherwise a lookup is as in a map, and `@` as in a list.
#[derive(Clone, Copy)]
pub struct Changes {
    pub collections: bool,
    pub arrays: bool,
}

/// A parameter, by its item and its name.
type Parameter<'a> = (*const Expr, &'a str);

pub struct Search<'a, 'g> {
    globals: &'g Globals<'a>,
    changes: Changes,
    /// Parts to evaluate or, if they have arguments, to call; each with the user's last place.
    pending: Vec<(Part<'a>, Option<Vec<Part<'a>>>, Part<'a>)>,
    evaluated: FxHashSet<*const Expr>,
    entered: FxHashSet<(*const Expr, Option<*const Expr>)>,
    bound: Vec<(Parameter<'a>, Part<'a>)>,
    called: Vec<(Parameter<'a>, Vec<Part<'a>>)>,
    /// The user's own place that has led to what is being looked at.
    place: Part<'a>,
    /// It has met a call of a function that comes out of data.
    calls_data: bool,
}

impl<'a, 'g> Search<'a, 'g> {
    /// What evaluating `start` can lead to or, if it `is_called`, calling it.
    pub fn run(
        globals: &'g Globals<'a>,
        changes: Changes,
        start: Part<'a>,
        is_called: bool,
    ) -> Option<Found> {
        let (evaluated, entered, bound, called) = Default::default();
        let pending = vec![(start, is_called.then(Vec::new), start)];
        let mut search = Self {
            globals,
            changes,
            pending,
            evaluated,
            entered,
            bound,
            called,
            place: start,
            calls_data: false,
        };
        while let Some((part, arguments, place)) = search.pending.pop() {
            search.place = if search.is_in_library(part) { place } else { part };
            let effect = match arguments {
                Some(arguments) => search.call(part.with(part.expression.ungrouped()), arguments),
                None => search.evaluate(part),
            };
            if let Some(effect) = effect {
                let place = globals.files[search.place.file].at(search.place.expression.span);
                return Some(Found::Effect(effect, place));
            }
        }
        let is_free = |(parameter, _): &(Parameter, _)| {
            parameter.0 == std::ptr::from_ref(start.item)
                && !search.bound.iter().any(|it| it.0 == *parameter)
        };
        (search.calls_data || search.called.iter().any(is_free)).then_some(Found::Unknown)
    }

    fn is_in_library(&self, part: Part) -> bool {
        self.globals.files[part.file].file.is_library()
    }

    fn push(&mut self, part: Part<'a>, arguments: Option<Vec<Part<'a>>>) {
        let first = |all: &[Part]| all.first().map(|it| std::ptr::from_ref(it.expression));
        let is_new = match &arguments {
            Some(all) => {
                self.entered.insert((part.expression, first(&all[all.len().saturating_sub(1)..])))
            }
            None => self.evaluated.insert(part.expression),
        };
        if is_new {
            self.pending.push((part, arguments, self.place));
        }
    }

    fn evaluate(&mut self, part: Part<'a>) -> Option<&'static str> {
        let mut inner = part.expression.children();
        match &part.expression.kind {
            Kind::Prefix(Prefix::Write, _) => return Some("write"),
            Kind::Name(name)
                if name == "readln" && self.globals.meanings(part.file, name).is_empty() =>
            {
                return Some("readln");
            }
            Kind::Index(..) if self.changes.arrays && !self.is_in_library(part) => {
                return Some("@");
            }
            Kind::Lambda(..) | Kind::Rule(_) => inner.clear(),
            Kind::Pairs(..) => inner.retain(|operand| !operand.is_delayed_as_operand()),
            Kind::Let(bindings, body) => {
                let values = bindings.iter().filter(|binding| binding.parameters.is_empty());
                inner = values.map(|binding| &binding.body).chain([&**body]).collect();
            }
            Kind::Apply(function, arguments) => {
                self.push(
                    part.with(function),
                    Some(arguments.iter().map(|it| part.with(it)).collect()),
                );
            }
            _ => {}
        }
        inner.into_iter().rev().for_each(|expression| self.push(part.with(expression), None));
        None
    }

    /// With no `arguments`, there are as many as it takes.
    fn call(&mut self, callee: Part<'a>, arguments: Vec<Part<'a>>) -> Option<&'static str> {
        if let Some(name) = self.globals.name_of(callee.file, callee.expression) {
            for &(file, definition) in self.globals.meanings(callee.file, name) {
                let body = Part { file, item: &definition.body, expression: &definition.body };
                self.enter(&definition.parameters, body, &arguments);
            }
            return self.operate(self.globals.primitive(callee.file, name)?, callee, &arguments);
        }
        match &callee.expression.kind {
            Kind::Lambda(parameters, body) => self.enter(parameters, callee.with(body), &arguments),
            Kind::Name(name) => self.call_local(callee, name, arguments),
            Kind::Apply(function, first) => {
                let is_short = arguments.is_empty();
                let all = first.iter().map(|it| callee.with(it)).chain(arguments);
                self.push(callee.with(function), Some(all.filter(|_| !is_short).collect()));
            }
            Kind::If(parts) => {
                parts[1..].iter().for_each(|it| self.push(callee.with(it), Some(arguments.clone())))
            }
            Kind::Let(_, body) => self.push(callee.with(body), Some(arguments)),
            Kind::Case(cases) | Kind::RuleOf(cases) => {
                for body in cases.arms.iter().map(|arm| &arm.1).chain(&cases.default) {
                    self.push(callee.with(body), Some(arguments.clone()));
                }
            }
            Kind::Select(..) | Kind::Index(..) | Kind::Prefix(..) => self.calls_data = true,
            _ => {}
        }
        None
    }

    fn call_local(&mut self, callee: Part<'a>, name: &'a str, arguments: Vec<Part<'a>>) {
        let bindings = callee.item.descendants().flat_map(|it| match &it.kind {
            Kind::Let(bindings, _) => &bindings[..],
            _ => &[],
        });
        let own = Vec::from_iter(
            bindings.filter(|it| matches!(&it.pattern.kind, Kind::Name(own) if own == name)),
        );
        own.iter().for_each(|it| self.enter(&it.parameters, callee.with(&it.body), &arguments));
        if own.is_empty() {
            let parameter = (std::ptr::from_ref(callee.item), name);
            let given =
                Vec::from_iter(self.bound.iter().filter(|it| it.0 == parameter).map(|it| it.1));
            given.into_iter().for_each(|function| self.push(function, Some(arguments.clone())));
            self.called.push((parameter, arguments));
        }
    }

    fn enter(&mut self, parameters: &'a [Expr], body: Part<'a>, arguments: &[Part<'a>]) {
        if (1..parameters.len()).contains(&arguments.len()) {
            return;
        }
        for (parameter, &argument) in parameters.iter().zip(arguments) {
            let Kind::Name(name) = &parameter.kind else { continue };
            let parameter = (std::ptr::from_ref(body.item), name.as_str());
            let calls = Vec::from_iter(
                self.called.iter().filter(|it| it.0 == parameter).map(|it| it.1.clone()),
            );
            calls.into_iter().for_each(|arguments| self.push(argument, Some(arguments)));
            self.bound.push((parameter, argument));
        }
        if !parameters.is_empty() {
            self.push(body, None);
        }
        if parameters.is_empty() || arguments.len() > parameters.len() {
            self.push(body, Some(arguments[parameters.len()..].into()));
        }
    }

    fn operate(
        &mut self,
        primitive: Primitive,
        callee: Part<'a>,
        arguments: &[Part<'a>],
    ) -> Option<&'static str> {
        use Primitive::*;
        let effects = primitive.effects();
        self.calls_data |= arguments.len() > primitive.arity().into();
        let matters = match primitive {
            _ if (1..primitive.arity().into()).contains(&arguments.len()) => false,
            Attempt | Protect | Intercept | Delimit => {
                arguments.last().into_iter().for_each(|&body| self.push(body, Some(Vec::new())));
                false
            }
            Lookup | Has | Size | Entries | ToList | FirstEntry | NextEntry => {
                self.changes.collections
            }
            TextOf | Position | Column | Margin | Tracing | Arguments | IdentityOf => false,
            Parse | ParsePrefix | Generate => false,
            // The library's own errors are about its misuse.
            _ if effects.contains(Effects::ENDS) => !self.is_in_library(callee),
            _ => effects.intersects(Effects::READS | Effects::CHANGES),
        };
        matters.then(|| primitive.name())
    }
}
