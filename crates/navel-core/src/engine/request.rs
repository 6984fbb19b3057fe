//! The conversation between an engine and its host.
//!
//! An engine never calls its host's functions. It stops with a [`Request`], and goes on when it is
//! given the [`Reply`], so neither side grows the native stack on behalf of the other.

use std::ops::Range;

use super::{Action, RuleId};
use crate::Diagnostic;

/// Why an engine has stopped.
#[derive(Debug)]
pub enum Request<V> {
    /// Find the rule that `source` stands for, and [bind](super::Grammar::bind) `link` to it.
    Resolve { link: RuleId, source: V },
    /// Apply `function` to the text from `position`. Reply with [`Reply::Matched`] or
    /// [`Reply::Failed`]; unless `whole`, a tree that is a list is given as its items.
    Apply { rule: RuleId, function: V, position: u32, whole: bool },
    /// Apply `function` to `tree`, which covers `span`, and reply as the action requires.
    Act { action: Action, function: V, tree: V, span: Range<u32> },
    /// Call `function` for the texts that suit the context, and reply with [`Reply::Texts`].
    Offer { function: V },
    /// The steps are used up.
    Pause,
    /// The work is done, and has succeeded or not.
    Finished(bool),
    /// A rule is wrong.
    Fault { rule: RuleId, position: u32, fault: RuleFault },
}

/// The host's answer.
#[derive(Debug)]
pub enum Reply<V> {
    /// Go on.
    Continue,
    /// The function matched up to `end`.
    Matched { items: Vec<V>, end: u32 },
    /// The function did not match.
    Failed,
    /// The value for [`Action::Map`].
    Value(V),
    /// The rule for [`Action::Then`].
    Rule(RuleId),
    /// The texts on offer.
    Texts(Vec<Vec<u8>>),
    /// The match does not count, for this reason.
    Refused(Box<Diagnostic>),
}

/// What can be wrong with a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RuleFault {
    /// A repeat with no bound matched nothing, and would do so for ever.
    EmptyRepeat,
    /// Every option leads back to the rule through these names.
    NoBase(Vec<String>),
    /// Rules keep calling new rules without consuming text.
    NoProgress,
    /// The text is nested beyond the limit.
    TooDeep,
    /// Generation found no way to finish a sentence.
    Endless,
    /// Generation has written more than a string can hold.
    TooLong,
}

impl RuleFault {
    /// The message, with no place yet.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::EmptyRepeat => Diagnostic::error("this repeats a rule that can match nothing")
                .with_help("make the repeated rule consume at least one character"),
            Self::NoBase(cycle) => {
                Diagnostic::error(format!("left recursion with no base: {}", cycle.join(" -> ")))
                    .with_help("add an option that does not start with the rule itself")
            }
            Self::NoProgress => Diagnostic::error("this rule recurses without consuming any text"),
            Self::TooDeep => Diagnostic::error("the text is nested too deeply"),
            Self::TooLong => Diagnostic::error("this sentence would be longer than 256 MiB"),
            Self::Endless => Diagnostic::error("this rule has no finite sentence")
                .with_help("it needs an option that leads neither back to it nor to `fail`"),
        }
    }
}
