//! Several syntax errors in one run.
//!
//! A pass that fails gives one error: its furthest failure. The next pass lets a recovery point
//! skip that error, and no other, so recovery never changes what a valid text means and every
//! error is as exact as the first.
//!
//! Take statements `name "=" number ";"`, each a recovery point that skips past a `;`:
//!
//! ```text
//! a = ; b = 1; c 2;
//!     ^4         ^15
//! ```
//!
//! | pass | known errors | what happens |
//! |---|---|---|
//! | 1 | none | the first statement fails at 4, and so does the pass |
//! | 2 | 4 | it fails at 4 again, and `a = ;` becomes an `error` field; the third fails at 15 |
//! | 3 | 4, 15 | both are skipped, and the pass ends with a tree and two messages |

use super::frame::{Frame, Mode};
use super::{Machine, Next, Step};
use crate::engine::progress::{Mark, State};
use crate::engine::{Node, Request, RuleId, Tag, Trees};

const MOST_ERRORS: usize = 50;
/// No further pass is started once the passes have covered this many bytes.
const MOST_REREADING: u64 = 32 << 20;
/// The bytes that one pass may go over piece by piece, as recovery points inside one another each
/// go over the same. Beyond that, skipping starts at the error.
const MOST_PASSED: u32 = 8000;

impl<T: Trees> Machine<'_, T> {
    #[cold]
    pub(super) fn pass_failed(&mut self) -> Step<T::Value> {
        let matcher = &mut *self.matcher;
        let is_new = matcher.errors.last().is_none_or(|e| matcher.furthest.position > e.position);
        if is_new {
            matcher.errors.push(matcher.furthest.clone());
        }
        let reread: u64 = matcher.errors.iter().map(|error| u64::from(error.position)).sum();
        let affordable = matcher.errors.len() < MOST_ERRORS && reread < MOST_REREADING;
        let could_go_on = is_new && matcher.goal.recover && matcher.can_recover;
        matcher.has_given_up = could_go_on && !affordable;
        if could_go_on && affordable {
            self.start_again();
            return Ok(Next::Begin);
        }
        // What was reported on the way to the failure is still worth telling.
        let last = matcher.furthest.expected.last();
        matcher.progress.state = last.map_or(State::default(), |expected| expected.state);
        Err(Box::new(Request::Finished(false)))
    }

    /// Starts to skip if the rule that began at `mark` has failed on a known error.
    #[cold]
    pub(super) fn recover(&mut self, rule: RuleId, mark: Mark) -> Next {
        let matcher = &mut *self.matcher;
        let (error, outer) = (matcher.furthest.position, matcher.mode);
        let known = matcher.errors.iter().any(|known| known.position == error);
        if !known || error < mark.position || outer.quiet {
            return Next::Fail;
        }
        let is_near = error - mark.position < MOST_PASSED - matcher.passed;
        matcher.passed += if is_near { error - mark.position } else { 0 };
        let has_pieces = is_near && !matcher.failed_at_start(self.input, mark.position);
        matcher.progress.rewind(mark);
        matcher.mode = Mode { building: false, quiet: true, ..outer };
        self.pass(rule, mark, error, outer, has_pieces)
    }

    /// Goes piece by piece to the error, and so beyond it if that is inside a string or brackets.
    #[cold]
    pub(super) fn pass(
        &mut self,
        rule: RuleId,
        mark: Mark,
        error: u32,
        outer: Mode,
        has_pieces: bool,
    ) -> Next {
        let Node::Recover { piece, skip, .. } = *self.grammar.node(rule) else { return Next::Fail };
        let (from, matcher) = (self.matcher.progress.position, &mut *self.matcher);
        if has_pieces && from < error {
            matcher.frames.push(Frame::Passing { rule, mark, from, error, outer });
            return Next::Enter(piece);
        }
        let start = matcher.skip_layout(self.input, mark.position).unwrap_or_else(|piece| piece);
        matcher.progress.rewind(Mark { position: error.max(from), ..mark });
        matcher.frames.push(Frame::Skipping { mark, start: start.min(error), error, outer });
        Next::Enter(skip)
    }

    /// Puts an `error` field in place of the text skipped.
    pub(super) fn skipped(&mut self, mark: Mark, start: u32, error: u32) -> Next {
        let matcher = &mut *self.matcher;
        let end = matcher.progress.position;
        let stuck_at_start = end == error && matcher.failed_at_start(self.input, mark.position);
        if stuck_at_start {
            return Next::Fail;
        }
        matcher.progress.rewind(Mark { position: end, ..mark });
        if matcher.mode.building {
            let text = self.trees.token(self.input, start..end);
            matcher.progress.push(start, self.trees.field(Tag::ERROR, start..end, text));
        }
        Next::Succeed
    }
}
