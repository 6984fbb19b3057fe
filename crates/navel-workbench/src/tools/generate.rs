//! Random programs that pass a language's own checks.

use navel_core::{Diagnostic, Failure, Language, ParseOptions, Source};
use rustc_hash::FxHashSet;

const MOST_TRIES: usize = 2000;
/// After this many tries, a program that has been seen before will do.
const TRIES_FOR_NOVELTY: usize = 30;

/// A seeded stream of programs.
pub struct Programs {
    random: fastrand::Rng,
    size: usize,
    seen: FxHashSet<Vec<u8>>,
    /// How many texts have been written.
    pub written: usize,
    /// How many of them the language did not accept.
    pub discarded: usize,
}

impl Programs {
    /// Programs of at most about `size` tokens.
    pub fn new(seed: u64, size: usize) -> Self {
        Self {
            random: fastrand::Rng::with_seed(seed),
            size: size.max(1),
            seen: FxHashSet::default(),
            written: 0,
            discarded: 0,
        }
    }

    pub fn next(&mut self, language: &mut dyn Language) -> Result<Source, Failure> {
        let (mut repeated, mut complaint) = (None, None);
        for tries in 0..MOST_TRIES {
            // Small programs are likelier to pass checks that generation cannot see.
            let most = (self.size / (1 + tries / 50)).max(1);
            let size = self.random.usize(most.div_ceil(4)..=most);
            self.written += 1;
            let Some(mut text) = language.syntax().generate(self.random.u64(..), size)? else {
                self.discarded += 1;
                continue;
            };
            let mut check = |text: &[u8]| {
                language.check(&Source::new("<generated>", text), &ParseOptions::default())
            };
            let ended = [text.trim_ascii_end(), b"\n"].concat();
            if check(&ended)?.is_valid() {
                text = ended;
            } else if let Some(error) =
                check(&text)?.diagnostics.into_iter().find(Diagnostic::is_error)
            {
                self.discarded += 1;
                complaint = Some(error);
                continue;
            }
            if self.seen.insert(text.clone()) || tries >= TRIES_FOR_NOVELTY {
                return Ok(Source::new("<generated>", text));
            }
            repeated = Some(Source::new("<generated>", text));
        }
        let none = Diagnostic::error(format!("no valid program was found in {MOST_TRIES} tries"))
            .with_help("`offering` tells generation which texts a function will accept");
        repeated.ok_or(Failure::new(
            navel_core::FailureKind::Rejected,
            [none].into_iter().chain(complaint),
        ))
    }
}
