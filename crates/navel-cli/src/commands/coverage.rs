//! What some programs have reached of a definition, in words.

use navel_workbench::tools::{Coverage, Tally};

use crate::console::excerpt;

/// Fewer generated programs miss nearly all, which is no news.
const ENOUGH_PROGRAMS: usize = 30;

/// A line for each option and arm that no `program` reaches.
pub fn missed(coverage: &Coverage, program: &str) -> String {
    let lines = coverage.missed().map(|(kind, place)| {
        format!("{place}: no {program} reaches the {kind} `{}`\n", excerpt(place.text().as_bytes()))
    });
    lines.collect()
}

pub fn total(coverage: &Coverage) -> String {
    let reached = coverage.total() - coverage.missed().count();
    format!("{reached} of {} options and arms are reached", coverage.total())
}

/// For `count` generated programs.
pub fn summary(Tally { ended, printed, coverage }: &Tally, count: usize) -> String {
    let missed = if count < ENOUGH_PROGRAMS { String::new() } else { missed(coverage, "program") };
    format!("{missed}{}; {ended} programs ran to their end, and {printed} printed", total(coverage))
}
