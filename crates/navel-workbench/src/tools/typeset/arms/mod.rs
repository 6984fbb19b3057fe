//! The arms of the function that `reduce` is given, read as inference rules.
//!
//! The function is followed to each `by` and `inside`, and what has been tested or computed on the
//! way becomes the premises. Patterns and results are made into terms with metavariables for parts,
//! which the definition's own `notation` then writes. So `[seq ?e:_] -> inside "SEQ" 1` becomes:
//!
//! ```text
//!     ⟨env, e⟩ ⟶ ⟨env′, e′⟩
//! ─────────────────────────────── SEQ
//! ⟨env, e ; t⟩ ⟶ ⟨env′, e′ ; t⟩
//! ```

mod terms;

use navel_core::Data;
use navel_syntax::ast::{Definition, Expr, Kind};
use navel_vm::Ended;
use terms::{Scope, Terms, primed, tidied, variable};

use super::{Inference, Piece, Section, pieces};
use crate::Plugin;

/// Of calls inside calls.
const DEEPEST: usize = 12;
const REMARK: &str = "The first rule that applies is used.";

/// What is known on the way to a rule.
#[derive(Clone)]
struct Path<'a> {
    scope: Scope<'a>,
    premises: Vec<String>,
    state: Data,
    term: Data,
    /// The functions that have been entered.
    calls: Vec<&'a str>,
    /// The one of those that has taken the term apart.
    section: &'a str,
}

struct Reader<'a, 'p> {
    terms: Terms<'a, 'p>,
    sections: Vec<(&'a str, Vec<Inference>)>,
}

pub fn sections(plugin: &mut Plugin) -> Result<Vec<Section>, Ended> {
    let files = if plugin.uses("reduction") { plugin.study() } else { Vec::new() };
    let own = files.iter().filter(|file| file.file.is_main());
    let mut relations = Vec::new();
    for (_, expression) in own.flat_map(|file| file.expressions()) {
        if let Some(("reduce", [step, _, notation, ..])) = call(expression)
            && let Some(both) = name(step).zip(name(notation))
            && !relations.contains(&both)
        {
            relations.push(both);
        }
    }
    let mut sections = Vec::new();
    for (step, notation) in relations {
        let terms = Terms::new(&mut plugin.vm, &files, notation)?;
        let mut reader = Reader { terms, sections: Vec::new() };
        reader.read(step);
        sections.extend(reader.sections.into_iter().map(|(function, rules)| Section {
            heading: vec![Piece::Literal(function.into())],
            remark: REMARK,
            rules,
        }));
    }
    Ok(sections)
}

fn name(expression: &Expr) -> Option<&str> {
    if let Kind::Name(name) = &expression.ungrouped().kind { Some(name) } else { None }
}

fn call(expression: &Expr) -> Option<(&str, &[Expr])> {
    let Kind::Apply(function, arguments) = &expression.ungrouped().kind else { return None };
    Some((name(function)?, arguments))
}

impl<'a> Reader<'a, '_> {
    fn read(&mut self, step: &'a str) {
        let Some((file, Definition { parameters, .. })) = self.terms.definition(step) else {
            return;
        };
        let [state, _] = &parameters[..] else { return };
        let mut scope = Scope::new(file);
        let (state, term) = (self.terms.pattern(state, &mut scope), variable("term"));
        let arguments = vec![state.clone(), term.clone()];
        let (premises, calls) = (Vec::new(), Vec::new());
        self.enter(step, arguments, Path { scope, premises, state, term, calls, section: step });
    }

    fn enter(&mut self, function: &'a str, arguments: Vec<Data>, mut path: Path<'a>) {
        let Some((file, definition)) = self.terms.definition(function) else { return };
        if path.calls.len() < DEEPEST && !path.calls.contains(&function) {
            path.calls.push(function);
            path.scope = Scope::new(file);
            for (parameter, argument) in definition.parameters.iter().zip(arguments) {
                self.bind(parameter, argument, &mut path);
            }
            self.follow(&definition.body, path);
        }
    }

    /// A name stands for the value. Any other pattern says more of the state or the term, or else
    /// is a premise.
    fn bind(&mut self, pattern: &'a Expr, value: Data, path: &mut Path<'a>) {
        if let Some(name) = name(pattern) {
            return path.scope.bind(name, value);
        }
        let shape = self.terms.pattern(pattern, &mut path.scope);
        self.equate(value, shape, path);
    }

    fn equate(&mut self, value: Data, shape: Data, path: &mut Path<'a>) {
        if terms::is_wildcard(&shape) {
            return;
        }
        if value == path.term || value == path.state {
            path.scope.replace(&value, &shape);
            if value == path.term {
                self.terms.note_place(&shape);
                (path.term, path.section) = (shape, path.calls.last().unwrap_or(&""));
            } else {
                path.state = shape;
            }
        } else {
            path.premises.push(format!(
                "{} = {}",
                self.terms.show(&value),
                self.terms.show(&shape)
            ));
        }
    }

