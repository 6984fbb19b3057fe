//! Patterns: in parameters and `let`, and in the arms of `case`.

use navel_syntax::ast::{Binary, Cases, Expr, Kind, Span};
use navel_syntax::deeper;

use super::{Ir, Lowering, Outcome, Steps};
use crate::ir::{Place, Var};
use crate::primitive::Primitive;

/// The names that a parameter or the left side of a binding gives values to.
pub fn names(pattern: &Expr) -> Vec<(&str, Span)> {
    let names = pattern.descendants().filter_map(|part| match &part.kind {
        Kind::Name(name) if name != "_" => Some((name.as_str(), part.span)),
        _ => None,
    });
    names.collect()
}

fn is_wildcard(pattern: &Expr) -> bool {
    matches!(&pattern.ungrouped().kind, Kind::Name(name) if name == "_")
}

/// Whether the head of an arm takes its subject apart, as opposed to being a value to compare.
fn is_open(pattern: &Expr) -> bool {
    deeper(|| match &pattern.kind {
        Kind::Binder(_) => true,
        Kind::Group(_) | Kind::Pairs(..) | Kind::List(_) | Kind::Field(..) => {
            pattern.children().into_iter().any(is_open)
        }
        _ => is_wildcard(pattern),
    })
}

/// The pattern of an arm, and the conditions that follow it after `&`.
fn guarded(head: &Expr) -> (&Expr, Vec<&Expr>) {
    let (mut pattern, mut guards) = (head, Vec::new());
    while let Kind::Binary(Binary::And, left, right) = &pattern.kind {
        guards.insert(0, &**right);
        pattern = left;
    }
    // Otherwise `a & b` is a value to compare with, as in the paper.
    let is_no_boolean = matches!(
        pattern.kind,
        Kind::Nil
            | Kind::Text(_)
            | Kind::Integer(_)
            | Kind::Float(_)
            | Kind::Character(_)
            | Kind::Field(..)
            | Kind::Pairs(..)
            | Kind::List(_)
    );
    if is_open(pattern) || is_no_boolean { (pattern, guards) } else { (head, Vec::new()) }
}

fn both(first: Ir, second: Ir, site: Place) -> Ir {
    Ir::choose(first, second, Ir::FALSE, site)
}

impl<'a> Lowering<'a> {
    /// Takes apart the value in `variable`, which must fit, and binds the names of `pattern`.
    pub(super) fn bind(&mut self, pattern: &'a Expr, variable: Var, steps: &mut Steps) {
        self.destructure(pattern, variable, false, steps);
    }

    /// In an arm only `?name` binds, and the value is already known to fit.
    fn destructure(&mut self, pattern: &'a Expr, variable: Var, in_arm: bool, steps: &mut Steps) {
        if is_wildcard(pattern) || in_arm && !is_open(pattern) {
            return;
        }
        let span = pattern.span;
        deeper(|| match &pattern.kind {
            Kind::Name(name) => self.scope.bind(name, span, variable),
            Kind::Binder(name) => {
                self.scope.bind(name, Span { start: span.start + 1, ..span }, variable)
            }
            Kind::Group(inner) => self.destructure(inner, variable, in_arm, steps),
            Kind::Field(tag, content) => {
                if !in_arm {
                    let tag = self.tag(tag);
                    let test = self.operate(Primitive::HasTag, [Ir::local(variable), tag], span);
                    self.require(test, variable, span, steps);
                }
                let inner = self.project(Primitive::Content, variable, pattern, steps);
                self.destructure(content, inner, in_arm, steps);
            }
            _ if let Some((heads, tail)) = pattern.as_list() => {
                let mut rest = variable;
                for (index, head) in heads.iter().enumerate() {
                    if !is_wildcard(head) {
                        let first = self.project(Primitive::Head, rest, pattern, steps);
                        self.destructure(head, first, in_arm, steps);
                    }
                    if index + 1 < heads.len() || !tail.is_some_and(is_wildcard) {
                        rest = self.project(Primitive::Tail, rest, pattern, steps);
                    } else if is_wildcard(head) && !in_arm {
                        let test = self.operate(Primitive::IsPair, [Ir::local(rest)], span);
                        self.require(test, rest, span, steps);
                    }
                }
                match tail {
                    Some(tail) => self.destructure(tail, rest, in_arm, steps),
                    None if in_arm => {}
                    None => self.require_nil(rest, variable, span, steps),
                }
            }
            _ => self.require_nil(variable, variable, span, steps),
        });
    }

    fn project(
        &mut self,
        operation: Primitive,
        whole: Var,
        pattern: &Expr,
        steps: &mut Steps,
    ) -> Var {
        let (part, site) = (self.scope.variable(), self.site_of(pattern.span, Some(pattern)));
        steps.push((Some(part), Ir::Operate(operation, vec![Ir::local(whole)], site)));
        part
    }

