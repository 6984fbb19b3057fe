//! The server of `navel play`. The page itself is tested in `tests/browser`.

use std::io::{Read, Write};
use std::net::TcpStream;

use navel_tests::Sandbox;
use navel_tests::workbench::Workbench;
use serde_json::{Value, json};

use crate::sandbox;

struct Client {
    host: String,
    query: String,
    _workbench: Workbench,
}

impl Client {
    fn of(sandbox: &Sandbox, language: &[&str]) -> Self {
        let workbench = Workbench::start(sandbox, language);
        let (host, query) = workbench.address["http://".len()..].split_once('/').unwrap();
        Self { host: host.into(), query: query.into(), _workbench: workbench }
    }

    /// The status, and all of the response.
    fn send(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, length) = (TcpStream::connect(&self.host).unwrap(), body.len());
        let head = format!("{line} HTTP/1.1\r\n{headers}Content-Length: {length}\r\n");
        stream.write_all(format!("{head}Connection: close\r\n\r\n{body}").as_bytes()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response)
    }

    fn post(&self, path: &str, body: &Value) -> Result<Value, String> {
        let (line, host) =
            (format!("POST {path}{}", self.query), format!("Host: {}\r\n", self.host));
        let (status, response) = self.send(&line, &host, &body.to_string());
        let body = response.split_once("\r\n\r\n").unwrap().1;
        if status == 200 { Ok(serde_json::from_str(body).unwrap()) } else { Err(body.into()) }
    }

    fn work(&self, task: &str, language: usize, files: Value, program: &str) -> Value {
        let work = json!({ "task": task, "language": language, "files": files, "program": program, "input": "", "seed": 1 });
        self.post("/work", &work).unwrap()
    }

    fn save(&self, name: &str, base: &str, text: &str) -> Result<Value, String> {
        let changes = json!([{ "name": name, "base": base, "text": text }]);
        self.post("/save", &json!({ "language": 0, "changes": changes }))
    }
}

#[test]
fn only_its_own_page_is_served_and_only_with_the_token() {
    let sandbox = sandbox();
    let (client, other) = (Client::of(&sandbox, &[]), Client::of(&sandbox, &[]));
    let (host, query) = (&client.host, &client.query);
    let own = format!("Host: {host}\r\n");
    assert!(host.starts_with("127.0.0.1:"));
    let (status, page) = client.send(&format!("GET /{query}"), &own, "");
    assert!(status == 200 && page.contains("default-src 'none'") && page.contains("<textarea"));
    for (query, headers) in [
        ("", own.clone()),
        ("?token=", own.clone()),
        (&other.query, own.clone()),
        (query, String::new()),
        (query, own.replace("127.0.0.1", "example.org")),
        (query, format!("{own}Origin: http://{}\r\n", other.host)),
        (query, format!("{own}Origin: null\r\n")),
    ] {
        for start in ["GET /", "POST /languages"] {
            assert_eq!(client.send(&format!("{start}{query}"), &headers, "").0, 403, "{headers}");
        }
    }
    let large = " ".repeat((4 << 20) + 1);
    assert_eq!(client.send(&format!("POST /work{query}"), &own, &large).0, 413);
    assert_eq!(client.send(&format!("POST /work{query}"), &own, "{").0, 400);
}

#[test]
fn every_language_on_offer_opens_with_a_valid_program() {
    let sandbox = sandbox();
    let client = Client::of(&sandbox, &[]);
    let names = client.post("/languages", &json!({})).unwrap();
    let bundled = sandbox.navel(&["list"]).success().lines().count();
    assert_eq!((&names[0], names.as_array().unwrap().len()), (&json!("calculator"), bundled + 1));
    for number in 0..=bundled {
        let opened = client.post("/open", &json!({ "language": number })).unwrap();
        let program = opened["examples"][0]["text"].as_str().unwrap();
        let checked = client.work("check", number, json!({}), program);
        assert!(checked["tree"]["nodes"][0].is_object(), "{}: {checked}", names[number]);
    }
}

#[test]
fn work_has_no_effects_and_is_bounded() {
    let sandbox = sandbox();
    sandbox.write("l/language.toml", "format = 1\nname = \"l\"\npermissions = [\"files\"]");
    let client = Client::of(sandbox.write("l/syntax.nv", "def program = {word};"), &["l"]);
    for (body, message) in [
        ("write_file \"made\" \"x\"", "needs files or processes"),
        ("(print \"again and again\"; run tree)", "more output than the page will show"),
        ("size (array 100000000 0)", "256 MiB"),
        ("run tree", "may be looping"),
    ] {
        let files =
            json!({ "l/syntax.nv": format!("def program = {{word}}; def run tree = {body};") });
        let messages = client.work("run", 0, files, "a")["messages"].to_string();
        assert!(messages.contains(message), "{messages}");
    }
    assert_eq!(sandbox.read("made"), None);
}

#[test]
fn only_the_languages_own_unchanged_files_are_written() {
    let sandbox = sandbox();
    sandbox.write("l/language.toml", "format = 1\nname = \"l\"").write("outside.nv", "old");
    sandbox
        .write("l/syntax.nv", "\u{feff}old\r\n")
        .shell("ln -s ../outside.nv l/link.nv")
        .success();
    let client = Client::of(&sandbox, &["l"]);
    for (name, base, why) in [
        ("outside.nv", "old", "not among"),
        ("l/../outside.nv", "old", "not among"),
        ("l/new.nv", "", "not among"),
        ("l/link.nv", "old", "leads out"),
        ("l/syntax.nv", "older\n", "changed on disk"),
    ] {
        assert!(client.save(name, base, "new").unwrap_err().contains(why), "{name}");
    }
    client.save("l/syntax.nv", "old\n", "new\n").unwrap();
    let read = ["l/syntax.nv", "outside.nv"].map(|name| sandbox.read(name).unwrap());
    assert_eq!(read, ["\u{feff}new\r\n", "old"]);
    let bundled = Client::of(&sandbox, &["tiny"]);
    assert!(bundled.save("<tiny>/syntax.nv", "", "").unwrap_err().contains("built in"));
}

#[test]
fn what_cannot_be_served_is_said_at_once() {
    let sandbox = sandbox();
    sandbox.navel(&["play", "--no-open", "tinny"]).fails(2, &["did you mean `tiny`"]);
    sandbox.navel(&["play", "--no-open", "none.nv"]).fails(2, &["none.nv"]);
    let client = Client::of(&sandbox, &[]);
    let port = client.host.split_once(':').unwrap().1;
    sandbox.navel(&["play", "--no-open", "--port", port]).fails(2, &["cannot serve the page"]);
}
