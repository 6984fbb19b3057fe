//! Application and the operators. Every start of `navel` reads thousands of operands, so the next
//! token picks the parser here, where a choice would try and fail each in turn.

use chumsky::input::InputRef;
use chumsky::prelude::*;

use super::forms::{Forms, atoms, open_ended};
use super::{Extra, Reader, Tokens, shallow, tag};
use crate::Token::{self, *};
use crate::ast::{self, Binary, Expr, Kind, Prefix, Span};
use crate::error::Unexpected;

type Input<'a, 'b> = InputRef<'a, 'b, Tokens<'a>, Extra>;
type Read<T = Expr> = Result<T, Unexpected>;

/// The level of `:`, between those of the comparisons and the sums.
const PAIR_LEVEL: u8 = 4;

fn infix(token: Token) -> Option<(Binary, u8)> {
    Some(match token {
        Bar => (Binary::Or, 1),
        Ampersand => (Binary::And, 2),
        Equal => (Binary::Equal, 3),
        NotEqual => (Binary::NotEqual, 3),
        Less => (Binary::Less, 3),
        LessEqual => (Binary::LessEqual, 3),
        Greater => (Binary::Greater, 3),
        GreaterEqual => (Binary::GreaterEqual, 3),
        Plus => (Binary::Add, 5),
        Minus => (Binary::Subtract, 5),
        Star => (Binary::Multiply, 6),
        Slash => (Binary::Divide, 6),
        Percent => (Binary::Remainder, 6),
        _ => return None,
    })
}

fn prefix(token: Token) -> Option<Prefix> {
    Some(match token {
        Hd => Prefix::Head,
        Tl => Prefix::Tail,
        Write => Prefix::Write,
        Not => Prefix::Not,
        Minus => Prefix::Negate,
        _ => return None,
    })
}

pub fn expression(text: &str) -> Reader<'_, Expr> {
    recursive(|expression| {
        let expression = shallow(expression);
        let (atoms, open_ended) = (atoms(text, &expression), open_ended(text, &expression));
        let operands = std::rc::Rc::new(Operands { atoms, open_ended, tag: tag(text).boxed() });
        custom(move |input| operands.application(input))
    })
    .boxed()
}

struct Operands<'a> {
    atoms: Forms<'a>,
    open_ended: Forms<'a>,
    tag: Reader<'a, ast::Name>,
}

fn form<'a, 'b>(forms: &'b Forms<'a>, next: Option<Token>) -> Option<&'b Reader<'a, Expr>> {
    forms.iter().find(|(first, _)| Some(*first) == next).map(|(_, reader)| reader)
}

/// Takes the next token, and gives its span.
fn take(input: &mut Input) -> Span {
    let before = input.cursor();
    input.skip();
    input.span_since(&before).into()
}

fn take_if(input: &mut Input, token: Token) -> Option<Span> {
    (input.peek() == Some(token)).then(|| take(input))
}

impl<'a> Operands<'a> {
    fn starts_operand(&self, input: &mut Input) -> bool {
        let next = input.peek();
        form(&self.atoms, next).or(form(&self.open_ended, next)).is_some()
            || next.and_then(prefix).is_some()
    }

    fn application(&self, input: &mut Input<'a, '_>) -> Read {
        let (function, mut arguments) = (self.operation(input, 0)?, Vec::new());
        while self.starts_operand(input) {
            arguments.push(self.operation(input, 0)?);
        }
        let Some(last) = arguments.last() else { return Ok(function) };
        Ok(Expr {
            span: function.span.to(last.span),
            kind: Kind::Apply(Box::new(function), arguments),
        })
    }

    /// An operand, with the operators after it that bind tighter than `floor`.
    fn operation(&self, input: &mut Input<'a, '_>, floor: u8) -> Read {
        let mut left = self.prefixed(input)?;
        loop {
            if floor < PAIR_LEVEL && input.peek() == Some(Colon) {
                left = self.pairs(input, left)?;
            }
            let Some((operator, level)) =
                input.peek().and_then(infix).filter(|(_, level)| *level > floor)
            else {
                return Ok(left);
            };
            input.skip();
            let right = self.operation(input, level)?;
            left = Expr {
                span: left.span.to(right.span),
                kind: Kind::Binary(operator, Box::new(left), Box::new(right)),
            };
        }
    }

    fn pairs(&self, input: &mut Input<'a, '_>, first: Expr) -> Read {
        let (start, mut heads) = (first.span, vec![first]);
        while let Some(colon) = take_if(input, Colon) {
            if !self.starts_operand(input) {
                return Ok(Expr { span: start.to(colon), kind: Kind::Pairs(heads, None) });
            }
            heads.push(self.operation(input, PAIR_LEVEL)?);
        }
        let tail = heads.pop().map(Box::new);
        Ok(Expr {
            span: start.to(tail.as_ref().map_or(start, |tail| tail.span)),
            kind: Kind::Pairs(heads, tail),
        })
    }

    fn prefixed(&self, input: &mut Input<'a, '_>) -> Read {
        let mut operators = Vec::new();
        while let Some(operator) = input.peek().and_then(prefix) {
            operators.push((operator, take(input)));
        }
        let operand = match form(&self.open_ended, input.peek()) {
            Some(reader) => input.parse(reader)?,
            None => self.selected(input)?,
        };
        Ok(operators.into_iter().rfold(operand, |operand, (operator, span)| Expr {
            span: span.to(operand.span),
            kind: Kind::Prefix(operator, Box::new(operand)),
        }))
    }

    fn atom(&self, input: &mut Input<'a, '_>) -> Read {
        match form(&self.atoms, input.peek()) {
            Some(reader) => input.parse(reader),
            None => Err(Unexpected::wanting(Integer, take(input).range())),
        }
    }

    fn selected(&self, input: &mut Input<'a, '_>) -> Read {
        let mut tree = self.atom(input)?;
        loop {
            let tag = take_if(input, Caret).map(|_| input.parse(&self.tag)).transpose()?;
            let index = take_if(input, At).map(|_| self.atom(input).map(Box::new)).transpose()?;
            let last = index.as_ref().map(|index| index.span).or(tag.as_ref().map(|tag| tag.span));
            let span = tree.span.to(last.unwrap_or(tree.span));
            let kind = match (tag, index) {
                (Some(tag), index) => Kind::Select(Box::new(tree), tag, index),
                (None, Some(index)) => Kind::Index(Box::new(tree), index),
                (None, None) => return Ok(tree),
            };
            tree = Expr { kind, span };
        }
    }
}
