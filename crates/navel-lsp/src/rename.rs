//! Renaming. The server knows nothing of a language's names or scopes, so it tries the change, and
//! refuses one after which a name would mean something else.

use std::collections::{BTreeSet, HashMap};

use gen_lsp_types::{self as lsp, TextDocumentPositionParams as At};
use lsp_server::ErrorCode;
use navel_core::{Diagnostic, Location, Source};
use navel_workbench::tools::Style;

use crate::analysis::{Analysis, View};
use crate::defined::like;
use crate::documents::Documents;
use crate::server::Answer;
use crate::uses::{Uses, put_in_order};

/// Places that all have one text, in order, and the text that they are to have.
struct Renaming<'a> {
    places: Vec<Location>,
    name: &'a str,
}

impl Renaming<'_> {
    fn places_in<'a>(
        &'a self,
        source: &'a Source,
    ) -> impl DoubleEndedIterator<Item = &'a Location> {
        self.places.iter().filter(|place| place.source().is_same_file(source))
    }

    fn applied_to(&self, source: &Source) -> Source {
        let mut bytes = source.bytes().to_vec();
        self.places_in(source)
            .rev()
            .for_each(|place| drop(bytes.splice(place.span(), self.name.bytes())));
        like(source, bytes)
    }

    /// The file and span that a place has afterwards.
    fn moved(&self, place: &Location) -> (String, usize, usize) {
        let shifted = |offset: usize| {
            let earlier = self.places_in(place.source()).take_while(|it| it.span().end <= offset);
            earlier.fold(offset, |offset, it| offset + self.name.len() - it.span().len())
        };
        (place.source().name().into(), shifted(place.span().start), shifted(place.span().end))
    }

    fn keeps(&self, before: &Analysis, after: &Analysis) -> Result<(), String> {
        let errors = |it: &Analysis| it.diagnostics.iter().filter(|it| it.is_error()).count();
        let links = |renaming: &Renaming, it: &Analysis| {
            BTreeSet::from_iter(
                it.references.iter().map(|(a, b)| (renaming.moved(a), renaming.moved(b))),
            )
        };
        match after.diagnostics.iter().find(|it| it.is_error()) {
            Some(error) if errors(after) > errors(before) => {
                Err(format!("then: {}", error.message))
            }
            _ if links(self, before)
                == links(&Renaming { places: Vec::new(), name: "" }, after) =>
            {
                Ok(())
            }
            _ => Err(format!("`{}` would change what a name means", self.name)),
        }
    }
}

/// A place where a faulty text has a name, of which nothing is known.
fn unread(source: &Source, analysis: &Analysis, name: &str) -> Option<Location> {
    let is_faulty = analysis.diagnostics.iter().any(Diagnostic::is_error);
    let names = analysis.styles.iter().filter(|(_, style)| is_faulty && *style == Style::Variable);
    let mut places = names.map(|(span, _)| source.at(span.clone())).filter(|it| it.text() == name);
    places.find(|place| analysis.name_at(source, place.span().start).is_none())
}

impl Documents {
    pub fn renamable(&mut self, at: &At) -> Option<lsp::Range> {
        let cursor = self.cursor(at)?;
        let (name, declaration) = cursor.name()?;
        self.location(declaration).and(self.location(name)).map(|place| place.range)
    }

    pub fn rename(&mut self, params: lsp::RenameParams) -> Answer<lsp::WorkspaceEdit> {
        let changes = self.changes(&params.text_document_position_params, &params.new_name);
        let changes =
            changes.map_err(|why| (ErrorCode::RequestFailed, format!("cannot rename; {why}")))?;
        Ok(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() })
    }

    fn changes(
        &mut self,
        at: &At,
        name: &str,
    ) -> Result<HashMap<lsp::Uri, Vec<lsp::TextEdit>>, String> {
        let (cursor, open) = (self.cursor(at).ok_or("the file is not open")?, self.sources());
        let (_, declaration) = cursor.name().ok_or("no declared name is here")?;
        let Uses { mut places, files } = self.uses_of(&cursor, declaration);
        let uses = places.clone();
        for (source, analysis) in &files {
            if let Some(place) = unread(source, analysis, &declaration.text()) {
                return Err(format!("an error hides what the name at {place} means"));
            }
            places.extend(self.service.renamed_with(View { source, open: &open }, &uses, name)?);
        }
        put_in_order(&mut places);
        if places.windows(2).any(|it| {
            it[0].source().is_same_file(it[1].source()) && it[0].span().end > it[1].span().start
        }) {
            return Err("its uses overlap".into());
        }
        let mut changes = HashMap::<_, Vec<_>>::new();
        for place in &places {
            let lsp::Location { uri, range } =
                self.location(place).ok_or("it is in a file that is built in")?;
            changes.entry(uri).or_default().push(lsp::TextEdit { range, new_text: name.into() });
        }
        let (renaming, mut texts) = (Renaming { places, name }, open);
        for place in &renaming.places {
            let is_new = !texts.iter().any(|it| it.is_same_file(place.source()));
            texts.extend(is_new.then(|| place.source().clone()));
        }
        let open = &Vec::from_iter(texts.iter().map(|source| renaming.applied_to(source)));
        for (source, before) in &files {
            renaming.keeps(
                before,
                &self.service.analyse(View { source: &renaming.applied_to(source), open }),
            )?;
        }
        Ok(changes)
    }
}
