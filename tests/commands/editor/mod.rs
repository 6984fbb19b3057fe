//! `navel lsp`, over its real standard streams.

mod definitions;
mod programs;
mod protocol;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use navel_tests::Sandbox;
use serde_json::{Value, json};

pub struct Editor {
    server: Child,
    replies: BufReader<ChildStdout>,
    uri: String,
}

impl Editor {
    pub fn start(sandbox: &Sandbox, language: &[&str]) -> Self {
        Self::start_program(sandbox, "navel", language)
    }

    pub fn start_program(sandbox: &Sandbox, program: &str, language: &[&str]) -> Self {
        let mut editor = Self::connect(sandbox, program, language);
        let reply = editor.request("initialize", json!({ "capabilities": {} }));
        assert_eq!(reply["result"]["capabilities"]["definitionProvider"], true);
        editor
    }

    fn connect(sandbox: &Sandbox, program: &str, language: &[&str]) -> Self {
        let mut command = sandbox.command(program);
        command.arg("lsp").args(language).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Self { server, replies, uri: uri(sandbox, "p") }
    }

    /// Sends the bodies all at once.
    fn write(&mut self, bodies: impl IntoIterator<Item = String>) {
        let frame = |body: String| format!("Content-Length: {}\r\n\r\n{body}", body.len());
        let text = String::from_iter(bodies.into_iter().map(frame));
        self.server.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    fn send(&mut self, message: &Value) {
        self.write([message.to_string()]);
    }

    /// The response, after any diagnostics.
    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }));
        std::iter::repeat_with(|| self.receive()).find(|reply| reply["id"] == 1).unwrap()
    }

    fn receive(&mut self) -> Value {
        let headers: Vec<_> = self
            .replies
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .collect();
        let mut body =
            vec![0; headers[0].strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    fn tell(&mut self, method: &str, params: &Value) -> Value {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }));
        self.receive()["params"]["diagnostics"].take()
    }

    /// The diagnostics of a new document.
    pub fn open(&mut self, text: &str) -> Value {
        self.tell(
            "textDocument/didOpen",
            &json!({ "textDocument": { "uri": self.uri, "text": text } }),
        )
    }

    fn change(&mut self, text: &str) -> Value {
        self.tell(
            "textDocument/didChange",
            &json!({ "textDocument": { "uri": self.uri }, "contentChanges": [{ "text": text }] }),
        )
    }

    fn place(&self, line: u32, character: u32) -> Value {
        json!({ "textDocument": { "uri": self.uri }, "position": { "line": line, "character": character } })
    }

    fn ask(&mut self, question: &str, line: u32, character: u32) -> Value {
        self.request(&format!("textDocument/{question}"), self.place(line, character))["result"]
            .take()
    }

    fn hover(&mut self, line: u32, character: u32) -> String {
        self.ask("hover", line, character)["contents"]["value"].as_str().unwrap_or("").into()
    }

    /// Each edit as `file:line:character`, or why there are none.
    fn rename(&mut self, line: u32, character: u32, name: &str) -> Result<Vec<String>, String> {
        let mut params = self.place(line, character);
        params["newName"] = name.into();
        let reply = self.request("textDocument/rename", params);
        let files = reply["result"]["changes"].as_object().ok_or(reply["error"].to_string())?;
        let mut places = Vec::new();
        for (uri, edits) in files {
            let file = uri.rsplit('/').next().unwrap();
            let starts = edits.as_array().unwrap().iter().map(start);
            places.extend(starts.map(|(line, character)| format!("{file}:{line}:{character}")));
        }
        Ok(places)
    }

    fn symbols(&mut self) -> Vec<String> {
        let symbols = self.ask("documentSymbol", 0, 0);
        symbols.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().into()).collect()
    }

    fn completions(&mut self, line: u32, character: u32) -> Vec<String> {
        self.ask("completion", line, character)
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().into())
            .collect()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.server.kill().and_then(|()| self.server.wait()).unwrap();
    }
}

fn start(located: &Value) -> (u64, u64) {
    (
        located["range"]["start"]["line"].as_u64().unwrap(),
        located["range"]["start"]["character"].as_u64().unwrap(),
    )
}

fn uri(sandbox: &Sandbox, name: &str) -> String {
    format!("file://{}", sandbox.path(name).display())
}
