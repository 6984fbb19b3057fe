//! The furthest place at which a parse failed, and what it wanted there.

use super::progress::State;
use super::{RuleId, Tag};
use crate::Diagnostic;

/// Past this, backtracking is only finding the same things again.
const MOST_EXPECTED: usize = 256;

/// A rule that could have matched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expected {
    pub rule: RuleId,
    /// The outermost named rule that starts with it and made no progress.
    pub within: Option<Tag>,
    /// The start and length of the terminal that this one would close.
    pub opener: Option<(u32, u16)>,
    pub state: State,
}

/// What went wrong at the furthest position reached.
#[derive(Clone, Debug, Default)]
pub struct Furthest {
    pub(super) position: u32,
    pub(super) expected: Vec<Expected>,
    /// Why rules that did match were refused.
    pub(super) reasons: Vec<Diagnostic>,
    /// How many expectations were dropped before `expected[0]`.
    dropped: u32,
}

impl Furthest {
    /// Moves on to `position`, and says whether a failure there is worth recording.
    #[inline]
    pub(super) fn reach(&mut self, position: u32) -> bool {
        if position > self.position {
            self.reset(position);
        }
        position == self.position && self.expected.len() < MOST_EXPECTED
    }

    #[inline]
    pub(super) fn reset(&mut self, position: u32) {
        self.dropped = self.count();
        self.position = position;
        self.expected.clear();
        if !self.reasons.is_empty() {
            self.reasons.clear();
        }
    }

    /// How many expectations there have been, for [`Self::since`].
    #[inline]
    pub(super) fn count(&self) -> u32 {
        self.dropped.wrapping_add(self.expected.len() as u32)
    }

    /// The index of the first expectation that was recorded after `count`.
    pub(super) fn since(&self, count: u32) -> usize {
        let recorded = self.count().wrapping_sub(count) as usize;
        self.expected.len().saturating_sub(recorded)
    }

    /// Adds what `other` knows, if it got as far.
    pub(super) fn absorb(&mut self, other: &Self, state: Option<State>) {
        if self.reach(other.position) {
            let expected = other.expected.iter();
            self.expected
                .extend(expected.map(|&e| Expected { state: state.unwrap_or(e.state), ..e }));
            self.reasons.extend_from_slice(&other.reasons);
        }
    }
}
