//! The service for a defined language. It needs little but the `Language` interface.

use std::path::{Path, PathBuf};
use std::time::Duration;

use navel_core::{
    Diagnostic, Failure, Language, Limit, Limits, Location, Parse, ParseOptions, Source, Tree,
};
use navel_workbench::tools::{Lexicon, Package, Style};
use navel_workbench::{Decoding, Plugin};

use crate::analysis::{
    Analysis, Service, Stamps, Suggestion, Symbol, View, declaring_line, word_at,
};

/// A definition that takes longer over one request is taken to be looping.
const PATIENCE: Duration = Duration::from_secs(2);
/// A definition keeps each text that it has read, so it is loaded afresh after this many bytes.
const MOST_KEPT: usize = 4 << 20;
const LEAST_TEXT: usize = 1 << 10;
/// One of these is likely to have the shape of a language's names.
const UNKNOWN_NAMES: [&str; 3] = ["zqzq", "ZQZQ", "9753"];
/// A keyword with punctuation may have started this many words or marks before the cursor.
const MOST_PIECES: usize = 4;
/// How far up a file's importers are looked for, and how many programs are tried.
const MOST_FOLDERS: usize = 4;
const MOST_IMPORTERS: usize = 30;

pub struct Defined {
    subject: Subject,
    lexicon: Option<Lexicon>,
    /// Those of the latest text that had any.
    annotations: Vec<(Location, String)>,
}

enum Subject {
    InNavel { path: PathBuf, plugin: Option<Box<Plugin>>, files: Stamps, kept: usize },
    InRust(Box<dyn Language>),
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.time = Some(PATIENCE);
    limits
}

impl Defined {
    pub fn in_navel(path: &Path) -> Self {
        let subject =
            Subject::InNavel { path: path.into(), plugin: None, files: Stamps::default(), kept: 0 };
        Self { subject, lexicon: None, annotations: Vec::new() }
    }

    pub fn in_rust(language: Box<dyn Language>) -> Self {
        Self { subject: Subject::InRust(language), lexicon: None, annotations: Vec::new() }
    }

    /// The language, ready to read one text. It is loaded again if its files have changed.
    fn language(&mut self, view: View) -> Result<&mut dyn Language, Failure> {
        let language: &mut dyn Language = match &mut self.subject {
            Subject::InRust(language) => &mut **language,
            Subject::InNavel { path, plugin, files, kept } => {
                *kept += view.source.bytes().len() + LEAST_TEXT;
                if plugin.is_none() || files.have_changed() || *kept > MOST_KEPT {
                    (*plugin, self.lexicon, *kept) = (None, None, 0);
                    *files = Stamps::of(Package::survey(path));
                }
                let open = || Plugin::builder().limits(limits()).reading_siblings().open(&path);
                let loaded = plugin.take().map_or_else(|| open().map(Box::new), Ok)?;
                let plugin = plugin.insert(loaded);
                plugin.use_edits(view.open);
                &mut **plugin
            }
        };
        language.limit(limits());
        Ok(language)
    }

    fn plugin(&self) -> Option<&Plugin> {
        match &self.subject {
            Subject::InNavel { plugin, .. } => plugin.as_deref(),
            Subject::InRust(_) => None,
        }
    }

    fn check(&mut self, view: View) -> Result<Parse, Failure> {
        let mut options = ParseOptions::with_tree();
        options.annotations = true;
        self.language(view)?.check(view.source, &options)
    }

