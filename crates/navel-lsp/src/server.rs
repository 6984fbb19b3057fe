//! The conversation with the editor.

use std::io::{self, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use gen_lsp_types as lsp;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use navel_workbench::tools::Style;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::analysis::Service;
use crate::documents::Documents;
use crate::transport::{Incoming, send};
use crate::uri::path_of;

/// Changes that come within this time of one another are analysed as one.
const PAUSE: Duration = Duration::from_millis(5);
/// After this long in silence, the files that the documents depend on are looked at.
const SILENCE: Duration = Duration::from_secs(1);

pub type Answer<T> = Result<T, (ErrorCode, String)>;

#[derive(PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

pub struct Server {
    documents: Documents,
    phase: Phase,
}

impl Server {
    pub fn new(service: Box<dyn Service>) -> Self {
        Self { documents: Documents::new(service), phase: Phase::Starting }
    }

    pub fn run(mut self, input: &Receiver<Incoming>, output: &mut impl Write) -> io::Result<u8> {
        let mut patience = SILENCE;
        loop {
            let incoming = input.recv_timeout(patience);
            patience = SILENCE;
            match incoming {
                Ok(Ok(Message::Notification(notice))) if notice.method == "exit" => break,
                Ok(Ok(Message::Notification(notice))) if self.phase == Phase::Serving => {
                    let is_change = notice.method == "textDocument/didChange";
                    self.note(notice);
                    if is_change { patience = PAUSE } else { self.publish(output)? }
                }
                Ok(Ok(Message::Request(Request { id, method, params }))) => {
                    self.publish(output)?;
                    let response = match self.answer(&method, params) {
                        Ok(result) => Response::new_ok(id, result),
                        Err((code, why)) => Response::new_err(id, code as i32, why),
                    };
                    send(output, json!(response))?;
                }
                Ok(Ok(_)) => patience = PAUSE,
                Ok(Err(refusal)) => send(output, refusal)?,
                Err(RecvTimeoutError::Timeout) => {
                    self.documents.forget(|analysis| analysis.files.have_changed());
                    self.publish(output)?;
                }
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.publish(output)?;
        Ok(u8::from(self.phase != Phase::ShutDown))
    }

    fn publish(&mut self, output: &mut impl Write) -> io::Result<()> {
        let news = (self.phase == Phase::Serving).then(|| self.documents.publications());
        news.into_iter().flatten().try_for_each(|params| {
            send(output, json!(Notification::new("textDocument/publishDiagnostics".into(), params)))
        })
    }

    /// One that cannot be read has no way to be refused.
    fn note(&mut self, Notification { method, params }: Notification) -> Option<()> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let lsp::DidOpenTextDocumentParams { text_document: it } = typed(params).ok()?;
                self.documents.open(&it.uri, it.text, it.version);
            }
            "textDocument/didChange" => {
                let params: lsp::DidChangeTextDocumentParams = typed(params).ok()?;
                let (uri, version) = (
                    params.text_document.text_document_identifier.uri,
                    params.text_document.version,
                );
                params
                    .content_changes
                    .into_iter()
                    .for_each(|it| self.documents.change(&uri, it, version));
            }
            "textDocument/didClose" => self
                .documents
                .close(&typed::<lsp::DidCloseTextDocumentParams>(params).ok()?.text_document.uri),
            "textDocument/didSave" => self.documents.forget_all(),
            "workspace/didChangeWatchedFiles" | "workspace/didCreateFiles" => {
                self.documents.forget(|_| true)
            }
            _ => {}
        }
        Some(())
    }

    fn answer(&mut self, method: &str, params: Value) -> Answer<Value> {
        let refusal = |code, why: &str| Err((code, why.to_owned()));
        match (&self.phase, method) {
            (Phase::Starting, "initialize") => return Ok(json!(self.initialise(&params))),
            (Phase::Starting, _) => {
                return refusal(ErrorCode::ServerNotInitialized, "`initialize` comes first");
            }
            (Phase::ShutDown, _) => {
                return refusal(ErrorCode::InvalidRequest, "the server has shut down");
            }
            (_, "initialize") => {
                return refusal(ErrorCode::InvalidRequest, "the server is initialised");
            }
            (_, "shutdown") => self.phase = Phase::ShutDown,
            _ => {}
        }
        self.documents.forget(|analysis| analysis.files.have_changed());
        let it = &mut self.documents;
        match method {
            "shutdown" => Ok(Value::Null),
            "textDocument/semanticTokens/full" => {
                serve(params, |params| Ok(it.semantic_tokens(params)))
            }
            "textDocument/foldingRange" => serve(params, |params| Ok(it.folding_ranges(params))),
            "textDocument/documentSymbol" => serve(params, |params| Ok(it.symbols(params))),
            "textDocument/formatting" => serve(params, |params| Ok(it.formatting(params))),
            "textDocument/hover" => serve(params, |params| Ok(it.hover(&params))),
            "textDocument/completion" => serve(params, |params| Ok(it.completions(&params))),
            "textDocument/definition" => serve(params, |params| Ok(it.definition(&params))),
            "textDocument/references" => serve(params, |params| Ok(it.references(params))),
            "textDocument/prepareRename" => serve(params, |params| Ok(it.renamable(&params))),
            "textDocument/rename" => serve(params, |params| it.rename(params)),
            _ => refusal(ErrorCode::MethodNotFound, &format!("`{method}` is not served")),
        }
    }

    fn initialise(&mut self, params: &Value) -> lsp::InitializeResult {
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|it| &it["uri"]);
        let roots = folders.chain([&params["rootUri"]]).filter_map(Value::as_str);
        (self.documents.roots, self.phase) =
            (roots.map(|uri| path_of(&uri.into())).collect(), Phase::Serving);
        let sync = lsp::TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(lsp::TextDocumentSyncKind::Full),
            save: Some(true.into()),
            ..Default::default()
        };
        let legend =
            lsp::SemanticTokensLegend::new(Style::NAMES.map(String::from).into(), Vec::new());
        let tokens =
            lsp::SemanticTokensOptions { legend, full: Some(true.into()), ..Default::default() };
        let rename = lsp::RenameOptions { prepare_provider: Some(true), ..Default::default() };
        let can_prepare =
            params["capabilities"]["textDocument"]["rename"]["prepareSupport"] == true;
        let capabilities = lsp::ServerCapabilities {
            text_document_sync: Some(sync.into()),
            semantic_tokens_provider: Some(tokens.into()),
            folding_range_provider: Some(true.into()),
            document_symbol_provider: Some(true.into()),
            document_formatting_provider: Some(self.documents.service.can_format().into()),
            completion_provider: Some(Default::default()),
            definition_provider: Some(true.into()),
            references_provider: Some(true.into()),
            hover_provider: Some(true.into()),
            rename_provider: Some(if can_prepare { rename.into() } else { true.into() }),
            ..Default::default()
        };
        let version = Some(env!("CARGO_PKG_VERSION").into());
        lsp::InitializeResult {
            capabilities,
            server_info: Some(lsp::ServerInfo { name: "navel".into(), version }),
        }
    }
}

fn serve<P: DeserializeOwned, R: Serialize>(
    params: Value,
    answer: impl FnOnce(P) -> Answer<R>,
) -> Answer<Value> {
    answer(typed(params)?).map(|result| json!(result))
}

/// What the protocol requires and this server can do without may be left out.
fn typed<P: DeserializeOwned>(mut params: Value) -> Answer<P> {
    let fill = |object: Option<&mut Value>, key: &str, value: Value| {
        object.and_then(Value::as_object_mut).map(|it| it.entry(key).or_insert(value));
    };
    fill(params.get_mut("textDocument"), "languageId", "".into());
    fill(params.get_mut("textDocument"), "version", 0.into());
    fill(Some(&mut params), "context", json!({ "includeDeclaration": true }));
    fill(Some(&mut params), "options", json!({ "tabSize": 2, "insertSpaces": true }));
    serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}
