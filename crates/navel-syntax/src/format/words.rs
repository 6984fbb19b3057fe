//! The tokens of a file, as they stand in it.

use std::collections::HashMap;

use crate::Token;
use crate::ast::Span;

pub struct Word<'a> {
    pub token: Token,
    pub text: &'a str,
    /// The blanks and comments before it.
    pub before: &'a str,
    start: usize,
    pub line: usize,
    column: usize,
    /// How many blank lines or comments lie above it.
    paragraph: usize,
    /// The opener of the innermost brackets that it is in.
    pub bracket: Option<usize>,
}

pub struct Words<'a> {
    pub all: Vec<Word<'a>>,
    /// A `#!` line, and the blanks and comments at the end.
    pub heading: &'a str,
    pub ending: &'a str,
    /// How many tokens follow a blank, by their paragraph and column.
    stops: HashMap<(usize, usize), usize>,
}

impl<'a> Words<'a> {
    pub fn of(text: &'a str) -> Self {
        let heading =
            if text.starts_with("#!") { text.split('\n').next().unwrap_or("") } else { "" };
        let (mut all, mut open) = (Vec::new(), Vec::new());
        let (mut end, mut counted, mut line, mut column) = (heading.len(), 0, 0, 0);
        for (token, span) in crate::tokens(text).into_iter().filter(|it| it.0 != Token::Comment) {
            for character in text[std::mem::replace(&mut counted, span.start)..span.start].chars() {
                (line, column) = if character == '\n' { (line + 1, 0) } else { (line, column + 1) };
            }
            token.closes().then(|| open.pop());
            let (before, bracket) = (&text[end..span.start], open.last().copied());
            open.extend(token.opens().then_some(all.len()));
            end = span.end;
            let paragraph = (all.last())
                .map_or(0, |last: &Word| last.paragraph + usize::from(line > last.line + 1));
            all.push(Word {
                token,
                start: span.start,
                text: &text[span],
                before,
                line,
                column,
                paragraph,
                bracket,
            });
        }
        let mut stops = HashMap::new();
        for word in all.iter().filter(|word| word.before.ends_with(' ')) {
            *stops.entry((word.paragraph, word.column)).or_default() += 1;
        }
        Self { all, heading, ending: &text[end..], stops }
    }

    pub fn first(&self, span: Span) -> usize {
        self.all.partition_point(|word| word.start < span.start as usize)
    }

    /// The token after a span.
    pub fn after(&self, span: Span) -> usize {
        self.all.partition_point(|word| word.start < span.end as usize)
    }

    pub fn starts_line(&self, index: usize) -> bool {
        self.all[index].before.contains('\n')
    }

    pub fn is_tall(&self, span: Span) -> bool {
        let (first, after) = (self.first(span), self.after(span));
        first < after && self.all[first].line != self.all[after - 1].line
    }

    /// The blanks before a token, if they line it up with another of its paragraph, as in a table.
    pub fn padding(&self, index: usize) -> Option<usize> {
        let Word { before, paragraph, column, .. } = self.all[index];
        let is_padded = before.len() > 1 && before.bytes().all(|byte| byte == b' ');
        (is_padded && self.stops[&(paragraph, column)] > 1).then_some(before.len())
    }
}
