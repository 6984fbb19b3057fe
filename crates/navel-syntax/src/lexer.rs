//! Splits Navel source into tokens.

use std::ops::Range;

use logos::Logos;

/// Declares the tokens, each with how messages show it.
macro_rules! tokens {
    (varying { $($(#[$pattern:meta])* $varying:ident $shown:literal,)* }
     fixed { $($fixed:ident $text:literal,)* }) => {
        #[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
        #[logos(skip r"[ \t\r\n\f\u{feff}]+")]
        pub enum Token {
            $($(#[$pattern])* $varying,)*
            $(#[token($text)] $fixed,)*
        }

        impl Token {
            pub(crate) const ALL: &[Self] = &[$(Self::$varying,)* $(Self::$fixed,)*];

            pub(crate) fn shown(self) -> &'static str {
                match self {
                    $(Self::$varying => $shown,)*
                    $(Self::$fixed => concat!("`", $text, "`"),)*
                }
            }
        }
    };
}

tokens! {
    varying {
        #[regex(r"[a-zA-Z_\u{c0}-\u{1fff}\u{3040}-\u{d7ff}][a-zA-Z0-9_\u{c0}-\u{1fff}\u{2080}-\u{209f}\u{3040}-\u{d7ff}]*")]
        Name "a name",
        #[regex("[0-9]+")]
        Integer "a number",
        #[regex(r"[0-9]+\.[0-9]+([eE][-+]?[0-9]+)?")]
        Float "a number",
        #[regex(r#""([^"\\]|\\[^\n])*""#)]
        Text "a string",
        #[regex(r"'([^'\\\n]|\\[^\n])+'|'''")]
        Quoted "a character",
        #[regex(r"--[^\n]*", allow_greedy = true)]
        Comment "a comment",
        Class "a character class",
        Binder "a pattern variable",
        Unknown "a stray character",
    }
    fixed {
        Def "def", Lam "lam", If "if", Then "then", Else "else", Let "let", And "and", In "in",
        Case "case", Rule "rule", Of "of", Hd "hd", Tl "tl", Write "write", Not "not",
        True "true", False "false",
        OpenRound "(", CloseRound ")", OpenSquare "[", CloseSquare "]",
        OpenBrace "{", CloseBrace "}",
        Arrow "->", Dot ".", Comma ",", Semicolon ";", Colon ":", Bar "|", Ampersand "&",
        Equal "=", NotEqual "<>", Less "<", LessEqual "<=", Greater ">", GreaterEqual ">=",
        Plus "+", Minus "-", Star "*", Slash "/", Percent "%", Caret "^", At "@",
        Question "?", Bang "!",
    }
}

impl Token {
    /// Whether this is a reserved word.
    pub fn is_keyword(self) -> bool {
        (Self::Def as u8..=Self::False as u8).contains(&(self as u8))
    }

    pub fn opens(self) -> bool {
        matches!(self, Self::OpenRound | Self::OpenSquare | Self::OpenBrace)
    }

    pub fn closes(self) -> bool {
        matches!(self, Self::CloseRound | Self::CloseSquare | Self::CloseBrace)
    }
}

/// The reserved words.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    Token::ALL
        .iter()
        .filter(|token| token.is_keyword())
        .map(|token| token.shown().trim_matches('`'))
}

/// The tokens of `text`, comments included. It never fails: what is no token is `Unknown`.
pub fn tokens(text: &str) -> Vec<(Token, Range<usize>)> {
    let mut lexer = Token::lexer(text);
    if text.starts_with("#!") {
        lexer.bump(text.find('\n').unwrap_or(text.len()));
    }
    let (mut tokens, mut open) = (Vec::new(), Vec::new());
    while let Some(token) = lexer.next() {
        let in_rule = open.last() == Some(&Token::OpenBrace);
        let mut token = token.unwrap_or(Token::Unknown);
        if token == Token::OpenSquare && in_rule {
            let length = class_length(lexer.remainder());
            lexer.bump(length.unwrap_or(0));
            token = length.map_or(Token::Unknown, |_| Token::Class);
        } else if token == Token::Question {
            // In `{"-"?number}` the `?` belongs to what comes before it.
            let before = &text[..lexer.span().start];
            let free =
                !in_rule || before.ends_with(|c: char| c.is_whitespace() || "{|".contains(c));
            let mut ahead = Token::lexer(lexer.remainder());
            if free && ahead.next() == Some(Ok(Token::Name)) && ahead.span().start == 0 {
                lexer.bump(ahead.span().end);
                token = Token::Binder;
            }
        } else if token.opens() {
            open.push(token);
        } else if token.closes() {
            open.pop();
        }
        tokens.push((token, lexer.span()));
    }
    tokens
}

/// The length of the rest of a character class, whose `[` has been read.
fn class_length(rest: &str) -> Option<usize> {
    let mut bytes = rest.bytes().enumerate();
    loop {
        match bytes.next()? {
            (index, b']') => return Some(index + 1),
            (_, b'\\') => drop(bytes.next()),
            (_, b'\n') => return None,
            _ => {}
        }
    }
}

/// Whether `text` is a whole entry at the prompt, as opposed to one that more lines may finish.
pub fn is_complete(text: &str) -> bool {
    let mut tokens = tokens(text);
    tokens.retain(|(token, _)| *token != Token::Comment);
    let Some((last, span)) = tokens.last() else { return true };
    if *last == Token::Unknown && text[span.clone()].starts_with('"') {
        return false;
    }
    let source = navel_core::Source::new("", text);
    match crate::parser::parse_or_locate(&source) {
        Ok(_) => true,
        // A mistake ends the entry only at its `;`, so that the rest is not taken for a new one.
        Err((_, at_end)) => !at_end && *last == Token::Semicolon,
    }
}
