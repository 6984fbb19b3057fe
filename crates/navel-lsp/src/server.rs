//! The conversation with the editor.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, BufRead, Write};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use navel_core::Location;
use serde_json::{Value, json};

use crate::analysis::{Analysis, Service, Style, word_at};
use crate::protocol::Document;

const MOST_DIAGNOSTICS: usize = 200;

pub struct Server {
    service: Box<dyn Service>,
    documents: BTreeMap<String, (Document, Analysis)>,
    is_shut_down: bool,
}

fn capabilities() -> Value {
    const WHOLE_TEXT: u8 = 1;
    json!({
        "serverInfo": { "name": "navel", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT, "save": true },
            "semanticTokensProvider": { "legend": { "tokenTypes": Style::NAMES, "tokenModifiers": [] }, "full": true },
            "foldingRangeProvider": true,
            "completionProvider": {},
            "definitionProvider": true,
            "referencesProvider": true,
            "hoverProvider": true,
        },
    })
}

impl Server {
    pub fn new(service: Box<dyn Service>) -> Self {
        Self { service, documents: BTreeMap::new(), is_shut_down: false }
    }

    pub fn run(mut self, input: &mut impl BufRead, output: &mut impl Write) -> io::Result<u8> {
        loop {
            let replies = match Message::read(input) {
                Ok(Some(Message::Request(request))) => vec![self.answer(request).into()],
                Ok(Some(Message::Notification(notice))) if notice.method != "exit" => {
                    self.note(&notice)
                }
                Ok(Some(Message::Response(_))) => continue,
                Err(error) if error.kind() == io::ErrorKind::InvalidData => continue,
                ended => return ended.map(|_| u8::from(!self.is_shut_down)),
            };
            replies.into_iter().try_for_each(|reply| reply.write(output))?;
        }
    }

    fn note(&mut self, Notification { method, params }: &Notification) -> Vec<Message> {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or("");
        let text = match method.as_str() {
            "textDocument/didOpen" => &params["textDocument"]["text"],
            "textDocument/didChange" => params["contentChanges"]
                .as_array()
                .and_then(|all| all.last())
                .map_or(&Value::Null, |last| &last["text"]),
            "textDocument/didClose" => {
                return self
                    .documents
                    .remove(uri)
                    .map(|_| publication(uri, Vec::new()))
                    .into_iter()
                    .collect();
            }
            // One file's faults may depend on another's saved text.
            "textDocument/didSave" => {
                return std::mem::take(&mut self.documents)
                    .into_values()
                    .map(|(document, _)| self.update(document))
                    .collect();
            }
            _ => &Value::Null,
        };
        text.as_str().map(|text| self.update(Document::new(uri, text))).into_iter().collect()
    }

    fn update(&mut self, document: Document) -> Message {
        let analysis = self.service.analyse(&document.source);
        let diagnostics =
            analysis.diagnostics.iter().take(MOST_DIAGNOSTICS).map(|one| document.diagnostic(one));
        let message = publication(&document.uri, diagnostics.collect());
        self.documents.insert(document.uri.clone(), (document, analysis));
        message
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let result = match method.as_str() {
            "initialize" => Some(capabilities()),
            "shutdown" => {
                self.is_shut_down = true;
                Some(Value::Null)
            }
            _ => method
                .strip_prefix("textDocument/")
                .and_then(|question| self.about_document(question, &params)),
        };
        match result {
            Some(result) => Response::new_ok(id, result),
            None => Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("`{method}` is not served"),
            ),
        }
    }

    fn about_document(&mut self, question: &str, params: &Value) -> Option<Value> {
        let Some((document, analysis)) =
            params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get(uri))
        else {
            return Some(Value::Null);
        };
        let (source, offset) = (&document.source, document.offset(&params["position"]));
        let is_here = |place: &Location| {
            place.source().is_same_file(source)
                && (place.span().start..=place.span().end).contains(&offset)
        };
        let found = analysis
            .references
            .iter()
            .rfind(|(usage, _)| is_here(usage))
            .or(analysis.references.iter().find(|(_, declaration)| is_here(declaration)));
        let declaration = found.map(|(_, declaration)| declaration);
        Some(match question {
            "semanticTokens/full" => json!({ "data": document.semantic_tokens(&analysis.styles) }),
            "foldingRange" => document.folding_ranges(&analysis.folds),
            "definition" => declaration.and_then(|place| document.location(place)).into(),
            "references" => {
                let uses = analysis
                    .references
                    .iter()
                    .filter(|(usage, other)| Some(other) == declaration && usage != other);
                let wanted =
                    declaration.filter(|_| params["context"]["includeDeclaration"] != false);
                let mut all: Vec<_> =
                    wanted.into_iter().chain(uses.map(|(usage, _)| usage)).collect();
                all.sort_by_key(|place| (place.source().name(), place.span().start));
                all.dedup();
                all.into_iter().filter_map(|place| document.location(place)).collect()
            }
            "hover" => {
                let text = self.service.describe(source, word_at(source, offset), declaration);
                let parts = analysis.annotation_at(offset).into_iter().chain(text);
                let text = parts.reduce(|first, second| format!("{first}\n{second}"));
                text.map(|text| json!({ "contents": { "kind": "markdown", "value": text } })).into()
            }
            "completion" => {
                let (mut words, mut seen) =
                    (self.service.complete(source, word_at(source, offset).start), HashSet::new());
                words.retain(|(word, _)| seen.insert(word.clone()));
                words.sort_by(|a, b| a.0.cmp(&b.0));
                words
                    .into_iter()
                    .map(|(word, style)| json!({ "label": word, "kind": completion_kind(style) }))
                    .collect()
            }
            _ => return None,
        })
    }
}

fn completion_kind(style: Style) -> u8 {
    match style {
        Style::Function => 3,
        Style::Keyword => 14,
        _ => 6,
    }
}

fn publication(uri: &str, diagnostics: Vec<Value>) -> Message {
    Notification::new(
        "textDocument/publishDiagnostics".into(),
        json!({ "uri": uri, "diagnostics": diagnostics }),
    )
    .into()
}
