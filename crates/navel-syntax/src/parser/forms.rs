//! The operands of an expression, each with the token that starts it.

use chumsky::prelude::*;
use navel_core::engine::text;

use super::rule::rule;
use super::{Reader, field, later_items, located, pattern, quoted, written};
use crate::Token::{self, *};
use crate::ast::{Binary, Binding, Cases, Expr, Kind};
use crate::error::{NOT_A_CHARACTER, Unexpected};

pub type Forms<'a> = Vec<(Token, Reader<'a, Expr>)>;

pub fn atoms<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Forms<'a> {
    let character = quoted(text, Quoted).validate(|bytes, extra, errors| {
        if text::chars(&bytes).count() != 1 {
            errors.emit(Unexpected::saying(NOT_A_CHARACTER, extra.span()));
        }
        Kind::Character(text::chars(&bytes).next().unwrap_or(0))
    });
    let boolean = |token| located(just(token).map(|token| Kind::Boolean(token == True)));
    vec![
        (Name, located(written(text, Name).map(|name| Kind::Name(name.into())))),
        (OpenRound, located(group(expression))),
        (Text, located(quoted(text, Text).map(Kind::Text))),
        (Integer, located(written(text, Integer).map(|digits| Kind::Integer(digits.into())))),
        (OpenBrace, located(rule(text, expression).map(Kind::Rule))),
        (OpenSquare, located(field(text, expression.clone()))),
        (Binder, located(written(text, Binder).map(|binder| Kind::Binder(binder[1..].into())))),
        (Float, located(written(text, Float).map(|digits| Kind::Float(digits.into())))),
        (Quoted, located(character)),
        (True, boolean(True)),
        (False, boolean(False)),
    ]
}

/// What stands in round brackets: nothing, steps, or a list.
pub fn group<'a>(expression: &Reader<'a, Expr>) -> Reader<'a, Kind> {
    let later_steps = just(Semicolon).ignore_then(expression.clone()).repeated().collect();
    let rest = later_items(expression.clone()).map(Ok).or(later_steps.map(Err));
    let group = expression.clone().then(rest).or_not();
    let kind = |(first, rest): (Expr, Result<Vec<Expr>, Vec<Expr>>)| match rest {
        Ok(items) => Some(Kind::List([first].into_iter().chain(items).collect())),
        Err(steps) => {
            Some(Kind::Group(sequence([first].into_iter().chain(steps).collect())?.into()))
        }
    };
    (group.delimited_by(just(OpenRound), just(CloseRound)))
        .map(move |parts| parts.and_then(kind).unwrap_or(Kind::Nil))
        .boxed()
}

/// Joins steps, letting one that starts with `let` or `lam` reach over the later ones.
fn sequence(steps: Vec<Expr>) -> Option<Expr> {
    fn join(mut reversed: Vec<Expr>) -> Option<Expr> {
        reversed.reverse();
        let span = reversed.first()?.span.to(reversed.last()?.span);
        if reversed.len() == 1 {
            reversed.pop()
        } else {
            Some(Expr { kind: Kind::Sequence(reversed), span })
        }
    }
    let mut later: Vec<Expr> = Vec::new();
    for mut step in steps.into_iter().rev() {
        if let Some(last) = later.first().map(|last| last.span)
            && matches!(step.kind, Kind::Let(..) | Kind::Lambda(..))
        {
            let mut innermost = &mut step;
            while matches!(innermost.kind, Kind::Let(..) | Kind::Lambda(..)) {
                innermost.span = innermost.span.to(last);
                let (Kind::Let(_, body) | Kind::Lambda(_, body)) = &mut innermost.kind else {
                    return None;
                };
                innermost = body;
            }
            later.push(std::mem::replace(innermost, Expr { kind: Kind::Nil, span: last }));
            *innermost = join(std::mem::take(&mut later))?;
        }
        later.push(step);
    }
    join(later)
}

/// The forms that reach as far right as they can.
pub fn open_ended<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Forms<'a> {
    let after = |token| just(token).ignore_then(expression.clone());
    let pattern = pattern(text);
    let lambda =
        just(Lam).ignore_then(pattern.clone().repeated().at_least(1).collect()).then(after(Dot));
    let binding = pattern.clone().then(pattern.repeated().collect::<Vec<_>>()).then(after(Equal));
    let binding = binding.validate(|((pattern, parameters), body), _, errors| {
        if !parameters.is_empty() && !matches!(pattern.kind, Kind::Name(_)) {
            errors.emit(Unexpected::saying("a function needs a plain name", pattern.span.range()));
        }
        Binding { pattern, parameters, body }
    });
    let bindings = just(Let).ignore_then(binding.separated_by(just(And)).at_least(1).collect());
    let conditional = after(If).then(after(Then)).then(after(Else));
    vec![
        (Lam, located(lambda.map(|(parameters, body)| Kind::Lambda(parameters, Box::new(body))))),
        (If, located(conditional.map(|((a, b), c)| Kind::If(Box::new([a, b, c]))))),
        (Let, located(bindings.then(after(In)).map(|(all, body)| Kind::Let(all, Box::new(body))))),
        (Case, located(just(Case).ignore_then(cases(expression)).map(Kind::Case))),
        (Rule, located(just(Rule).ignore_then(cases(expression)).map(Kind::RuleOf))),
    ]
}

/// `subject of a -> b, …, default`. The default ends the list, so that cases can nest.
fn cases<'a>(expression: &Reader<'a, Expr>) -> Reader<'a, Box<Cases>> {
    let arm = expression.clone().then(just(Arrow).ignore_then(expression.clone()).or_not());
    let arms = custom(move |input| {
        let mut arms = Vec::new();
        loop {
            match input.parse(&arm)? {
                (pattern, Some(body)) => arms.push((with_guards_apart(pattern), body)),
                (default, None) => return Ok((arms, Some(default))),
            }
            if input.peek() != Some(Comma) {
                return Ok((arms, None));
            }
            input.skip();
        }
    });
    let cases = expression.clone().then_ignore(just(Of)).then(arms);
    cases.map(|(subject, (arms, default))| Box::new(Cases { subject, arms, default })).boxed()
}

/// In the head of an arm, `&` binds more loosely than a call: `?n & f n & g n` has been read as
/// `(?n & f) (n & g) n`, and becomes `?n & (f n) & (g n)`.
fn with_guards_apart(mut head: Expr) -> Expr {
    let Kind::Apply(function, arguments) = &mut head.kind else { return head };
    if !matches!(function.kind, Kind::Binary(Binary::And, ..)) {
        return head;
    }
    let taken = |part: &mut Expr| Expr {
        kind: std::mem::replace(&mut part.kind, Kind::Nil),
        span: part.span,
    };
    let mut calls: Vec<Vec<Expr>> = vec![Vec::new()];
    for mut word in [&mut **function].into_iter().chain(arguments).map(taken) {
        let mut later = Vec::new();
        while let Kind::Binary(Binary::And, left, right) = &mut word.kind {
            later.push(vec![taken(right)]);
            word = taken(left);
        }
        if let Some(call) = calls.last_mut() {
            call.push(word);
        }
        calls.extend(later.into_iter().rev());
    }
    let call = |mut words: Vec<Expr>| {
        let function = words.remove(0);
        let Some(last) = words.last() else { return function };
        Expr { span: function.span.to(last.span), kind: Kind::Apply(function.into(), words) }
    };
    let both = |left: Expr, right: Expr| Expr {
        span: left.span.to(right.span),
        kind: Kind::Binary(Binary::And, left.into(), right.into()),
    };
    calls.into_iter().map(call).reduce(both).unwrap_or(head)
}
