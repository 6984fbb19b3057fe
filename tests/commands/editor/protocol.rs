//! What the protocol asks of any server.

use serde_json::json;

use super::{Editor, start, uri};
use crate::sandbox;

#[test]
fn requests_are_served_only_between_initialize_and_shutdown() {
    let mut editor = Editor::connect(&sandbox(), "navel", &["tiny"]);
    let mut code = |method| editor.request(method, json!({}))["error"]["code"].as_i64();
    let methods = ["shutdown", "initialize", "initialize", "no/such", "shutdown", "no/such"];
    assert_eq!(
        methods.map(&mut code),
        [Some(-32002), None, Some(-32600), Some(-32601), None, Some(-32600)]
    );
    editor.send(&json!({ "jsonrpc": "2.0", "method": "exit" }));
    assert!(editor.server.wait().unwrap().success());
}

#[test]
fn to_exit_without_shutdown_is_a_failure() {
    let mut editor = Editor::start(&sandbox(), &["tiny"]);
    editor.send(&json!({ "jsonrpc": "2.0", "method": "exit" }));
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
}

#[test]
fn what_is_malformed_is_refused_and_the_server_goes_on() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["tiny"]);
    for (body, code) in [("{\"id\": ", -32700), ("[]", -32600), (r#"{"id":1,"method":2}"#, -32600)]
    {
        editor.write([body.into()]);
        assert_eq!(editor.receive()["error"]["code"], code, "{body}");
    }
    assert_eq!(editor.request("textDocument/hover", json!(7))["error"]["code"], -32602);
    assert_eq!(editor.open("a := 1"), json!([]));
}

#[test]
fn a_lone_carriage_return_ends_a_line() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["tiny-checked"]);
    assert_eq!(start(&editor.open("a := 1\rb := a\r\noutput c")[0]), (2, 7));
    assert_eq!(start(&editor.ask("definition", 1, 5)), (0, 0));
}

#[test]
fn every_form_of_a_file_uri_leads_to_its_folder() {
    let sandbox = sandbox();
    sandbox.write("a b/near.nv", "def answer = 42;");
    for scheme in ["file://", "file:", "file://localhost"] {
        let mut editor = Editor::start(&sandbox, &[]);
        editor.uri = uri(&sandbox, "a%20b/main.nv").replace("file://", scheme);
        assert_eq!(editor.open("import \"near\"; answer;"), json!([]), "{scheme}");
    }
}

#[test]
fn a_burst_of_changes_is_analysed_as_few() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["tiny"]);
    editor.open("");
    let change = |version: usize| {
        let (document, text) =
            (json!({ "uri": editor.uri, "version": version }), "a := 1 ".repeat(version));
        let params = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
        json!({ "jsonrpc": "2.0", "method": "textDocument/didChange", "params": params })
            .to_string()
    };
    editor.write(Vec::from_iter((1..=100).map(change)));
    let mut versions = std::iter::repeat_with(|| editor.receive()["params"]["version"].take());
    assert!(versions.position(|version| version == 100).unwrap() < 50);
}
