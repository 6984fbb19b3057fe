//! The programs that are worth varying: for each thing that one has done, the shortest to do it.

use navel_core::Source;
use rustc_hash::FxHashMap;

/// The rarest of this many features is chosen.
const DRAWS: usize = 40;

struct Entry {
    shortest: Source,
    /// How many programs have had the feature, and how often it has been chosen.
    attention: u32,
}

#[derive(Default)]
pub struct Corpus {
    entries: Vec<Entry>,
    by_feature: FxHashMap<u64, usize>,
}

impl Corpus {
    /// Takes in what a program has done, and says whether any of that is new.
    pub fn learn(&mut self, program: &Source, features: impl Iterator<Item = u64>) -> bool {
        let known = self.entries.len();
        for feature in features {
            let index = *self.by_feature.entry(feature).or_insert_with(|| {
                self.entries.push(Entry { shortest: program.clone(), attention: 0 });
                self.entries.len() - 1
            });
            let Entry { shortest, attention } = &mut self.entries[index];
            *attention = attention.saturating_add(1);
            if program.bytes().len() < shortest.bytes().len() {
                *shortest = program.clone();
            }
        }
        self.entries.len() > known
    }

    /// A program that does something rare.
    pub fn choose(&mut self, random: &mut fastrand::Rng) -> Option<Source> {
        let draws = (0..DRAWS).filter_map(|_| random.choice(0..self.entries.len()));
        let index = draws.min_by_key(|&index| self.entries[index].attention)?;
        let entry = &mut self.entries[index];
        entry.attention = entry.attention.saturating_add(1);
        Some(entry.shortest.clone())
    }
}