    /// A file that is faulty on its own may be meant as part of another program. This gives the
    /// outermost program's parse, with only the file's own messages.
    fn check_as_part(&mut self, view: View, files: &mut Vec<PathBuf>) -> Option<Parse> {
        self.plugin().filter(|it| it.has_siblings())?;
        let (path, decoding) = (view.source.path()?, self.decoding());
        let folders = path.ancestors().skip(1).take(MOST_FOLDERS);
        let entries = folders.flat_map(|it| it.read_dir().into_iter().flatten().flatten());
        let programs = entries.map(|entry| entry.path()).filter(|it| {
            it.extension().is_some()
                && it.extension() == path.extension()
                && it != path
                && it.is_file()
        });
        let programs = programs.take(MOST_IMPORTERS).filter_map(|it| decoding.read(it).ok());
        let mut wholes = Vec::new();
        for stored in programs {
            let source = view.open.iter().find(|it| it.is_same_file(&stored)).unwrap_or(&stored);
            let Ok(parse) = self.check(View { source, ..view }) else { continue };
            let sought = self.plugin()?.siblings_sought();
            if sought.iter().any(|it| it.canonicalize().ok() == path.canonicalize().ok()) {
                files.extend(sought.iter().cloned().chain(source.path().map(Into::into)));
                wholes.push((sought.len(), parse));
            }
        }
        let (_, mut parse) = wholes.into_iter().max_by_key(|(size, _)| *size)?;
        let is_here = |place: &Location| place.source().is_same_file(view.source);
        parse.diagnostics.retain(|it| it.location.as_ref().is_some_and(is_here));
        Some(parse)
    }

    /// The names that the text before `offset` does not tell of, as they are declared later or are
    /// checked in `prepare`. An unknown name is put there, and the message about it has them.
    fn later_names(&mut self, view: View, offset: usize) -> Option<Vec<String>> {
        let (bytes, end) = (view.source.bytes(), word_at(view.source, offset).end);
        UNKNOWN_NAMES.into_iter().find_map(|name| {
            let source =
                &like(view.source, [&bytes[..offset], name.as_bytes(), &bytes[end..]].concat());
            let messages = self.check(View { source, ..view }).ok()?.diagnostics;
            let is_about_it = |it: &Diagnostic| {
                it.location.as_ref().is_some_and(|place| place.span().start == offset)
                    && !it.candidates.is_empty()
            };
            Some(messages.into_iter().find(is_about_it)?.candidates.into())
        })
    }

    /// What the grammar would take after the text before `start`.
    fn next_at(&mut self, view: View, start: usize) -> impl Iterator<Item = Suggestion> + use<> {
        let source = &like(view.source, view.source.bytes()[..start].into());
        let next =
            self.language(View { source, ..view }).and_then(|it| it.syntax().completions(source));
        let next = next.unwrap_or_default();
        let literals =
            next.literals.into_iter().filter(|text| !text.trim().is_empty()).map(|text| {
                let is_word = text.contains(char::is_alphabetic);
                (text, if is_word { Style::Keyword } else { Style::Operator })
            });
        let names = next.names.into_iter().map(|name| (name, Style::Variable));
        literals.chain(names).map(move |(text, style)| Suggestion { start, text, style })
    }
}

/// Another text of the same file.
pub fn like(source: &Source, text: Vec<u8>) -> Source {
    Source::new(source.name(), text).with_path(source.path().map(Into::into))
}

impl Service for Defined {
    fn analyse(&mut self, view: View) -> Analysis {
        let (source, parse) = (view.source, self.check(view));
        let mut files = self.plugin().map_or(Vec::new(), Plugin::siblings_sought);
        if let Subject::InNavel { files: own, .. } = &self.subject {
            files.extend(own.paths().cloned());
        }
        let lexicon = self.lexicon.take();
        let lexicon = lexicon.or_else(|| Some(Lexicon::of(self.language(view).ok()?.syntax())));
        self.lexicon = lexicon;
        let plain = &mut Lexicon::default();
        let styles = self.lexicon.as_mut().unwrap_or(plain).styles(source, parse.as_ref().ok());
        let is_faulty = parse.as_ref().is_ok_and(|it| !it.is_valid());
        let whole = is_faulty.then(|| self.check_as_part(view, &mut files)).flatten();
        let base = Analysis { styles, files: Stamps::of(files), ..Analysis::default() };
        let parse = match parse {
            Ok(parse) => parse,
            Err(failure) => return Analysis { diagnostics: blame_definition(failure), ..base },
        };
        let nodes = parse.tree.iter().flat_map(Tree::walk);
        let fields = nodes.filter(|(depth, node)| *depth > 0 && node.tag().is_some());
        let folds = fields.map(|(_, node)| node.location().span()).collect();
        let Parse { diagnostics, references, mut annotations, .. } = whole.unwrap_or(parse);
        match annotations.is_empty() {
            true if is_faulty => annotations = carried(&self.annotations, source),
            true => {}
            false => self.annotations.clone_from(&annotations),
        }
        let symbols = symbols(source, &references);
        Analysis { folds, symbols, diagnostics, references, annotations, ..base }
    }

