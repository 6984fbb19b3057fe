//! The grammar of Navel. One token of lookahead always decides, so reading takes linear time.

mod forms;
mod operators;
mod rule;

use std::ops::Range;

use chumsky::input::{InputRef, MappedInput};
use chumsky::inspector::SimpleState;
use chumsky::prelude::*;
use navel_core::{Diagnostic, Source};

use crate::Token::{self, *};
use crate::ast::{self, Definition, Expr, Item, ItemKind, Kind};
use crate::error::Unexpected;
use crate::literal::unquote;

const MOST_DEPTH: u32 = 25_000;

type Tokens<'a> = MappedInput<'a, Token, Range<usize>, &'a [(Token, Range<usize>)]>;
type Extra = extra::Full<Unexpected, SimpleState<State>, ()>;
type Reader<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Extra>;

struct State {
    depth: u32,
    /// As [`Source::is_binary`].
    is_binary: bool,
}

/// Reads a file, or gives its first syntax error.
pub fn parse(source: &Source) -> Result<Vec<Item>, Box<Diagnostic>> {
    parse_or_locate(source).map_err(|(error, _)| error)
}

/// Reads only these parts of a file, each of which is whole items.
pub fn parse_parts(source: &Source, parts: &[Range<usize>]) -> Result<Vec<Item>, Box<Diagnostic>> {
    read(source, parts).map_err(|(error, _)| error)
}

/// An error comes with whether it is at the end of the text.
pub(crate) fn parse_or_locate(source: &Source) -> Result<Vec<Item>, (Box<Diagnostic>, bool)> {
    read(source, std::slice::from_ref(&(0..source.bytes().len())))
}

fn read(source: &Source, parts: &[Range<usize>]) -> Result<Vec<Item>, (Box<Diagnostic>, bool)> {
    source.check_length().map_err(|mut it| (Box::new(it.diagnostics.remove(0)), false))?;
    let text = std::str::from_utf8(source.bytes()).map_err(|error| {
        let place = source.at(error.valid_up_to()..error.valid_up_to() + 1);
        (Box::new(Diagnostic::error("this is not UTF-8 text").at(place)), false)
    })?;
    let mut tokens = Vec::new();
    for part in parts {
        let own =
            crate::tokens(&text[part.clone()]).into_iter().filter(|(token, _)| *token != Comment);
        tokens.extend(
            own.map(|(token, span)| (token, part.start + span.start..part.start + span.end)),
        );
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    let input = tokens.as_slice().split_token_span(end..end);
    let outcome = file(text)
        .parse_with_state(
            input,
            &mut SimpleState(State { depth: 0, is_binary: source.is_binary() }),
        )
        .into_result();
    outcome
        .map_err(|errors| (Box::new(errors[0].explain(source, &tokens)), errors[0].start() >= end))
}

fn file(text: &str) -> Reader<'_, Vec<Item>> {
    let expression = operators::expression(text);
    // `private`, `import` and `include` are not reserved: only their place makes them special.
    let word = move |word: &'static str| {
        just(Name).to_span().filter(move |span: &Range<usize>| text[span.clone()] == *word)
    };
    let definition = (word("private").or_not().then_ignore(just(Def)))
        .then(name(text))
        .then(pattern(text).repeated().collect())
        .then(just(Equal).ignore_then(expression.clone()))
        .map(|(((private, name), parameters), body)| {
            ItemKind::Definition(Definition { private: private.is_some(), name, parameters, body })
        });
    let statement = expression
        .map(|expression| as_use(&expression).unwrap_or(ItemKind::Expression(expression)));
    let item = definition.or(statement).then_ignore(just(Semicolon));
    item.map_with(|kind, extra| Item { kind, span: extra.span().into() })
        .repeated()
        .collect()
        .boxed()
}

fn as_use(expression: &Expr) -> Option<ItemKind> {
    let Kind::Apply(function, arguments) = &expression.kind else { return None };
    let (Kind::Name(word), [Expr { kind: Kind::Text(path), span }]) =
        (&function.kind, &arguments[..])
    else {
        return None;
    };
    let path = ast::Path { bytes: path.clone(), span: *span };
    (word == "import" || word == "include")
        .then(|| ItemKind::Use { path, shared: word == "include" })
}

