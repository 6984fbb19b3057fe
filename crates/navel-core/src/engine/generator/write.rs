//! The text that generation writes: terminals, and the layout between them.

use super::Generator;
use crate::engine::{Class, Goal, Grammar, RuleId, Trees, text};

impl<V: Clone> Generator<V> {
    /// Writes the layout that should come before a token that starts with `next`.
    pub(super) fn separate<T: Trees<Value = V>>(
        &mut self,
        next: &[u8],
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) {
        if self.mode.lexical {
            return;
        }
        let wants_line = std::mem::take(&mut self.wants_line);
        let snug = self.text.last().is_none_or(|last| b"([ \n".contains(last))
            || next.first().is_some_and(|first| b",;)]\n".contains(first));
        let gaps: &[&[u8]] = if wants_line && !self.text.is_empty() {
            &[b"\n", b" "]
        } else if snug {
            &[]
        } else {
            &[b" "]
        };
        let layout = Goal { layout: RuleId::FAIL, whole: true, ..Goal::prefix(self.mode.layout) };
        if let Some(gap) = gaps.iter().find(|gap| grammar.probe(layout, gap, trees) == Some(true)) {
            self.append(gap);
        }
    }

    pub(super) fn append(&mut self, bytes: &[u8]) {
        self.text.extend(bytes);
        self.progress.position = self.text.len() as u32;
    }

    /// Writes one terminal, and adds it to the tree.
    pub(super) fn write<T: Trees<Value = V>>(
        &mut self,
        bytes: &[u8],
        grammar: &mut Grammar<V>,
        trees: &mut T,
    ) {
        self.separate(bytes, grammar, trees);
        let start = self.progress.position;
        self.append(bytes);
        self.written += 1;
        self.progress.push(start, trees.token(&self.text, start..self.progress.position));
    }

    /// Sometimes, a text that this token has had before.
    pub(super) fn earlier_token(&mut self, token: RuleId) -> Option<Vec<u8>> {
        let earlier = self.tokens.get(&token).filter(|_| self.random.u32(..10) < 6)?;
        self.random.choice(earlier).cloned()
    }

    /// A member of `class`, mostly one that is easy to read.
    pub(super) fn member(&mut self, class: &Class) -> Vec<u8> {
        const UNUSUAL: [char; 6] = ['é', 'λ', 'ж', '日', '€', '😀'];
        let members = |codes: &mut dyn Iterator<Item = u32>| -> Vec<u32> {
            codes.filter(|&code| class.contains(code)).collect()
        };
        let (plain, small) = (members(&mut (0x20..0x7F)), members(&mut (0x61..0x7B)));
        let pool = match self.random.u32(..40) {
            roll if self.has_overrun => members(&mut (0..if roll < 26 { 1 } else { 9 })),
            0 => members(&mut UNUSUAL.into_iter().map(u32::from)),
            1..24 if plain.len() > 40 => small,
            _ => plain.clone(),
        };
        let any =
            self.random.choice(class.ranges()).map(|&(first, last)| self.random.u32(first..=last));
        let mut bytes = Vec::new();
        let code = self.random.choice(if pool.is_empty() { plain } else { pool }).or(any);
        text::encode(
            code.filter(|code| char::from_u32(*code).is_some()).unwrap_or(0xFFFD),
            &mut bytes,
        );
        bytes
    }

    /// Some text to try an opaque function on: words and numbers, some of them repeated.
    pub(super) fn guess(&mut self) -> Vec<u8> {
        let (mut guess, mut piece) = (String::new(), String::new());
        for _ in 0..self.random.usize(1..5) {
            let length = self.random.usize(1..4);
            piece = match self.random.u32(..6) {
                0 if !piece.is_empty() => piece,
                0..3 => (0..length).map(|_| self.random.lowercase()).collect(),
                3..5 => (0..length).map(|_| self.random.digit(10)).collect(),
                _ => self.random.char('!'..='~').into(),
            };
            guess += &piece;
            guess += if self.random.bool() { " " } else { "" };
        }
        guess.into_bytes()
    }
}