    fn follow(&mut self, expression: &'a Expr, mut path: Path<'a>) {
        match &expression.ungrouped().kind {
            Kind::Sequence(steps) if let Some((last, earlier)) = steps.split_last() => {
                path.premises.extend(earlier.iter().map(|it| self.terms.formula(it, &path.scope)));
                self.follow(last, path);
            }
            Kind::Let(bindings, body) => {
                for binding in bindings.iter().filter(|it| it.parameters.is_empty()) {
                    let value = self.terms.value(&binding.body, &path.scope);
                    match name(&binding.pattern).filter(|_| matches!(value, Data::Text(_))) {
                        Some(_) => {
                            let named = self.terms.pattern(&binding.pattern, &mut path.scope);
                            let sides = [&named, &value].map(|it| self.terms.show(it));
                            path.premises.push(sides.join(" = "));
                        }
                        None => self.bind(&binding.pattern, value, &mut path),
                    }
                }
                self.follow(body, path);
            }
            Kind::If(parts) => {
                let [test, yes, no] = &**parts;
                let test = self.terms.formula(test, &path.scope);
                for (branch, premise) in [(yes, test.clone()), (no, format!("¬({test})"))] {
                    let mut path = path.clone();
                    path.premises.push(premise);
                    self.follow(branch, path);
                }
            }
            Kind::Case(cases) => {
                let subject = self.terms.value(&cases.subject, &path.scope);
                for (head, body) in &cases.arms {
                    let (mut path, (pattern, guards)) = (path.clone(), terms::guarded(head));
                    let shape = self.terms.head(pattern, &mut path.scope);
                    self.equate(subject.clone(), shape, &mut path);
                    path.premises
                        .extend(guards.iter().map(|it| self.terms.formula(it, &path.scope)));
                    self.follow(body, path);
                }
                if call(&cases.subject).is_some() {
                    path.premises.push(self.terms.show(&subject));
                }
                cases.default.iter().for_each(|default| self.follow(default, path.clone()));
            }
            Kind::List(verdicts) => verdicts.iter().for_each(|it| self.follow(it, path.clone())),
            _ => call(expression).into_iter().for_each(|it| self.follow_call(it, path.clone())),
        }
    }

    fn follow_call(&mut self, (function, arguments): (&'a str, &'a [Expr]), mut path: Path<'a>) {
        let mut values =
            Vec::from_iter(arguments.iter().map(|it| self.terms.value(it, &path.scope)));
        match (function, &values[..], arguments.last().map(|it| &it.ungrouped().kind)) {
            ("either", [_], _) => self.follow(&arguments[0], path),
            ("by", [name, state, term], _) => self.conclude(name, state, term, path),
            ("inside", [name, Data::Integer(index)], _) => {
                let mut result = path.term.clone();
                let Some(part) = terms::part(&mut result, *index) else { return };
                let (before, state) = (part.clone(), primed(&path.state));
                *part = primed(part);
                // That the part can take a step says all that a test of it does.
                let alone = format!("({})", self.terms.show(&before));
                path.premises
                    .retain(|it| !(it.ends_with(&alone) && it.matches(super::OPEN).count() == 1));
                path.premises.push(self.transition([&path.state, &before, &state, part]));
                self.conclude(name, &state, &result, path);
            }
            // What comes next is given as a function, so the call is a premise.
            (_, _, Some(Kind::Lambda(parameters, body))) => {
                values.pop();
                let mut results = Vec::new();
                for name in parameters.iter().filter_map(name) {
                    results.push(primed(&variable(name)));
                    path.scope.bind(name, primed(&variable(name)));
                }
                let sides = [Data::List(results), self.terms.applied(function, &values)];
                path.premises.push(sides.map(|it| self.terms.show(&it)).join(" = "));
                self.follow(body, path);
            }
            _ => self.enter(function, values, path),
        }
    }

    fn transition(&mut self, parts: [&Data; 4]) -> String {
        let [state, term, next, result] = parts.map(|it| self.terms.show(it));
        format!("⟨{state}, {term}⟩ ⟶ ⟨{next}, {result}⟩")
    }

    fn conclude(&mut self, name: &Data, state: &Data, term: &Data, path: Path<'a>) {
        let name = terms::plain(&super::string(name));
        let conclusion = self.transition([&path.state, &path.term, state, term]);
        let mut texts = tidied([vec![conclusion], path.premises].concat()).into_iter();
        let conclusion = pieces(&texts.next().unwrap_or_default());
        let rule = Inference { name, premises: texts.map(|it| pieces(&it)).collect(), conclusion };
        match self.sections.iter_mut().find(|(function, _)| *function == path.section) {
            _ if rule.name.is_empty() => {}
            Some((_, rules)) if rules.contains(&rule) => {}
            Some((_, rules)) => rules.push(rule),
            None => self.sections.push((path.section, vec![rule])),
        }
    }
}
