//! How to colour a text: one of Navel by its tokens, and a program by its tree and its grammar.

use std::ops::Range;

use navel_core::engine::{Goal, Matcher, Node, Outline, Reply, Request, RuleId, text};
use navel_core::{Parse, Source, Syntax};
use navel_syntax::Token;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Keyword,
    Operator,
    Number,
    String,
    Comment,
    Variable,
    Function,
    Property,
}

impl Style {
    /// In the order above.
    pub const NAMES: [&str; 8] =
        ["keyword", "operator", "number", "string", "comment", "variable", "function", "property"];
}

/// In order, and not overlapping.
pub type Styles = Vec<(Range<usize>, Style)>;

pub fn navel_styles(source: &Source) -> Styles {
    let text = String::from_utf8_lossy(source.bytes());
    let tokens = navel_syntax::tokens(&text);
    // These words are not reserved, and are keywords only by what follows.
    let is_marker = |index: usize| match (&text[tokens[index].1.clone()], tokens.get(index + 1)) {
        ("private", Some((next, _))) => *next == Token::Def,
        ("import" | "include", Some((next, _))) => *next == Token::Text,
        _ => false,
    };
    let style = |(index, (token, span)): (usize, &(Token, Range<usize>))| {
        let style = match (index.checked_sub(1).map(|before| tokens[before].0), *token) {
            (Some(Token::Def), Token::Name) => Style::Function,
            (Some(Token::Caret | Token::OpenSquare), Token::Name) => Style::Property,
            (_, Token::Name) if is_marker(index) => Style::Keyword,
            (_, Token::Name | Token::Binder) => Style::Variable,
            (_, Token::Integer | Token::Float) => Style::Number,
            (_, Token::Text | Token::Quoted | Token::Class) => Style::String,
            (_, Token::Comment) => Style::Comment,
            (_, Token::Unknown | Token::Comma | Token::Semicolon) => return None,
            _ if token.is_keyword() => Style::Keyword,
            _ if token.opens() || token.closes() => return None,
            _ => Style::Operator,
        };
        Some((span.clone(), style))
    };
    tokens.iter().enumerate().filter_map(style).collect()
}

/// What a grammar tells of text that has no tree: its keywords, and what it skips.
#[derive(Default)]
pub struct Lexicon {
    outline: Option<Outline>,
    layouts: Vec<RuleId>,
    keywords: FxHashSet<Vec<u8>>,
}

impl Lexicon {
    const MOST_STEPS: u32 = 100_000;

    pub fn of(syntax: &mut dyn Syntax) -> Self {
        let Ok(outline) = syntax.outline() else { return Self::default() };
        let named = outline.rules.iter().filter(|(name, _)| name == "layout").map(|it| it.1);
        let mut lexicon = Self { layouts: named.collect(), ..Self::default() };
        for rule in outline.all_rules() {
            match outline.grammar.node(rule) {
                Node::Literal { text, keyword } if *keyword || text.len() > 1 => {
                    lexicon.keywords.insert(text.to_vec());
                }
                // A keyword that is spelt out letter by letter is described by itself.
                Node::Called { name, .. } => {
                    let word = name.strip_prefix('`').and_then(|it| it.strip_suffix('`'));
                    lexicon.keywords.extend(word.map(Vec::from));
                }
                Node::Layout { layout, .. } if !lexicon.layouts.contains(layout) => {
                    lexicon.layouts.push(*layout)
                }
                _ => {}
            }
        }
        Self { outline: Some(outline), ..lexicon }
    }

    /// What is in the tree is styled by that, and the rest by its looks.
    pub fn styles(&mut self, source: &Source, parse: Option<&Parse>) -> Styles {
        let (bytes, mut styles, mut end) = (source.bytes(), Vec::new(), 0);
        let tokens = parse.map_or(Vec::new(), |parse| tokens(source, parse));
        let has_tree = parse.is_some_and(|parse| parse.tree.is_some());
        for (span, role) in tokens.into_iter().chain([(bytes.len()..bytes.len(), Role::Notation)]) {
            if span.start < end {
                continue;
            }
            self.guess(bytes, end..span.start, has_tree, &mut styles);
            end = span.end;
            let is_name = match role {
                Role::Skipped => {
                    self.guess(bytes, span, false, &mut styles);
                    continue;
                }
                Role::Name => true,
                Role::Notation => false,
            };
            styles.extend(style_of(&bytes[span.clone()], is_name).map(|style| (span, style)));
        }
        styles
    }

