//! Syntax errors in Navel source. They are made for every option that fails, so they are small.

use std::cmp::Ordering;
use std::ops::Range;

use chumsky::error::{Error, LabelError};
use chumsky::util::MaybeRef;
use chumsky::{DefaultExpected, input::Input};
use navel_core::engine::display;
use navel_core::{Diagnostic, Source};

use crate::Token;

pub(crate) const NOT_A_CHARACTER: &str = "single quotes hold one character";

/// What the parser wanted at one place, or what it has to say about it.
#[derive(Clone, Debug)]
pub(crate) struct Unexpected {
    span: Range<usize>,
    /// One bit for each kind of token.
    expected: u64,
    message: Option<&'static str>,
}

impl<'a, I> LabelError<'a, I, DefaultExpected<'a, Token>> for Unexpected
where
    I: Input<'a, Token = Token, Span = Range<usize>>,
{
    fn expected_found<E: IntoIterator<Item = DefaultExpected<'a, Token>>>(
        expected: E,
        _: Option<MaybeRef<'a, Token>>,
        span: Range<usize>,
    ) -> Self {
        let expected = expected.into_iter().fold(0, |bits, one| match one {
            DefaultExpected::Token(token) => bits | 1 << *token as u8,
            _ => bits,
        });
        Self { span, expected, message: None }
    }
}

impl<'a, I: Input<'a, Token = Token, Span = Range<usize>>> Error<'a, I> for Unexpected {
    fn merge(self, other: Self) -> Self {
        // A custom parser's error is filed under the place where that parser started.
        match self.span.start.cmp(&other.span.start) {
            Ordering::Equal if other.message.is_none() => {
                Self { expected: self.expected | other.expected, ..self }
            }
            Ordering::Greater => self,
            _ => other,
        }
    }
}

impl Unexpected {
    pub fn saying(message: &'static str, span: Range<usize>) -> Self {
        Self { span, expected: 0, message: Some(message) }
    }

    pub fn wanting(token: Token, span: Range<usize>) -> Self {
        Self { span, expected: 1 << token as u8, message: None }
    }

    pub fn start(&self) -> usize {
        self.span.start
    }

    fn expects(&self, token: Token) -> bool {
        self.expected >> token as u8 & 1 == 1
    }

    pub fn explain(&self, source: &Source, tokens: &[(Token, Range<usize>)]) -> Diagnostic {
        let index = tokens.partition_point(|(_, span)| span.start < self.span.start);
        if let Some(message) = self.message {
            let place = source.at(self.span.clone());
            let in_field = index.checked_sub(2).is_some_and(|it| tokens[it].0 == Token::OpenSquare);
            let help =
                (message == NOT_A_CHARACTER).then(|| instead_of_character(&place.text(), in_field));
            return help
                .into_iter()
                .fold(Diagnostic::error(message).at(place), Diagnostic::with_help);
        }
        let (found, span) = match tokens.get(index) {
            Some((token, span)) => (Some(*token), span.clone()),
            None => (None, self.span.start..self.span.start),
        };
        let written = &source.bytes()[span.clone()];
        let unclosed = |what| Diagnostic::error(what).at(source.at(span.start..span.start + 1));
        let shown = match (found, written.first()) {
            (Some(Token::Unknown), Some(b'"')) => return unclosed("this string is not closed"),
            (Some(Token::Unknown), Some(b'\'')) => {
                return unclosed("this quote is empty or not closed");
            }
            (Some(Token::Unknown), Some(b'[')) => return unclosed("this class is not closed"),
            (Some(_), _) => display::quoted(written),
            (None, _) => "the end of the text".into(),
        };
        let wanted = self.wanted();
        let mut error =
            Diagnostic::error(format!("expected {wanted}, found {shown}")).at(source.at(span));
        if let Some(opener) = innermost_open(&tokens[..index])
            && Token::ALL.iter().any(|&token| token.closes() && self.expects(token))
            && !is_closed(opener.0, &tokens[index..])
        {
            let message = format!("this {} is not closed", opener.0.shown());
            error = error.with_label(source.at(opener.1.clone()), message);
        }
        if found.is_some_and(Token::is_keyword)
            && self.expects(Token::Name)
            && !self.expects(Token::Lam)
        {
            error = error.with_help(format!("{shown} is reserved, so it cannot be a name"));
        }
        let before = index.checked_sub(1).map(|before| tokens[before].0);
        self.habit(before, found).into_iter().fold(error, Diagnostic::with_help)
    }

    /// Advice for what is right in other languages.
    fn habit(&self, before: Option<Token>, found: Option<Token>) -> Option<&'static str> {
        use Token::*;
        Some(match (before?, found?) {
            (Equal, Equal) => "equality is `=`",
            (_, Bang) => "Navel has `<>` and `not`",
            (Ampersand, Ampersand) | (Bar, Bar) => "the operators are `&` and `|`",
            (_, Comma) if self.expects(CloseRound) => {
                "a list among steps needs brackets of its own"
            }
            (_, Semicolon) if self.expects(Comma) && self.expects(CloseRound) => {
                "steps in a list need brackets of their own"
            }
            (OpenSquare, _) | (_, Comma) if !self.expects(Semicolon) => {
                "a field is `[tag value]`, and a list is `(a, b, c)`"
            }
            (_, Arrow) if self.expects(Dot) => "a function is `lam x. body`",
            (Name, Colon) => "`def` takes a name; `let` can take a value apart",
            _ => return None,
        })
    }

    /// What is missing, leaving out what could merely have made the last phrase longer.
    fn wanted(&self) -> String {
        use Token::*;
        let essential =
            [Then, Else, In, Of, Arrow, CloseRound, CloseSquare, CloseBrace, Semicolon, Equal, Dot];
        let essential = essential.into_iter().filter(|&token| match token {
            Dot => !self.expects(Class),
            Semicolon => !self.expects(CloseRound),
            CloseRound => !self.expects(Integer),
            _ => true,
        });
        let shown: Vec<_> =
            essential.filter(|&token| self.expects(token)).map(Token::shown).collect();
        match shown.as_slice() {
            [] if self.expects(Def) => "`def` or an expression".into(),
            [] if self.expects(Integer) => "an expression".into(),
            [] if self.expects(Class) => "an item of a rule".into(),
            [] => "a name".into(),
            _ => shown.join(" or "),
        }
    }
}

fn instead_of_character(quoted: &str, in_field: bool) -> String {
    let keyword = format!("a keyword stands in braces, as in `{{{}}}`", display::line(quoted));
    match quoted.trim_matches('\'').chars().all(|it| it.is_alphanumeric() || it == '_') {
        true if in_field => keyword,
        true => format!("a string takes double quotes, and {keyword}"),
        false => "a string takes double quotes".into(),
    }
}

fn innermost_open(before: &[(Token, Range<usize>)]) -> Option<&(Token, Range<usize>)> {
    let mut depth = 0;
    before.iter().rev().find(|(token, _)| {
        depth += i64::from(token.closes()) - i64::from(token.opens());
        depth < 0
    })
}

/// Whether the first closer to spare is that of `opener`.
fn is_closed(opener: Token, rest: &[(Token, Range<usize>)]) -> bool {
    let mut depth = 0;
    let spare = rest.iter().find(|(token, _)| {
        depth += i64::from(token.opens()) - i64::from(token.closes());
        depth < 0
    });
    // Each closer is declared just after its opener.
    spare.is_some_and(|(closer, _)| *closer as u8 == opener as u8 + 1)
}