    fn complete(&mut self, view: View, offset: usize) -> Vec<Suggestion> {
        let (bytes, start) = (view.source.bytes(), word_at(view.source, offset).start);
        let mut found = Vec::new();
        let before = |&start: &usize| {
            let at = start.checked_sub(1).filter(|&at| !bytes[at].is_ascii_whitespace())?;
            Some(word_at(view.source, start).start.min(at))
        };
        for earlier in std::iter::successors(before(&start), before).take(MOST_PIECES) {
            let typed = &bytes[earlier..offset];
            let goes_on = |it: &Suggestion| {
                it.text.as_bytes().starts_with(typed) && it.text.len() > typed.len()
            };
            found.extend(self.next_at(view, earlier).filter(goes_on));
        }
        found.extend(self.next_at(view, start));
        let later = self.later_names(view, start).into_iter().flatten();
        found.extend(later.map(|text| Suggestion { start, text, style: Style::Variable }));
        found
    }

    fn describe(&mut self, view: View, _: &str, declaration: Option<&Location>) -> Option<String> {
        declaring_line(declaration?, view.source)
    }

    fn is_shared(&mut self, _: View, _: &Location) -> bool {
        self.plugin().is_some_and(Plugin::has_siblings)
    }

    fn decoding(&self) -> Decoding {
        self.plugin().map_or(Decoding::default(), Plugin::decoding)
    }
}

/// The annotations of an earlier text that lie before or after all that has changed since.
fn carried(earlier: &[(Location, String)], source: &Source) -> Vec<(Location, String)> {
    let own = earlier.iter().filter(|(place, _)| place.source().is_same_file(source));
    let (old, new) =
        (own.clone().next().map_or(&[][..], |it| it.0.source().bytes()), source.bytes());
    let head = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let ends = old[head..].iter().rev().zip(new[head..].iter().rev());
    let tail = old.len() - ends.take_while(|(a, b)| a == b).count();
    let moved = |span: std::ops::Range<usize>| match span.end <= head {
        true => Some(span),
        false => (span.start >= tail)
            .then(|| span.start + new.len() - old.len()..span.end + new.len() - old.len()),
    };
    own.filter_map(|(place, text)| Some((source.at(moved(place.span())?), text.clone()))).collect()
}

fn symbols(source: &Source, references: &[(Location, Location)]) -> Vec<Symbol> {
    let own = references
        .iter()
        .map(|(_, declaration)| declaration)
        .filter(|it| it.source().is_same_file(source));
    let mut spans = Vec::from_iter(own.map(Location::span).filter(|span| !span.is_empty()));
    spans.sort_by_key(|span| (span.start, span.end));
    spans.dedup();
    let symbol =
        |name: std::ops::Range<_>| Symbol { whole: name.clone(), name, style: Style::Variable };
    spans.into_iter().map(symbol).collect()
}

fn blame_definition(Failure { mut diagnostics, limit, .. }: Failure) -> Vec<Diagnostic> {
    for Diagnostic { message, .. } in &mut diagnostics {
        *message = match limit {
            Some(Limit::Time(time)) => {
                format!("the language's definition did not finish in {time:?}; it may be looping")
            }
            _ => format!("the language's definition has failed: {message}"),
        };
    }
    diagnostics
}
