//! The documents that are open, what is known of each, and what the editor has been told.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use gen_lsp_types::{
    self as lsp, PublishDiagnosticsParams, TextDocumentContentChangeEvent as Change, Uri,
};
use navel_core::{Diagnostic, Location, Source};
use navel_workbench::Decoding;

use crate::analysis::{Analysis, Service, View};
use crate::positions::Lines;
use crate::uri::{path_of, uri_of};

const MOST_DIAGNOSTICS: usize = 200;

pub struct Document {
    /// As the editor has it.
    text: String,
    version: i32,
    /// As a command would read that from a file.
    pub source: Source,
    pub lines: Lines,
    /// `None` until it is needed after a change.
    analysis: Option<Rc<Analysis>>,
    /// The editor is to get its diagnostics, even if they are the same.
    is_due: bool,
}

impl Document {
    fn new(uri: &Uri, text: String, version: i32) -> Self {
        let (path, bare) = (path_of(uri), text.strip_prefix('\u{feff}').unwrap_or(&text));
        let plain = Decoding::default().with_plain_line_ends(bare.into());
        let source = Source::new(path.to_string_lossy(), plain).with_path(Some(path));
        let lines = Lines::of(&source, u32::from(bare.len() < text.len()));
        Self { text, version, source, lines, analysis: None, is_due: true }
    }

    /// Where a position is in the editor's own text, whose lines may end in two bytes.
    fn offset(&self, position: lsp::Position) -> usize {
        let mut left = self.lines.offset(position);
        let mut at = if self.text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        while let Some(fewer) = left.checked_sub(1) {
            (left, at) =
                (fewer, at + 1 + usize::from(self.text.as_bytes()[at..].starts_with(b"\r\n")));
        }
        at
    }

    pub fn has_carriage_returns(&self) -> bool {
        self.text.contains("\r\n")
    }
}

pub struct Documents {
    pub service: Box<dyn Service>,
    /// The folders that the editor has open.
    pub roots: Vec<PathBuf>,
    all: BTreeMap<String, Document>,
    published: BTreeMap<String, Vec<lsp::Diagnostic>>,
}

impl Documents {
    pub fn new(service: Box<dyn Service>) -> Self {
        Self { service, roots: Vec::new(), all: BTreeMap::new(), published: BTreeMap::new() }
    }

    pub fn get(&self, uri: &Uri) -> Option<&Document> {
        self.all.get(&uri.0)
    }

    pub fn sources(&self) -> Vec<Source> {
        self.all.values().map(|document| document.source.clone()).collect()
    }

    pub fn open(&mut self, uri: &Uri, text: String, version: i32) {
        self.all.insert(uri.0.clone(), Document::new(uri, text, version));
        self.forget_users_of(uri);
    }

    pub fn change(&mut self, uri: &Uri, change: Change, version: i32) {
        let Some(document) = self.get(uri) else { return };
        let text = match change {
            Change::TextDocumentContentChangeWholeDocument(whole) => whole.text,
            Change::TextDocumentContentChangePartial(part) => {
                let (start, end) =
                    (document.offset(part.range.start), document.offset(part.range.end));
                [&document.text[..start], &part.text, &document.text[end.max(start)..]].concat()
            }
        };
        self.open(uri, text, version);
    }

    pub fn close(&mut self, uri: &Uri) {
        self.all.remove(&uri.0);
        self.forget_users_of(uri);
    }

    fn forget_users_of(&mut self, uri: &Uri) {
        let path = path_of(uri);
        let real = path.canonicalize().ok();
        self.forget(|it| it.files.paths().any(|used| *used == path || Some(used) == real.as_ref()));
    }

    pub fn forget(&mut self, is_stale: impl Fn(&Analysis) -> bool) {
        self.all
            .values_mut()
            .for_each(|document| drop(document.analysis.take_if(|it| is_stale(it))));
    }

    /// After a save, the editor is told of every document again.
    pub fn forget_all(&mut self) {
        self.all.values_mut().for_each(|it| (it.analysis, it.is_due) = (None, true));
    }

    pub fn analysis(&mut self, uri: &Uri) -> Option<Rc<Analysis>> {
        let open = &self.sources();
        let Document { source, analysis, .. } = self.all.get_mut(&uri.0)?;
        Some(
            analysis
                .get_or_insert_with(|| self.service.analyse(View { source, open }).into())
                .clone(),
        )
    }

