//! The matcher's own stack.

use super::Goal;
use crate::engine::progress::{Mark, State};
use crate::engine::{RuleId, Tag};

/// How terminals are being matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mode {
    pub layout: RuleId,
    /// Inside a token or layout, where no layout is skipped.
    pub lexical: bool,
    /// Something will look at the tree.
    pub building: bool,
    /// Inside a negative lookahead, where failure is good news.
    pub quiet: bool,
}

impl Mode {
    pub fn at_start(goal: Goal) -> Self {
        Self { layout: goal.layout, lexical: false, building: goal.tree, quiet: false }
    }
}

/// A rule that is waiting for one of its parts to succeed or fail.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame {
    /// `opener` is the latest terminal that a later one may close.
    Sequence {
        rule: RuleId,
        next: u32,
        opener: Option<(u32, u16)>,
    },
    /// `rule` is the last item of a sequence that starts with a keyword, and may end with its closer.
    Opened {
        rule: RuleId,
        opener: (u32, u16),
        expected: u32,
    },
    /// `untried` is a mask of the options to fall back on.
    Choice {
        rule: RuleId,
        untried: u32,
        mark: Mark,
    },
    /// `mark` is the start of the round in progress, and `start` that of the first.
    Repeat {
        rule: RuleId,
        start: u32,
        count: u32,
        mark: Mark,
    },
    Call(Call),
    Ahead {
        wanted: bool,
        mark: Mark,
        outer: Mode,
    },
    /// `start` is after the layout.
    Token {
        rule: RuleId,
        start: u32,
        items: u32,
        outer: Mode,
    },
    Restore(Mode),
    Hidden(Mark),
    /// `rule` replaces what is expected after the first `expected`, if it makes no progress.
    Describe {
        rule: RuleId,
        position: u32,
        expected: u32,
    },
    Action {
        rule: RuleId,
        mark: Mark,
        expected: u32,
        outer: Mode,
    },
    /// The host is matching a function.
    Function {
        rule: RuleId,
    },
    /// The host is acting on the tree since `mark`.
    Acting {
        mark: Mark,
        expected: u32,
    },
    Recover {
        rule: RuleId,
        mark: Mark,
    },
    /// A piece that starts at `from`, before the `error`, is being passed over.
    Passing {
        rule: RuleId,
        mark: Mark,
        from: u32,
        error: u32,
        outer: Mode,
    },
    /// Text is being skipped, for the error at `error`.
    Skipping {
        mark: Mark,
        start: u32,
        error: u32,
        outer: Mode,
    },
    /// One piece of layout is being matched at `piece`, so that `retry` can go on from `mark`,
    /// whose state is that after the earlier pieces.
    Layout {
        retry: RuleId,
        mark: Mark,
        piece: u32,
        has_effects: bool,
        outer: Mode,
    },
    /// An option that is noted if it matches.
    Option(RuleId),
    /// The number of an attempt whose outcome is to be recorded.
    Attempt(u32),
    /// The text must end next.
    Finish,
}

/// A link that has been followed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    /// The link, or the rule itself at the root.
    pub link: RuleId,
    pub target: RuleId,
    pub tag: Option<Tag>,
    pub mark: Mark,
    pub work: u32,
    pub expected: u32,
    /// The previous caller of `target`.
    pub outer_caller: u32,
    /// It has called itself at the same place, and so has a seed.
    pub recursive: bool,
    /// The options that start with the rule itself were passed over, having no seed to start from.
    pub deferred: bool,
    /// Its result rests on a seed that may yet grow, so it must not be remembered.
    pub provisional: bool,
    /// It is the right operand of a left-recursive rule, so it must not grow.
    pub operand: bool,
}

impl Frame {
    /// The place that this frame may take the parse back to.
    pub fn retreat(&self) -> Option<u32> {
        match *self {
            Self::Choice { mark, .. }
            | Self::Repeat { mark, .. }
            | Self::Ahead { mark, .. }
            | Self::Call(Call { mark, recursive: true, .. }) => Some(mark.position),
            _ => None,
        }
    }

    pub fn mark(&self) -> Option<Mark> {
        match *self {
            Self::Choice { mark, .. }
            | Self::Repeat { mark, .. }
            | Self::Call(Call { mark, .. })
            | Self::Ahead { mark, .. }
            | Self::Hidden(mark)
            | Self::Action { mark, .. }
            | Self::Acting { mark, .. }
            | Self::Recover { mark, .. }
            | Self::Passing { mark, .. }
            | Self::Skipping { mark, .. }
            | Self::Layout { mark, .. } => Some(mark),
            _ => None,
        }
    }

    pub fn state(&self) -> Option<State> {
        self.mark().map(|mark| mark.state)
    }

    /// The rules that must outlive this frame.
    pub fn rules(&self) -> [Option<RuleId>; 2] {
        match *self {
            Self::Sequence { rule, .. }
            | Self::Opened { rule, .. }
            | Self::Choice { rule, .. }
            | Self::Repeat { rule, .. }
            | Self::Describe { rule, .. }
            | Self::Function { rule }
            | Self::Recover { rule, .. }
            | Self::Option(rule) => [Some(rule), None],
            Self::Token { rule, outer, .. }
            | Self::Action { rule, outer, .. }
            | Self::Passing { rule, outer, .. }
            | Self::Layout { retry: rule, outer, .. } => [Some(rule), Some(outer.layout)],
            Self::Ahead { outer, .. } | Self::Restore(outer) | Self::Skipping { outer, .. } => {
                [Some(outer.layout), None]
            }
            Self::Call(call) => [Some(call.link), Some(call.target)],
            Self::Hidden(_) | Self::Acting { .. } | Self::Attempt(_) | Self::Finish => [None, None],
        }
    }
}
