//! The grammar of Navel. One token of lookahead always decides, so reading takes linear time.

use std::ops::Range;

use chumsky::input::{InputRef, MappedInput};
use chumsky::inspector::SimpleState;
use chumsky::prelude::*;
use navel_core::engine::text;
use navel_core::{Diagnostic, Source};

use crate::Token::{self, *};
use crate::ast::{
    self, Binary, Binding, Cases, Definition, Expr, Item, ItemKind, Kind, Part, PartKind, Prefix,
    RuleOption, Span,
};
use crate::error::Unexpected;
use crate::literal::unquote;

const MOST_DEPTH: u32 = 25_000;

type Tokens<'a> = MappedInput<'a, Token, Range<usize>, &'a [(Token, Range<usize>)]>;
/// The state is the depth of nesting.
type Extra = extra::Full<Unexpected, SimpleState<u32>, ()>;
type Reader<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Extra>;

/// Reads a file, or gives its first syntax error.
pub fn parse(source: &Source) -> Result<Vec<Item>, Box<Diagnostic>> {
    parse_or_locate(source).map_err(|(error, _)| error)
}

/// An error comes with whether it is at the end of the text.
pub(crate) fn parse_or_locate(source: &Source) -> Result<Vec<Item>, (Box<Diagnostic>, bool)> {
    let text = std::str::from_utf8(source.bytes()).map_err(|error| {
        let place = source.at(error.valid_up_to()..error.valid_up_to() + 1);
        (Box::new(Diagnostic::error("this is not UTF-8 text").at(place)), false)
    })?;
    let mut tokens = crate::tokens(text);
    tokens.retain(|(token, _)| *token != Comment);
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    let input = tokens.as_slice().split_token_span(end..end);
    let outcome = file(text).parse_with_state(input, &mut SimpleState(0)).into_result();
    outcome
        .map_err(|errors| (Box::new(errors[0].explain(source, &tokens)), errors[0].start() >= end))
}

