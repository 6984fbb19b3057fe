//! Random programs that pass a language's own checks.

use navel_core::{Diagnostic, Failure, FailureKind, Language, Parse, ParseOptions, Source, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_TRIES: usize = 2000;
/// After this many valid texts, one with nothing new in it will do.
const TRIES_FOR_NOVELTY: usize = 30;
/// After this many texts in all, the search for rare forms is given up.
const TEXTS_FOR_NOVELTY: usize = 3000;
/// A rule with more kinds of child than this is one for names or numbers.
const MOST_KINDS: usize = 40;

/// A seeded stream of programs. The first ones show every form that can be found.
pub struct Programs {
    random: fastrand::Rng,
    sizes: (usize, usize),
    seen: FxHashSet<Vec<u8>>,
    /// The tags and texts that have been seen directly inside each tag.
    forms: FxHashMap<String, FxHashSet<String>>,
    /// How many texts have been written.
    pub written: usize,
    /// How many of them the language did not accept.
    pub discarded: usize,
}

impl Programs {
    /// Programs of about `least` to `most` tokens, more of them small than large.
    pub fn new(seed: u64, least: usize, most: usize) -> Self {
        let (random, sizes) =
            (fastrand::Rng::with_seed(seed), (least.min(most).max(1), most.max(1)));
        Self {
            random,
            sizes,
            seen: FxHashSet::default(),
            forms: FxHashMap::default(),
            written: 0,
            discarded: 0,
        }
    }

    pub fn next(&mut self, language: &mut dyn Language) -> Result<Source, Failure> {
        let (mut best, mut valid, mut complaint) = (None, 0, None);
        for tries in 0..MOST_TRIES {
            // Small programs are likelier to pass checks that generation cannot see.
            let (least, most) = (self.sizes.0 as f64, self.sizes.1 as f64);
            let size = least * (most / least).powf(self.random.f64()) / (1 + tries / 50) as f64;
            self.written += 1;
            let text = language.syntax().generate(self.random.u64(..), size.ceil() as usize)?;
            let Some((program, parse)) =
                text.map(|text| checked(language, &text)).transpose()?.filter(|(_, parse)| {
                    complaint = parse
                        .diagnostics
                        .iter()
                        .find(|one| one.is_error())
                        .cloned()
                        .or(complaint.take());
                    parse.is_valid()
                })
            else {
                self.discarded += 1;
                continue;
            };
            valid += 1;
            let is_fresh =
                !self.seen.contains(program.bytes()) && !program.bytes().trim_ascii().is_empty();
            let is_novel = parse.tree.is_some_and(|tree| self.add_forms(&tree));
            if is_novel || best.as_ref().is_none_or(|(_, was_fresh)| !was_fresh) {
                best = Some((program, is_fresh));
            }
            if is_novel
                || valid >= TRIES_FOR_NOVELTY
                || is_fresh && self.written > TEXTS_FOR_NOVELTY
            {
                break;
            }
        }
        let none = Diagnostic::error(format!("no valid program was found in {MOST_TRIES} tries"))
            .with_help("`offering` tells generation which texts a function will accept");
        let (program, _) =
            best.ok_or(Failure::new(FailureKind::Rejected, [none].into_iter().chain(complaint)))?;
        self.seen.insert(program.bytes().into());
        Ok(program)
    }

    /// Whether the tree has a form that none before it had.
    fn add_forms(&mut self, tree: &Tree) -> bool {
        let mut is_novel = false;
        for (_, node) in tree.walk() {
            let kinds = self.forms.entry(node.tag().unwrap_or("").into()).or_default();
            for child in node.children() {
                is_novel |= kinds.len() < MOST_KINDS
                    && kinds.insert(child.tag().map_or(child.text().into(), String::from));
            }
        }
        is_novel
    }
}

/// The text as a program, with a final line end if the language allows one.
fn checked(language: &mut dyn Language, text: &[u8]) -> Result<(Source, Parse), Failure> {
    let mut check = |text: &[u8]| {
        let program = Source::new("<generated>", text);
        language.check(&program, &ParseOptions::with_tree()).map(|parse| (program, parse))
    };
    let ended = check(&[text.trim_ascii_end(), b"\n"].concat())?;
    if ended.1.is_valid() { Ok(ended) } else { check(text) }
}