    /// The diagnostics that the editor lacks. Those about a program's other files go to those files.
    pub fn publications(&mut self) -> Vec<PublishDiagnosticsParams> {
        let is_current = |document: &Document| document.analysis.is_some() && !document.is_due;
        if self.all.values().all(is_current) && self.published.keys().eq(self.all.keys()) {
            return Vec::new();
        }
        let mut now = BTreeMap::<String, Vec<_>>::new();
        for uri in Vec::from_iter(self.all.keys().cloned()).into_iter().map(Uri) {
            let Some(analysis) = self.analysis(&uri) else { continue };
            let found = &analysis.diagnostics[..analysis.diagnostics.len().min(MOST_DIAGNOSTICS)];
            let own = found.iter().map(|it| self.diagnostic(it, &self.all[&uri.0].source));
            now.insert(
                uri.0.clone(),
                own.chain(surplus(analysis.diagnostics.len() - found.len())).collect(),
            );
            for (diagnostic, place) in
                found.iter().filter_map(|it| Some((it, it.location.as_ref()?)))
            {
                let is_closed =
                    place.source().is_sibling() && self.holding(place.source()).is_none();
                if let Some(location) = self.location(place).filter(|_| is_closed) {
                    let (list, one) = (
                        now.entry(location.uri.0).or_default(),
                        self.diagnostic(diagnostic, place.source()),
                    );
                    list.extend(Some(one).filter(|it| !list.contains(it)));
                }
            }
        }
        let before = std::mem::replace(&mut self.published, now);
        let gone = before.keys().filter(|uri| !self.published.contains_key(*uri));
        let mut news = Vec::new();
        for uri in self.published.keys().chain(gone) {
            let (document, diagnostics) = (self.all.get_mut(uri), self.published.get(uri));
            let (version, is_due) =
                document.map(|it| (it.version, std::mem::take(&mut it.is_due))).unzip();
            if is_due == Some(true) || before.get(uri) != diagnostics {
                let diagnostics = diagnostics.cloned().unwrap_or_default();
                news.push(PublishDiagnosticsParams {
                    uri: uri.as_str().into(),
                    version,
                    diagnostics,
                });
            }
        }
        news.sort_by_key(|it| it.version.is_none());
        news
    }

    fn holding(&self, source: &Source) -> Option<(&String, &Document)> {
        self.all.iter().find(|(_, document)| document.source.is_same_file(source))
    }

    pub fn uri_of_open(&self, source: &Source) -> Option<Uri> {
        self.holding(source).map(|(uri, _)| uri.as_str().into())
    }

    /// A place that the editor can open.
    pub fn location(&self, place: &Location) -> Option<lsp::Location> {
        let uri = match self.holding(place.source()) {
            Some((uri, _)) => uri.as_str().into(),
            None => uri_of(place.source().path().filter(|path| path.is_file())?)?,
        };
        Some(lsp::Location { uri, range: self.range(place) })
    }

    fn range(&self, place: &Location) -> lsp::Range {
        match self.holding(place.source()) {
            Some((_, document)) => document.lines.range(place.span()),
            None => Lines::of(place.source(), 0).range(place.span()),
        }
    }

    /// A message about another file is shown at the start of `source`.
    fn diagnostic(&self, diagnostic: &Diagnostic, source: &Source) -> lsp::Diagnostic {
        let is_here = |place: &&Location| place.source().is_same_file(source);
        let labels =
            diagnostic.labels.iter().map(|label| (&label.location, label.message.as_str()));
        let place = diagnostic.location.iter().chain(labels.clone().map(|it| it.0)).find(is_here);
        let elsewhere = diagnostic.location.as_ref().filter(|place| !is_here(place));
        let related =
            labels.chain(elsewhere.map(|place| (place, "here"))).filter_map(|(place, text)| {
                Some(lsp::DiagnosticRelatedInformation {
                    location: self.location(place)?,
                    message: text.into(),
                })
            });
        let first =
            [diagnostic.message.clone()].into_iter().chain(elsewhere.map(|at| format!("at {at}")));
        let lines = first.chain(diagnostic.notes.clone()).chain(diagnostic.help.clone());
        lsp::Diagnostic {
            range: place.map(|place| self.range(place)).unwrap_or_default(),
            severity: Some(match diagnostic.is_error() {
                true => lsp::DiagnosticSeverity::Error,
                false => lsp::DiagnosticSeverity::Warning,
            }),
            source: Some("navel".into()),
            message: Vec::from_iter(lines).join("\n").into(),
            related_information: Some(related.collect()),
            ..Default::default()
        }
    }
}

fn surplus(count: usize) -> Option<lsp::Diagnostic> {
    let message = format!("{count} more messages are not shown").into();
    let severity = Some(lsp::DiagnosticSeverity::Information);
    (count > 0).then(|| lsp::Diagnostic { message, severity, ..Default::default() })
}
