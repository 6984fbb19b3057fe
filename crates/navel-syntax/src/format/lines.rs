//! Sets tokens in lines.
//!
//! A line is indented from the *margin* of an earlier token. That is where the token's line starts,
//! unless the token is in brackets that *align*: those that start a line, or whose parts are level.
//!
//! ```text
//! each (fields "a" tree) (lam x.      these brackets hang: `lam` has the margin of `each`
//!   print x)
//! set total (count;                   these align: `count` has a margin of its own
//!            0)
//! ```

use std::collections::HashMap;

use super::gaps::{Fold, Gap, NEVER};
use super::words::Words;

const WIDTH: usize = 100;
/// Deeper lines are indented no further, which keeps the text linear in size.
const DEEPEST_INDENT: usize = 64;

#[derive(Clone, Copy, Default)]
struct Place {
    column: usize,
    /// The first token of its line.
    leader: usize,
    margin: usize,
}

struct Setter<'a> {
    words: &'a Words<'a>,
    gaps: Vec<Gap>,
    places: Vec<Place>,
    aligns: Vec<bool>,
    /// The folds that are shared, by their anchor and rank.
    fellows: HashMap<(usize, u32), Vec<usize>>,
}

pub fn set(words: &Words, gaps: Vec<Gap>) -> String {
    let (places, aligns) = (vec![Place::default(); gaps.len()], vec![false; gaps.len()]);
    let mut setter = Setter { words, gaps, places, aligns, fellows: HashMap::new() };
    for (index, word) in words.all.iter().enumerate() {
        let Gap { fold, ends_line, .. } = &mut setter.gaps[index];
        // A comment ends a line anywhere.
        if word.before.contains("--") {
            fold.get_or_insert(Fold {
                anchor: index.saturating_sub(1),
                indent: 2,
                rank: NEVER,
                is_shared: false,
            });
            *ends_line = true;
        }
        let (Some(fold), ends_line) = (*fold, *ends_line) else { continue };
        fold.is_shared
            .then(|| setter.fellows.entry((fold.anchor, fold.rank)).or_default().push(index));
        ends_line.then(|| setter.note_alignment(fold));
    }
    let mut leader = 0;
    while leader < words.all.len() {
        leader = setter.place_line(leader);
    }
    setter.text()
}

impl Setter<'_> {
    fn note_alignment(&mut self, fold: Fold) {
        let word = &self.words.all[fold.anchor];
        let is_in_rule = fold.anchor > 0 && self.words.all[fold.anchor - 1].text == "{";
        word.bracket
            .filter(|&it| self.words.all[it].line == word.line && (fold.indent <= 0 || is_in_rule))
            .inspect(|&it| self.aligns[it] = true);
    }

    fn indent(&self, Fold { anchor, indent, .. }: Fold) -> usize {
        let Place { leader, margin, .. } = self.places[anchor];
        let bracket = self.words.all[anchor].bracket.filter(|&it| it >= leader && indent <= 0);
        let margin = bracket.map_or(margin, |it| self.places[it].column + 1);
        margin.saturating_add_signed(indent).min(DEEPEST_INDENT)
    }

    /// Places the line that starts with this token, and gives the next line's.
    fn place_line(&mut self, leader: usize) -> usize {
        let own = self.gaps[leader].fold.filter(|fold| fold.anchor != leader);
        let start = own.map_or(0, |fold| self.indent(fold));
        let (mut column, mut index) = (start, leader);
        while index == leader || self.gaps.get(index).is_some_and(|gap| !gap.ends_line) {
            let word = &self.words.all[index];
            column += if index == leader { 0 } else { self.gaps[index].blanks };
            let margin = match word.bracket.filter(|&it| it >= leader) {
                Some(it) if self.aligns[it] || self.places[it].margin == self.places[it].column => {
                    self.places[it].column + 1
                }
                Some(it) => self.places[it].margin,
                None => start,
            };
            self.places[index] = Place { column, leader, margin };
            let mut widths = word.text.split('\n').map(|line| line.chars().count());
            column += widths.next().unwrap_or(0);
            if column > WIDTH && self.fold(leader, index) {
                (column, index) = (start, leader);
                continue;
            }
            (column, index) = (widths.next_back().unwrap_or(column), index + 1);
        }
        index
    }

    /// Ends a line whose token `last` goes too far, if there is a place where that would help.
    fn fold(&mut self, leader: usize, last: usize) -> bool {
        let folds =
            (leader + 1..=last).rev().take(WIDTH).filter_map(|it| Some((it, self.gaps[it].fold?)));
        let helps = |&(index, fold): &(usize, Fold)| {
            fold.rank != NEVER && self.indent(fold) < self.places[index].column
        };
        let Some((index, fold)) = folds.filter(helps).min_by_key(|(_, fold)| fold.rank) else {
            return false;
        };
        let fellows = self.fellows.remove(&(fold.anchor, fold.rank)).filter(|_| fold.is_shared);
        // Those on earlier lines are left as the author has them.
        for index in fellows.into_iter().flatten().chain([index]).filter(|&it| it > leader) {
            self.gaps[index].ends_line = true;
        }
        self.note_alignment(fold);
        true
    }

    fn text(&self) -> String {
        let mut text = self.words.heading.to_owned();
        for ((word, gap), place) in self.words.all.iter().zip(&self.gaps).zip(&self.places) {
            match gap.ends_line {
                true => {
                    // A comment before a closer is still inside the brackets.
                    let inside = if word.token.closes() { 2 } else { 0 };
                    end_line(&mut text, word.before, &" ".repeat(place.column + inside));
                    text += &" ".repeat(place.column);
                }
                false => text += &" ".repeat(gap.blanks),
            }
            text += word.text;
        }
        end_line(&mut text, self.words.ending, "");
        text.truncate(text.trim_end_matches('\n').len());
        if text.is_empty() { text } else { text + "\n" }
    }
}

/// Writes the comments that stand `between` two tokens, with at most one blank line in a row.
fn end_line(text: &mut String, between: &str, indent: &str) {
    let mut lines = between.split('\n').peekable();
    if !text.is_empty() {
        let rest = lines.next().unwrap_or("");
        if let Some(start) = rest.find("--") {
            *text += &(" ".repeat(start.max(1)) + rest[start..].trim_end());
        }
        text.push('\n');
    }
    while let Some(line) = lines.next() {
        match line.find("--") {
            Some(start) => *text += &format!("{indent}{}\n", line[start..].trim_end()),
            None if lines.peek().is_some() && !text.is_empty() && !text.ends_with("\n\n") => {
                text.push('\n')
            }
            None => {}
        }
    }
}
