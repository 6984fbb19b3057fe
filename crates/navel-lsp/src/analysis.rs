//! What is known of a document, in bytes and with no trace of the protocol.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use navel_core::{Diagnostic, Location, Source};
use navel_workbench::Decoding;
use navel_workbench::tools::{Style, Styles};

#[derive(Default)]
pub struct Analysis {
    pub diagnostics: Vec<Diagnostic>,
    pub styles: Styles,
    pub folds: Vec<Range<usize>>,
    /// Each use of a name, with its declaration. Either may be in another file.
    pub references: Vec<(Location, Location)>,
    /// What the definition has to say of parts of the text.
    pub annotations: Vec<(Location, String)>,
    pub symbols: Vec<Symbol>,
    /// The other files that all this depends on, whether or not they are there.
    pub files: Stamps,
}

pub struct Symbol {
    pub name: Range<usize>,
    pub whole: Range<usize>,
    pub style: Style,
}

/// A text that could replace what stands from `start` to the cursor.
pub struct Suggestion {
    pub start: usize,
    pub text: String,
    pub style: Style,
}

/// A file, and all that are open in the editor.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub source: &'a Source,
    pub open: &'a [Source],
}

/// The languages' side of the server.
pub trait Service {
    fn analyse(&mut self, view: View) -> Analysis;

    fn complete(&mut self, view: View, offset: usize) -> Vec<Suggestion>;

    /// Markdown about a name, which is declared at `declaration` if that is known.
    fn describe(
        &mut self,
        view: View,
        name: &str,
        declaration: Option<&Location>,
    ) -> Option<String>;

    /// Whether files that a declaration's own says nothing of may use it.
    fn is_shared(&mut self, view: View, declaration: &Location) -> bool;

    /// How its files are read.
    fn decoding(&self) -> Decoding {
        Decoding::default()
    }

    /// What else must change when these uses of one name become `new`, or why they cannot.
    fn renamed_with(
        &mut self,
        _: View,
        _uses: &[Location],
        _new: &str,
    ) -> Result<Vec<Location>, String> {
        Ok(Vec::new())
    }

    /// The text as it should be laid out, if that is known.
    fn format(&self, _source: &Source) -> Option<String> {
        None
    }

    fn can_format(&self) -> bool {
        self.format(&Source::new("", "")).is_some()
    }
}

/// One place, in any version of its file.
pub fn is_same_place(one: &Location, other: &Location) -> bool {
    one.span() == other.span() && one.source().is_same_file(other.source())
}

impl Analysis {
    /// Markdown for the smallest annotated part that holds `offset`.
    pub fn annotation_at(&self, source: &Source, offset: usize) -> Option<String> {
        let holds = |place: &Location| {
            place.source().is_same_file(source) && place.span().contains(&offset)
        };
        let around = self.annotations.iter().filter(|(place, _)| holds(place));
        around.min_by_key(|(place, _)| place.span().len()).map(|(_, text)| code_block(text))
    }

    /// The name that `offset` is in or just after, and its declaration.
    pub fn name_at(&self, source: &Source, offset: usize) -> Option<(&Location, &Location)> {
        let uses = self.references.iter().rev().map(|(usage, declaration)| (usage, declaration));
        let all =
            uses.chain(self.references.iter().map(|(_, declaration)| (declaration, declaration)));
        let here = all.filter(|(place, _)| {
            place.source().is_same_file(source)
                && (place.span().start..=place.span().end).contains(&offset)
        });
        here.min_by_key(|(place, _)| place.span().end == offset)
    }

    /// At the end of a comment that ends its line, one is still in it.
    pub fn is_in_comment(&self, source: &Source, offset: usize) -> bool {
        let mut comments = self.styles.iter().filter(|(_, style)| *style == Style::Comment);
        comments.any(|(span, _)| {
            let rest =
                source.bytes()[span.end..].split(|byte| *byte == b'\n').next().unwrap_or(&[]);
            let end = span.end + if rest.trim_ascii().is_empty() { rest.len() + 1 } else { 0 };
            span.start < offset && offset < end
        })
    }
}

/// Files, each with when it was changed and its size.
#[derive(Default)]
pub struct Stamps(Vec<(PathBuf, Option<(SystemTime, u64)>)>);

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    path.metadata().ok().and_then(|file| Some((file.modified().ok()?, file.len())))
}

impl Stamps {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self(paths.into_iter().map(|path| (path.clone(), stamp(&path))).collect())
    }

    pub fn have_changed(&self) -> bool {
        self.0.iter().any(|(path, then)| stamp(path) != *then)
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.iter().map(|(path, _)| path)
    }
}

/// The word that `offset` is in, or at the end of.
pub fn word_at(document: &Source, offset: usize) -> Range<usize> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || !byte.is_ascii();
    let (before, after) = document.bytes().split_at(offset);
    offset - before.iter().rev().take_while(is_part).count()
        ..offset + after.iter().take_while(is_part).count()
}

/// Markdown for the line on which a name is declared.
pub fn declaring_line(declaration: &Location, from: &Source) -> Option<String> {
    let source = declaration.source();
    let line = source.line_of(declaration.span().start);
    let text: String = source.at(source.line_span(line)?).text().trim().chars().take(200).collect();
    let file = if source.is_same_file(from) { "" } else { " of another file" };
    Some(format!("Declared on line {line}{file}:\n{}", code_block(&text)))
}

/// Text as a Markdown block that it cannot break out of.
pub fn code_block(text: &str) -> String {
    let longest_run = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}\n{text}\n{fence}")
}