    fn require_nil(&mut self, part: Var, whole: Var, span: Span, steps: &mut Steps) {
        let test = self.operate(Primitive::Equal, [Ir::local(part), Ir::NIL], span);
        self.require(test, whole, span, steps);
    }

    fn require(&mut self, test: Ir, whole: Var, span: Span, steps: &mut Steps) {
        let misfit = self.operate(Primitive::Misfit, [Ir::local(whole)], span);
        steps.push((None, Ir::choose(test, Ir::NIL, misfit, Place::NOWHERE)));
    }

    /// Whether the value in `variable` fits the pattern of an arm.
    fn fits(&mut self, pattern: &'a Expr, variable: Var) -> Outcome {
        let (span, subject, nowhere) = (pattern.span, Ir::local(variable), Place::NOWHERE);
        if !is_open(pattern) {
            let value = self.expression(pattern)?;
            return Ok(self.operate(Primitive::Equal, [subject, value], span));
        }
        deeper(|| match &pattern.kind {
            Kind::Group(inner) => self.fits(inner, variable),
            Kind::Field(tag, content) => {
                let tag = self.tag(tag);
                let tagged = self.operate(Primitive::HasTag, [subject, tag], span);
                Ok(both(tagged, self.part_fits(content, Primitive::Content, variable)?, nowhere))
            }
            _ if let Some((heads, tail)) = pattern.as_list() => {
                self.list_fits(heads, tail, variable, pattern)
            }
            _ => Ok(Ir::TRUE),
        })
    }

    fn part_fits(&mut self, pattern: &'a Expr, operation: Primitive, whole: Var) -> Outcome {
        if is_wildcard(pattern) || matches!(pattern.ungrouped().kind, Kind::Binder(_)) {
            return Ok(Ir::TRUE);
        }
        let mut steps = Steps::new();
        let part = self.project(operation, whole, pattern, &mut steps);
        Ok(Ir::block(steps, self.fits(pattern, part)?))
    }

    fn list_fits(
        &mut self,
        heads: &'a [Expr],
        tail: Option<&'a Expr>,
        list: Var,
        pattern: &Expr,
    ) -> Outcome {
        let span = pattern.span;
        let Some((head, others)) = heads.split_first() else {
            return Ok(self.operate(Primitive::Equal, [Ir::local(list), Ir::NIL], span));
        };
        let is_pair = self.operate(Primitive::IsPair, [Ir::local(list)], span);
        let first = self.part_fits(head, Primitive::Head, list)?;
        let rest = match (others, tail) {
            ([], Some(tail)) => self.part_fits(tail, Primitive::Tail, list)?,
            _ => {
                let mut steps = Steps::new();
                let rest = self.project(Primitive::Tail, list, pattern, &mut steps);
                Ir::block(steps, deeper(|| self.list_fits(others, tail, rest, pattern))?)
            }
        };
        Ok(both(is_pair, both(first, rest, Place::NOWHERE), Place::NOWHERE))
    }

    /// `lower`, with the variables of the pattern of an arm bound.
    fn in_arm(
        &mut self,
        pattern: &'a Expr,
        subject: Var,
        lower: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let (mark, mut steps) = (self.scope.mark(), Steps::new());
        self.destructure(pattern, subject, true, &mut steps);
        let result = lower(self)?;
        self.scope.rewind(mark);
        Ok(Ir::block(steps, result))
    }

    pub(super) fn case(&mut self, cases: &'a Cases) -> Outcome {
        let (value, subject) = (self.expression(&cases.subject)?, self.scope.variable());
        let mut arms = Vec::new();
        for (head, body) in &cases.arms {
            let (pattern, guards) = guarded(head);
            let mut test = self.fits(pattern, subject)?;
            let mut site = Place::NOWHERE;
            for guard in guards {
                test =
                    both(test, self.in_arm(pattern, subject, |this| this.expression(guard))?, site);
                site = self.site(guard.span);
            }
            let body = self.in_arm(pattern, subject, |this| this.arm_body(head.span, body))?;
            arms.push((test, body, site));
        }
        let otherwise = self.otherwise(cases, subject)?;
        let choice = arms
            .into_iter()
            .rfold(otherwise, |no, (test, yes, site)| Ir::choose(test, yes, no, site));
        Ok(Ir::block(vec![(Some(subject), value)], choice))
    }

    /// The body of an arm, which says that it has been reached if coverage is being measured.
    pub(super) fn arm_body(&mut self, head: Span, body: &'a Expr) -> Outcome {
        let mut steps = Steps::new();
        if self.file.marks_arms {
            let site = Ir::count(self.site(head).site.0 as usize);
            steps.push((None, self.operate(Primitive::Reached, [site], head)));
        }
        Ok(Ir::block(steps, self.expression(body)?))
    }

    pub(super) fn otherwise(&mut self, cases: &'a Cases, subject: Var) -> Outcome {
        match &cases.default {
            Some(default) => self.arm_body(default.span, default),
            None => Ok(self.operate(Primitive::NoArm, [Ir::local(subject)], cases.subject.span)),
        }
    }
}