fn file(text: &str) -> Reader<'_, Vec<Item>> {
    let expression = expression(text);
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
    let path = ast::Name { text: String::from_utf8_lossy(path).into_owned(), span: *span };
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
    just(token).to_span().validate(move |span: Range<usize>, _, errors| {
        unquote(&text[span.clone()]).unwrap_or_else(|bad| {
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
        if input.state().0 >= MOST_DEPTH {
            let start = input.cursor();
            input.skip();
            return Err(Unexpected::saying("this is nested too deeply", input.span_since(&start)));
        }
        input.state().0 += 1;
        let outcome = input.parse(&reader);
        input.state().0 -= 1;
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

fn field<'a>(text: &'a str, content: Reader<'a, Expr>) -> Reader<'a, Kind> {
    let field = tag(text).then(content).delimited_by(just(OpenSquare), just(CloseSquare));
    field.map(|(tag, content)| Kind::Field(tag, Box::new(content))).boxed()
}

fn pattern(text: &str) -> Reader<'_, Expr> {
    recursive(|pattern| {
        let pattern = shallow(pattern);
        let group = pattern.clone().or_not().delimited_by(just(OpenRound), just(CloseRound));
        pairs(located(choice((
            written(text, Name).map(|name| Kind::Name(name.into())),
            group.map(|inner| inner.map_or(Kind::Nil, |inner| Kind::Group(Box::new(inner)))),
            field(text, pattern),
        ))))
    })
    .boxed()
}

fn expression(text: &str) -> Reader<'_, Expr> {
    recursive(|expression| {
        let expression = shallow(expression);
        let mut level = prefixed(text, &expression);
        level = infix(
            level,
            &[(Star, Binary::Multiply), (Slash, Binary::Divide), (Percent, Binary::Remainder)],
        );
        level = pairs(infix(level, &[(Plus, Binary::Add), (Minus, Binary::Subtract)]));
        level = infix(
            level,
            &[
                (Equal, Binary::Equal),
                (NotEqual, Binary::NotEqual),
                (Less, Binary::Less),
                (LessEqual, Binary::LessEqual),
                (Greater, Binary::Greater),
                (GreaterEqual, Binary::GreaterEqual),
            ],
        );
        level = infix(infix(level, &[(Ampersand, Binary::And)]), &[(Bar, Binary::Or)]);
        level.clone().then(level.repeated().collect::<Vec<_>>()).map(|(function, arguments)| {
            let Some(last) = arguments.last() else { return function };
            Expr {
                span: function.span.to(last.span),
                kind: Kind::Apply(Box::new(function), arguments),
            }
        })
    })
    .boxed()
}

fn one_of_table<'a, T: Copy + 'a>(table: &'static [(Token, T)]) -> Reader<'a, T> {
    choice(table.iter().map(|&(token, meaning)| just(token).to(meaning)).collect::<Vec<_>>())
        .boxed()
}

fn infix<'a>(operand: Reader<'a, Expr>, operators: &'static [(Token, Binary)]) -> Reader<'a, Expr> {
    let more = one_of_table(operators).then(operand.clone()).repeated();
    let join = |left: Expr, (operator, right): (_, Expr)| Expr {
        span: left.span.to(right.span),
        kind: Kind::Binary(operator, Box::new(left), Box::new(right)),
    };
    operand.foldl(more, join).boxed()
}

fn prefixed<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Reader<'a, Expr> {
    let atom = atom(text, expression);
    let index = just(At).ignore_then(atom.clone()).map(Box::new);
    let selector = just(Caret).ignore_then(tag(text).map(Some)).then(index.clone().or_not());
    let selector = selector.or(index.map(|index| (None, Some(index))));
    let selected = atom.foldl_with(selector.repeated(), |tree, selector, extra| {
        let kind = match selector {
            (Some(tag), index) => Kind::Select(Box::new(tree), tag, index),
            (None, Some(index)) => Kind::Index(Box::new(tree), index),
            (None, None) => return tree,
        };
        Expr { kind, span: extra.span().into() }
    });
    let operator = one_of_table(&[
        (Hd, Prefix::Head),
        (Tl, Prefix::Tail),
        (Write, Prefix::Write),
        (Not, Prefix::Not),
        (Minus, Prefix::Negate),
    ]);
    let operators = operator.map_with(|operator, extra| (operator, Span::from(extra.span())));
    let apply = |(operator, span): (_, Span), operand: Expr| Expr {
        span: span.to(operand.span),
        kind: Kind::Prefix(operator, Box::new(operand)),
    };
    operators.repeated().foldr(selected.or(open_ended(text, expression)), apply).boxed()
}

fn atom<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Reader<'a, Expr> {
    let character = quoted(text, Quoted).validate(|bytes, extra, errors| {
        if text::chars(&bytes).count() != 1 {
            let message = "single quotes hold one character; a string takes double quotes";
            errors.emit(Unexpected::saying(message, extra.span()));
        }
        Kind::Character(text::chars(&bytes).next().unwrap_or(0))
    });
    located(choice((
        written(text, Name).map(|name| Kind::Name(name.into())),
        group(expression),
        written(text, Integer).map(|digits| Kind::Integer(digits.into())),
        quoted(text, Text).map(Kind::Text),
        rule(text, expression).map(Kind::Rule),
        field(text, expression.clone()),
        written(text, Binder).map(|binder| Kind::Binder(binder[1..].into())),
        written(text, Float).map(|digits| Kind::Float(digits.into())),
        one_of([True, False]).map(|token| Kind::Boolean(token == True)),
        character,
    )))
}

fn group<'a>(expression: &Reader<'a, Expr>) -> Reader<'a, Kind> {
    let steps = expression.clone().separated_by(just(Semicolon)).collect::<Vec<_>>();
    let group = steps.delimited_by(just(OpenRound), just(CloseRound));
    group
        .map(|steps| sequence(steps).map_or(Kind::Nil, |inner| Kind::Group(Box::new(inner))))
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
fn open_ended<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Reader<'a, Expr> {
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
    located(choice((
        lambda.map(|(parameters, body)| Kind::Lambda(parameters, Box::new(body))),
        after(If)
            .then(after(Then))
            .then(after(Else))
            .map(|((a, b), c)| Kind::If(Box::new([a, b, c]))),
        bindings.then(after(In)).map(|(bindings, body)| Kind::Let(bindings, Box::new(body))),
        just(Case).ignore_then(cases(expression)).map(Kind::Case),
        just(Rule).ignore_then(cases(expression)).map(Kind::RuleOf),
    )))
}

/// `subject of a -> b, …, default`. The default ends the list, so that cases can nest.
fn cases<'a>(expression: &Reader<'a, Expr>) -> Reader<'a, Box<Cases>> {
    let arm = expression.clone().then(just(Arrow).ignore_then(expression.clone()).or_not());
    let arms = custom(move |input| {
        let mut arms = Vec::new();
        loop {
            match input.parse(&arm)? {
                (pattern, Some(body)) => arms.push((pattern, body)),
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

fn rule<'a>(text: &'a str, expression: &Reader<'a, Expr>) -> Reader<'a, ast::Rule> {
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