fn written<'a>(text: &'a str, token: Token) -> impl Parser<'a, Tokens<'a>, &'a str, Extra> + Clone {
    just(token).to_span().map(move |span: Range<usize>| &text[span])
}

fn name<'a>(text: &'a str) -> impl Parser<'a, Tokens<'a>, ast::Name, Extra> + Clone {
    just(Name).to_span().map(move |span| name_at(text, span))
}

fn name_at(text: &str, span: Range<usize>) -> ast::Name {
    ast::Name { text: text[span.clone()].into(), span: span.into() }
}

/// A tag may be a reserved word.
fn tag<'a>(text: &'a str) -> impl Parser<'a, Tokens<'a>, ast::Name, Extra> + Clone {
    let keyword = any().filter(|token: &Token| token.is_keyword());
    name(text).or(keyword.to_span().map(move |span| name_at(text, span)))
}

fn quoted<'a>(text: &'a str, token: Token) -> impl Parser<'a, Tokens<'a>, Vec<u8>, Extra> + Clone {
    let spans = just::<_, Tokens<'a>, Extra>(token).to_span();
    spans.validate(move |span: Range<usize>, extra, errors| {
        unquote(&text[span.clone()], extra.state().is_binary).unwrap_or_else(|bad| {
            let message = r#"unknown escape; there are \n \t \r \0 \\ \" \' \xHH and \u{H…}"#;
            errors.emit(Unexpected::saying(message, span.start + bad.start..span.start + bad.end));
            vec![b'?']
        })
    })
}

fn located<'a>(kind: impl Parser<'a, Tokens<'a>, Kind, Extra> + 'a) -> Reader<'a, Expr> {
    kind.map_with(|kind, extra| Expr { kind, span: extra.span().into() }).boxed()
}

/// Refuses to nest `reader` beyond the limit.
fn shallow<'a, T: 'a>(reader: impl Parser<'a, Tokens<'a>, T, Extra> + 'a) -> Reader<'a, T> {
    custom(move |input: &mut InputRef<'a, '_, Tokens<'a>, Extra>| {
        if input.state().depth >= MOST_DEPTH {
            let start = input.cursor();
            input.skip();
            return Err(Unexpected::saying("this is nested too deeply", input.span_since(&start)));
        }
        input.state().depth += 1;
        let outcome = input.parse(&reader);
        input.state().depth -= 1;
        outcome
    })
    .boxed()
}

/// `a:b:c` and `a:b:`, or just `a`.
fn pairs<'a>(operand: Reader<'a, Expr>) -> Reader<'a, Expr> {
    let more = just(Colon).ignore_then(operand.clone()).repeated().collect::<Vec<_>>();
    (operand.then(more).then(just(Colon).or_not()))
        .map_with(|((first, mut all), colon), extra| {
            if all.is_empty() && colon.is_none() {
                return first;
            }
            all.insert(0, first);
            let tail = if colon.is_some() { None } else { all.pop().map(Box::new) };
            Expr { kind: Kind::Pairs(all, tail), span: extra.span().into() }
        })
        .boxed()
}

/// What follows the first item of `(a,)` or `(a, b, c)`.
fn later_items<'a>(item: Reader<'a, Expr>) -> Reader<'a, Vec<Expr>> {
    just(Comma).ignore_then(item.separated_by(just(Comma)).allow_trailing().collect()).boxed()
}

fn field<'a>(text: &'a str, content: Reader<'a, Expr>) -> Reader<'a, Kind> {
    let field = tag(text).then(content).delimited_by(just(OpenSquare), just(CloseSquare));
    field.map(|(tag, content)| Kind::Field(tag, Box::new(content))).boxed()
}

fn pattern(text: &str) -> Reader<'_, Expr> {
    recursive(|pattern| {
        let pattern = shallow(pattern);
        let group =
            pattern.clone().then(later_items(pattern.clone()).or_not()).map(|parts| match parts {
                (first, Some(items)) => Kind::List([first].into_iter().chain(items).collect()),
                (only, None) => Kind::Group(Box::new(only)),
            });
        let group = group.or_not().delimited_by(just(OpenRound), just(CloseRound));
        pairs(located(choice((
            written(text, Name).map(|name| Kind::Name(name.into())),
            group.map(|kind| kind.unwrap_or(Kind::Nil)),
            field(text, pattern),
        ))))
    })
    .boxed()
}
