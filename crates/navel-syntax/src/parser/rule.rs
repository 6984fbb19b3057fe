//! What stands in braces.

use std::ops::Range;

use chumsky::prelude::*;

use super::forms::group;
use super::{Reader, located, name_at, quoted, shallow, written};
use crate::Token::{self, *};
use crate::ast::{self, Expr, Part, PartKind, RuleOption, Span};

pub fn rule<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Reader<'a, ast::Rule> {
    let inline = located(group(expression));
    recursive(|rule| {
        let part = |kind, span: Range<usize>| Part { kind, span: span.into() };
        let plain = choice((
            written(text, Name).map(|name| PartKind::Name(name.into())),
            quoted(text, Text).map(|text| PartKind::Text { text, keyword: false }),
            quoted(text, Quoted).map(|text| PartKind::Text { text, keyword: true }),
            written(text, Class).or(written(text, Dot)).map(|class| PartKind::Class(class.into())),
            inline.map(PartKind::Inline),
            rule.map(PartKind::Rule),
        ));
        let plain = plain.map_with(move |kind, extra| part(kind, extra.span())).boxed();
        let binder = just(Binder)
            .to_span()
            .map(move |span: Range<usize>| name_at(text, span.start + 1..span.end));
        let bound = (binder.then(just(Colon).ignore_then(plain.clone()).or_not())).map_with(
            move |(name, inner), extra| {
                part(PartKind::Bind(name, inner.map(Box::new)), extra.span())
            },
        );
        let times =
            one_of_table(&[(Star, (true, true)), (Plus, (false, true)), (Question, (true, false))]);
        let repeated =
            plain.or(bound).then(times.or_not()).map_with(move |(inner, times), extra| {
                let Some((optional, many)) = times else { return inner };
                part(PartKind::Repeat { part: Box::new(inner), optional, many }, extra.span())
            });
        let ahead = one_of_table(&[(Ampersand, true), (Bang, false)]).or_not().then(repeated);
        let ahead = ahead.map_with(move |(wanted, inner), extra| {
            let Some(wanted) = wanted else { return inner };
            part(PartKind::Ahead { part: Box::new(inner), wanted }, extra.span())
        });
        let option = ahead.repeated().collect::<Vec<Part>>().map_with(|parts, extra| {
            let nowhere = Span::from(extra.span().start..extra.span().start);
            let span = parts.first().zip(parts.last()).map_or(nowhere, |(a, z)| a.span.to(z.span));
            RuleOption { parts, span }
        });
        let options = shallow(option.separated_by(just(Bar)).at_least(1).collect());
        (options.delimited_by(just(OpenBrace), just(CloseBrace)))
            .map_with(|options, extra| ast::Rule { options, span: extra.span().into() })
    })
    .boxed()
}

fn one_of_table<'a, T: Copy + 'a>(table: &'static [(Token, T)]) -> Reader<'a, T> {
    choice(table.iter().map(|&(token, meaning)| just(token).to(meaning)).collect::<Vec<_>>())
        .boxed()
}
