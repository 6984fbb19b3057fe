//! Errors and warnings as data, for terminals and editors to show.

use std::fmt;

use crate::Location;
use crate::engine::display;

/// How serious a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The program or definition is wrong.
    Error,
    /// It works, but is suspect.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}

/// A further place that helps to explain a [`Diagnostic`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The place.
    pub location: Location,
    /// What it has to do with the fault.
    pub message: String,
}

/// One message about a program or a definition.
///
/// ```
/// use navel_core::{Diagnostic, Source};
///
/// let source = Source::new("p", "a := b");
/// let unknown = Diagnostic::error("`b` has no value").at(source.at(5..6));
/// assert_eq!(unknown.to_string(), "p:1:6: error: `b` has no value");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// What is wrong, in one line.
    pub message: String,
    /// Where it is wrong.
    pub location: Option<Location>,
    /// Related places.
    pub labels: Vec<Label>,
    /// Background, such as the calls that led here.
    pub notes: Vec<String>,
    /// What to do about it.
    pub help: Option<String>,
    /// The names that would have suited its place, for an editor to offer.
    #[doc(hidden)]
    pub candidates: Box<[String]>,
}

impl Diagnostic {
    /// An error with no place yet.
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            location: None,
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            candidates: Box::default(),
        }
    }

    /// A warning with no place yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    /// Sets the place of the fault.
    #[must_use]
    pub fn at(mut self, location: impl Into<Option<Location>>) -> Self {
        self.location = location.into();
        self
    }

    /// Adds a related place.
    #[must_use]
    pub fn with_label(mut self, location: Location, message: impl Into<String>) -> Self {
        self.labels.push(Label { location, message: message.into() });
        self
    }

    /// Adds background.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Sets the advice.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Suggests the one of `candidates` that `name` most looks like a misspelling of, if any.
    #[must_use]
    pub fn suggesting<S: AsRef<str>>(
        mut self,
        name: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        self.notes.extend(display::oddity_in(name).map(|oddity| format!("this holds {oddity}")));
        match nearest(name, candidates) {
            Some(near) => self.with_help(format!("did you mean `{}`?", near.as_ref())),
            None => self,
        }
    }

    /// Whether this is an error rather than a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        write!(f, "{}: {}", self.severity, display::lines(&self.message))
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate within a few edits of `name`; ties go to the first in alphabetical order.
pub fn nearest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    const LONGEST_NAME: usize = 80;
    let length = name.chars().count();
    if length > LONGEST_NAME {
        return None;
    }
    // Any two one-letter names are an edit apart, which says nothing.
    let allowed = if length < 2 { 0 } else { (length / 3).max(1) };
    let lowered = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|other| other.as_ref() != name)
        .filter(|other| other.as_ref().chars().count().abs_diff(length) <= allowed)
        .map(|other| (strsim::osa_distance(&lowered, &other.as_ref().to_lowercase()), other))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, other)| other)
}
