//! What a function can do to the parse that has called it.

use std::any::Any;
use std::rc::Rc;

use crate::engine::Note;
use crate::{Diagnostic, Location};

pub(super) type Memory = rpds::HashTrieMap<Rc<str>, Rc<dyn Any>>;

/// What earlier rules have remembered, and the means to report on a match. Everything done through
/// it is undone if the parse backtracks.
///
/// ```
/// # use navel_core::{Diagnostic, Rules, Source, rule::*};
/// let rising = class("[0-9]").watched(|digit, context| {
///     let digit_text = digit.text().into_owned();
///     if context.recall::<String>("last").is_some_and(|last| *last >= digit_text) {
///         context.report(Diagnostic::error("the digits must rise").at(digit.location().clone()));
///     }
///     context.remember("last", digit_text);
/// });
/// let mut rules = Rules::new("digits").define("digits", rising.some());
/// let failure = rules.tree(&Source::new("p", "1 5 3")).unwrap_err();
/// assert_eq!(failure.to_string(), "p:1:5: error: the digits must rise");
/// ```
#[derive(Default)]
pub struct Context {
    pub(super) memory: Memory,
    pub(super) has_changed: bool,
    pub(super) notes: Vec<Note>,
    pub(super) refusal: Option<Diagnostic>,
}

impl Context {
    /// What was last remembered under `key`, if it is a `T`.
    pub fn recall<T: 'static>(&self, key: &str) -> Option<&T> {
        self.memory.get(key)?.downcast_ref()
    }

    /// Keeps a value for the rules that come later.
    pub fn remember<T: 'static>(&mut self, key: &str, value: T) {
        self.memory.insert_mut(key.into(), Rc::new(value));
        self.has_changed = true;
    }

    /// Reports an error or warning, and lets the parse go on.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.notes.push(Note::Report(Box::new(diagnostic)));
    }

    /// Makes the rule fail, for this reason.
    pub fn refuse(&mut self, reason: Diagnostic) {
        self.refusal = Some(reason);
    }

    /// Tells the tools that the name at `usage` was declared at `declaration`.
    pub fn refer(&mut self, usage: Location, declaration: Location) {
        self.notes.push(Note::Reference { usage, declaration });
    }
}