    /// Between the tokens of a tree, all words are keywords that it has left out.
    fn guess(&mut self, bytes: &[u8], span: Range<usize>, is_gap: bool, styles: &mut Styles) {
        let (bytes, mut at) = (&bytes[..span.end], span.start);
        while at < span.end {
            if bytes[at].is_ascii_whitespace() {
                at += 1;
                continue;
            }
            let comment = self.layout_end(bytes, at).filter(|&end| end > at);
            let end = comment.unwrap_or_else(|| at + self.token_length(&bytes[at..], is_gap));
            let token = bytes[at..end].trim_ascii_end();
            let is_name = !is_gap && !self.keywords.contains(token);
            let style = comment.map(|_| Style::Comment).or_else(|| style_of(token, is_name));
            styles.extend(style.map(|style| (at..at + token.len(), style)));
            at = end;
        }
    }

    fn token_length(&self, rest: &[u8], is_gap: bool) -> usize {
        let line = || rest.split(|byte| *byte == b'\n').next().unwrap_or(rest);
        let closer = || {
            let mut is_escaped = false;
            line().iter().skip(1).position(|&byte| {
                !std::mem::replace(&mut is_escaped, byte == b'\\') && byte == rest[0]
            })
        };
        let string = (!is_gap && matches!(rest[0], b'"' | b'\'')).then(closer).flatten();
        let word = text::first_word(rest).len();
        let is_symbol =
            |length: &usize| rest.get(..*length).is_some_and(|it| self.keywords.contains(it));
        let symbol = || (2..=3).rev().find(is_symbol).or(text::decode(rest).map(|it| it.1));
        string.map(|inside| inside + 2).or((word > 0).then_some(word)).or_else(symbol).unwrap_or(1)
    }

    /// Where a piece of layout that starts here ends. The functions in it are not called.
    fn layout_end(&mut self, bytes: &[u8], start: usize) -> Option<usize> {
        let grammar = &mut self.outline.as_mut()?.grammar;
        self.layouts.iter().find_map(|&rule| {
            let goal = Goal {
                layout: RuleId::FAIL,
                start: start as u32,
                tree: false,
                ..Goal::prefix(rule)
            };
            let (mut matcher, mut steps) = (Matcher::new(grammar, goal, None), Self::MOST_STEPS);
            loop {
                match matcher.run(Reply::Continue, grammar, &mut (), bytes, &mut steps) {
                    Request::Finished(true) => return Some(matcher.progress.position() as usize),
                    Request::Act { .. } => {}
                    _ => return None,
                }
            }
        })
    }
}

enum Role {
    Name,
    Notation,
    /// Recovery has passed over it.
    Skipped,
}

/// A token that is all of its field is a name or a literal; any other is part of the notation.
fn tokens(source: &Source, parse: &Parse) -> Vec<(Range<usize>, Role)> {
    let uses = parse.references.iter().map(|(usage, _)| usage).filter(|it| it.source() == source);
    let (named, mut tokens) = (FxHashSet::from_iter(uses.map(|it| it.span().start)), Vec::new());
    for (_, parent) in parse.tree.iter().flat_map(|tree| tree.walk()) {
        let tag = parent.tag().unwrap_or("");
        let holds_name = parent.children().len() == 1
            && ["name", "word", "ident", "var", "plain", "param"].iter().any(|it| tag.contains(it));
        for token in parent.children().iter().filter(|it| it.tag().is_none()) {
            let span = token.location().span();
            let role = match holds_name || named.contains(&span.start) {
                _ if tag == "error" || token.value().is_some() => Role::Skipped,
                true => Role::Name,
                false => Role::Notation,
            };
            tokens.extend((!span.is_empty()).then_some((span, role)));
        }
    }
    tokens.sort_by_key(|(span, _)| (span.start, span.end));
    tokens
}

fn style_of(token: &[u8], is_name: bool) -> Option<Style> {
    Some(match token {
        [b'"' | b'\'', ..] => Style::String,
        [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => Style::Number,
        _ if text::continues_word(token) && is_name => Style::Variable,
        _ if text::continues_word(token) => Style::Keyword,
        _ if token.iter().all(|byte| b"()[]{},; \n\t".contains(byte)) => return None,
        _ => Style::Operator,
    })
}
