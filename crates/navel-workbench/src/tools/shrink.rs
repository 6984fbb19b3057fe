//! Makes a program smaller while it stays valid and keeps some property.

use std::ops::Range;

use navel_core::{Failure, Language, ParseOptions, Source, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_TRIALS: usize = 3000;
const LONGEST_RUN: usize = 4;

/// The smallest program found by cutting and replacing parts of the tree of `program`.
pub fn shrink(
    language: &mut dyn Language,
    mut program: Source,
    keeps_property: &mut dyn FnMut(&Source) -> Result<bool, Failure>,
) -> Result<Source, Failure> {
    let (mut tried, mut trials) = (FxHashSet::default(), 0);
    'smaller: while let Some(tree) =
        language.syntax().parse(&program, &ParseOptions::with_tree())?.tree
    {
        for (span, replacement) in edits(&tree) {
            let bytes = program.bytes();
            let (before, after) = (&bytes[..span.start], &bytes[span.end..]);
            let is_gap =
                replacement.is_empty() && before.last().is_none_or(u8::is_ascii_whitespace);
            let text = [
                before,
                &bytes[replacement],
                if is_gap && !after.trim_ascii().is_empty() {
                    after.trim_ascii_start()
                } else {
                    after
                },
            ]
            .concat();
            let candidate = Source::new(program.name(), text.clone());
            if trials < MOST_TRIALS
                && tried.insert(text)
                && language.check(&candidate, &ParseOptions::default())?.is_valid()
            {
                trials += 1;
                if keeps_property(&candidate)? {
                    program = candidate;
                    continue 'smaller;
                }
            }
        }
        break;
    }
    Ok(program)
}

/// Spans to replace by shorter ones, the greatest saving first.
fn edits(tree: &Tree) -> Vec<(Range<usize>, Range<usize>)> {
    let span = |node: &Tree| node.location().span();
    let mut by_tag: FxHashMap<&str, Vec<Range<usize>>> = FxHashMap::default();
    for (_, node) in tree.walk() {
        node.tag().into_iter().for_each(|tag| by_tag.entry(tag).or_default().push(span(node)));
    }
    by_tag.values_mut().for_each(|spans| spans.sort_by_key(Range::len));
    let mut edits = Vec::new();
    for (_, node) in tree.walk() {
        let children = node.children();
        for (index, child) in children.iter().enumerate() {
            // A separator that is left out of the tree lies between a child and the next.
            let ends = children[index..].iter().take(LONGEST_RUN).map(|last| span(last).end);
            let ends = ends
                .chain(children.get(index + 1).map(|next| span(next).start))
                .chain([span(node).end]);
            edits.extend(ends.map(|end| (span(child).start..end, 0..0)));
            edits.extend(
                index
                    .checked_sub(1)
                    .map(|previous| (span(&children[previous]).end..span(child).end, 0..0)),
            );
        }
        let alike = node
            .tag()
            .and_then(|tag| by_tag.get(tag))
            .into_iter()
            .flatten()
            .take(LONGEST_RUN)
            .cloned();
        let inside = node
            .walk()
            .skip(1)
            .filter(|(_, inner)| inner.tag().is_some())
            .map(|(_, inner)| span(inner));
        edits.extend(inside.chain(alike).map(|other| (span(node), other)));
    }
    edits.retain(|(whole, part)| whole.start <= whole.end && part.len() < whole.len());
    edits.sort_by_key(|(whole, part)| (std::cmp::Reverse(whole.len() - part.len()), whole.start));
    edits.dedup();
    edits
}
