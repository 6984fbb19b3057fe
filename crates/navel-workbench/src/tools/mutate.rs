//! Variations on programs that have proved interesting.
//!
//! Most random programs of a dynamically typed language end at once in a run-time error. One that
//! has printed something is likely to do so again with one part changed, or after another.

use navel_core::{Failure, Language, ParseOptions, Source, Tree};
use rustc_hash::FxHashMap;

const MOST_KEPT: usize = 300;
/// A short program is likelier to show a fault before some run-time error ends it.
const SHORT: usize = 80;
const LONGEST_PART: usize = 24;
const HOLE: char = '\0';
const TRIES: usize = 10;

pub struct Mutator {
    random: fastrand::Rng,
    kept: Vec<Tree>,
    /// Those that have printed, which may be too few to get their turn among the others.
    printing: Vec<Tree>,
    /// In bytes.
    longest: usize,
    joins: bool,
    /// The texts that have stood in each role.
    parts: FxHashMap<String, Vec<String>>,
    /// The same with holes for their fields, such as `_ * _`.
    frames: FxHashMap<String, Vec<String>>,
}

/// Each node of a tree, with its tag or, for a token, its place in its parent.
fn roles(tree: &Tree) -> impl Iterator<Item = (String, &Tree)> {
    tree.walk().flat_map(|(_, parent)| {
        let count = parent.children().len();
        let place = move |index| format!("{} {index} {count}", parent.tag().unwrap_or(""));
        parent.children().iter().enumerate().map(move |(index, child)| {
            (child.tag().map_or_else(|| place(index), String::from), child)
        })
    })
}

impl Mutator {
    /// It keeps programs short, unless they are to grow `up_to` some number of bytes.
    pub fn new(seed: u64, up_to: Option<usize>) -> Self {
        Self {
            random: fastrand::Rng::with_seed(seed),
            kept: Vec::new(),
            printing: Vec::new(),
            longest: up_to.unwrap_or(SHORT),
            joins: up_to.is_some(),
            parts: FxHashMap::default(),
            frames: FxHashMap::default(),
        }
    }

    /// Takes parts from a program and, if it is `interesting`, keeps it to vary.
    pub fn learn(
        &mut self,
        language: &mut dyn Language,
        program: &Source,
        interesting: bool,
        prints: bool,
    ) -> Result<(), Failure> {
        let Some(tree) = language.syntax().parse(program, &ParseOptions::with_tree())?.tree else {
            return Ok(());
        };
        for (role, node) in roles(&tree) {
            let (whole, mut start, mut frame) =
                (node.location(), node.location().span().start, String::new());
            for child in node
                .children()
                .iter()
                .filter(|child| child.tag().is_some())
                .map(|child| child.location().span())
            {
                frame += &format!("{}{HOLE}", whole.source().at(start..child.start).text());
                start = child.end;
            }
            frame += &whole.source().at(start..whole.span().end).text();
            for (pool, text) in
                [(&mut self.parts, whole.text().into_owned()), (&mut self.frames, frame)]
            {
                let texts = pool.entry(role.clone()).or_default();
                if text.len() <= LONGEST_PART && !texts.contains(&text) {
                    keep(texts, text, &mut self.random);
                }
            }
        }
        if interesting && program.bytes().len() <= self.longest {
            keep(if prints { &mut self.printing } else { &mut self.kept }, tree, &mut self.random);
        }
        Ok(())
    }

    /// A valid variation on a kept program, if one is soon found.
    pub fn next(&mut self, language: &mut dyn Language) -> Result<Option<Source>, Failure> {
        for _ in 0..TRIES {
            if let Some(program) = self.vary()
                && language.check(&program, &ParseOptions::default())?.is_valid()
            {
                return Ok(Some(program));
            }
        }
        Ok(None)
    }

    fn vary(&mut self) -> Option<Source> {
        let mut pick = || {
            let prints =
                self.kept.is_empty() || !self.printing.is_empty() && self.random.u32(..4) > 0;
            self.random.choice(if prints { &self.printing } else { &self.kept })
        };
        let (tree, other) = (pick()?, pick()?);
        if self.joins && self.random.u32(..5) == 0 {
            let both = [tree, other].map(|it| it.location().source().bytes());
            let joined = Source::new(tree.location().source().name(), both.concat());
            return Some(joined).filter(|it| it.bytes().len() <= self.longest);
        }
        let nodes: Vec<_> = roles(tree).collect();
        let (role, node) = self.random.choice(&nodes)?;
        let pool = if self.random.bool() { &self.parts } else { &self.frames };
        let part = self.random.choice(pool.get(role)?)?.replace(HOLE, &node.text());
        let (source, span) = (tree.location().source(), node.location().span());
        Some(Source::new(
            source.name(),
            [&source.bytes()[..span.start], part.as_bytes(), &source.bytes()[span.end..]].concat(),
        ))
    }
}

/// Adds an item, in place of a random one if there are enough.
fn keep<T>(items: &mut Vec<T>, item: T, random: &mut fastrand::Rng) {
    if items.len() == MOST_KEPT {
        items.swap_remove(random.usize(..MOST_KEPT));
    }
    items.push(item);
}
