//! `navel lsp`, over its real standard streams.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use navel_tests::Sandbox;
use serde_json::{Value, json};

use crate::sandbox;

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
        let mut command = sandbox.command(program);
        let mut server = command
            .arg("lsp")
            .args(language)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (replies, uri) = (
            BufReader::new(server.stdout.take().unwrap()),
            format!("file://{}", sandbox.path("p").display()),
        );
        let mut editor = Self { server, replies, uri };
        editor.send(&json!({ "jsonrpc": "2.0", "id": 0, "method": "initialize", "params": { "capabilities": {} } }));
        assert_eq!(editor.receive()["result"]["capabilities"]["definitionProvider"], true);
        editor
    }

    fn send(&mut self, message: &Value) {
        let text = message.to_string();
        write!(self.server.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{text}", text.len())
            .unwrap();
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

    fn ask(&mut self, question: &str, line: u32, character: u32) -> Value {
        let params = json!({ "textDocument": { "uri": self.uri }, "position": { "line": line, "character": character } });
        self.send(&json!({ "jsonrpc": "2.0", "id": 1, "method": format!("textDocument/{question}"), "params": params }));
        self.receive()["result"].take()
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

#[test]
fn diagnostics_follow_the_text_and_count_utf_16() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["json"]);
    assert_eq!(start(&editor.open("[\r\n\"😀é\", ?]")[0]), (1, 7));
    assert_eq!(editor.change("[\n\"😀\", 10\n]"), json!([]));
    assert_eq!(
        editor.ask("semanticTokens/full", 0, 0)["data"],
        json!([1, 0, 4, 3, 0, 0, 6, 2, 2, 0])
    );
    assert_eq!(editor.ask("foldingRange", 0, 0), json!([{ "startLine": 0, "endLine": 2 }]));
}

#[test]
fn names_come_from_the_context_schemas() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["blocks"]);
    editor
        .open("begin var é & var outer &\nbegin var é & var inner & é := é end &\né := outer end");
    assert_eq!(start(&editor.ask("definition", 1, 31)), (1, 10));
    assert_eq!(start(&editor.ask("definition", 2, 0)), (0, 10));
    let uses = editor.ask("references", 1, 10);
    assert_eq!(
        uses.as_array().unwrap().iter().map(start).collect::<Vec<_>>(),
        [(1, 10), (1, 26), (1, 31)]
    );
    assert_eq!(editor.completions(2, 0), ["begin", "if", "outer", "é"]);
    editor.change("begin var a & begin var b & a := ");
    assert_eq!(editor.completions(0, 33), ["a", "b"]);
}

#[test]
fn lox_gets_definitions_completion_and_comments() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["lox"]);
    editor.open("// note\nfun area(side) { return side; }\nprint area(2);");
    assert_eq!(
        (start(&editor.ask("definition", 1, 25)), start(&editor.ask("definition", 2, 7))),
        ((1, 9), (1, 4))
    );
    let words = editor.completions(1, 24);
    assert!(
        ["side", "area", "nil"].iter().all(|word| words.contains(&word.to_string())),
        "{words:?}"
    );
    assert_eq!(
        editor.ask("semanticTokens/full", 0, 0)["data"].as_array().unwrap()[..15],
        [0, 0, 7, 4, 0, 1, 0, 3, 0, 0, 0, 4, 4, 5, 0]
    );
}

#[test]
fn a_broken_or_looping_definition_gives_a_diagnostic_until_it_is_mended() {
    let sandbox = sandbox();
    let mut editor = Editor::start(sandbox.write("d.nv", "def program = {"), &["d.nv"]);
    assert!(editor.open("a")[0]["message"].as_str().unwrap().contains("d.nv:1:16"));
    sandbox.write("d.nv", "def spin x = spin x; def program = watched word spin;");
    assert!(editor.change("a")[0]["message"].as_str().unwrap().contains("looping"));
    sandbox.write("d.nv", "def program = word;");
    assert_eq!(editor.change("a"), json!([]));
}

#[test]
fn navel_files_get_lint_hover_and_definitions() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let mut editor = Editor::start(&sandbox, &[]);
    editor.uri = format!("file://{}", sandbox.path("calc/semantics.nv").display());
    let found = editor.open("-- Shows it.\ndef show_it tree = print (fold tree);\ndef run tree = show_it statement;\ndef spare = 1;");
    assert_eq!(
        (start(&found[0]), &found[0]["message"].as_str().unwrap()[..21]),
        ((3, 4), "`spare` is never used")
    );
    for (line, character, part) in
        [(2, 16, "Shows it."), (1, 20, "line end"), (1, 27, "fold combine start list")]
    {
        assert!(
            editor.ask("hover", line, character)["contents"]["value"]
                .as_str()
                .unwrap()
                .contains(part)
        );
    }
    assert!(editor.ask("definition", 2, 25)["uri"].as_str().unwrap().ends_with("calc/syntax.nv"));
    assert_eq!(start(&editor.change("def run = (1 +;")[0]), (0, 14));
}

#[test]
fn the_server_leaves_when_it_is_told_to() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["tiny"]);
    editor.send(&json!({ "jsonrpc": "2.0", "id": 5, "method": "no/such" }));
    assert_eq!(editor.receive()["error"]["code"], -32601);
    editor.send(&json!({ "jsonrpc": "2.0", "id": 6, "method": "shutdown" }));
    editor.send(&json!({ "jsonrpc": "2.0", "method": "exit" }));
    assert!(editor.receive()["id"] == 6 && editor.server.wait().unwrap().success());
}

#[test]
fn types_and_names_come_from_the_typing_rules() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["ml"]);
    assert_eq!(editor.open("let same = fun x -> x in\nsame 1 + 2"), json!([]));
    for (line, character, shown) in [(0, 5, "∀α. α -> α"), (1, 1, "int -> int"), (1, 7, "int")]
    {
        let hover = editor.ask("hover", line, character)["contents"]["value"].take();
        assert!(hover.as_str().unwrap().starts_with(&format!("```\n{shown}\n")), "{hover}");
    }
    assert_eq!(start(&editor.ask("definition", 1, 2)), (0, 4));
    let names = editor.completions(1, 0);
    assert!(names.contains(&"same".into()) && !names.contains(&"x".into()), "{names:?}");
}

#[test]
fn a_name_that_is_declared_later_is_completed_and_gone_to() {
    let sandbox = sandbox();
    sandbox.write(
        "d.nv",
        "def labels = name_kind \"is no label\";
         def program = block;
         def block = hoisted labels {line*};
         def line =
           {'goto' (declared_anywhere labels word) | (declaring labels word) \":\" | \"{\" block \"}\"};",
    );
    let mut editor = Editor::start(&sandbox, &["d.nv"]);
    assert_eq!(editor.open("top:\n{ goto top\ntop: }\n{ hidden: }\nend:"), json!([]));
    assert_eq!(start(&editor.ask("definition", 1, 8)), (2, 0));
    assert_eq!(editor.completions(1, 7), ["end", "top"]);
}
