//! Files of Navel.

use serde_json::json;

use super::{Editor, start, uri};
use crate::sandbox;

#[test]
fn navel_files_get_lint_hover_and_definitions() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let mut editor = Editor::start(&sandbox, &[]);
    editor.uri = uri(&sandbox, "calc/semantics.nv");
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

fn editing(sandbox: &navel_tests::Sandbox, name: &str) -> Editor {
    let mut editor = Editor::start(sandbox, &[]);
    editor.uri = uri(sandbox, name);
    editor
}

#[test]
fn a_syntax_error_costs_only_its_own_definition() {
    let sandbox = sandbox();
    let mut editor = editing(&sandbox, "a.nv");
    let found = editor
        .open("-- Doubles.\ndef twice n = 2 * n;\ndef broken x = (twice x +;\ndef last = twice 1;");
    assert_eq!((found.as_array().unwrap().len(), start(&found[0]).0), (1, 2));
    for (line, character) in [(2, 17), (3, 12)] {
        assert!(editor.hover(line, character).contains("Doubles."));
        assert_eq!(start(&editor.ask("definition", line, character)), (1, 4));
    }
    assert_eq!(editor.symbols(), ["twice", "broken", "last"]);
}

#[test]
fn locals_are_found_completed_and_renamed() {
    let sandbox = sandbox();
    let mut editor = editing(&sandbox, "a.nv");
    editor.open("def f item =\n  let size = item in\n  case size of ?item:_ -> item, item;");
    assert_eq!(start(&editor.ask("definition", 2, 8)), (1, 6));
    assert_eq!(start(&editor.ask("definition", 2, 27)), (2, 16));
    assert_eq!(editor.rename(0, 6, "x").unwrap(), ["a.nv:0:6", "a.nv:1:13", "a.nv:2:32"]);
    assert!(editor.rename(0, 6, "size").is_err());
    assert!(editor.completions(2, 7).contains(&"item".into()));
}

#[test]
fn a_rule_is_renamed_with_its_tags_in_every_file() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let mut editor = editing(&sandbox, "calc/syntax.nv");
    editor.open(&sandbox.read("calc/syntax.nv").unwrap());
    assert_eq!(
        editor.rename(3, 5, "line").unwrap(),
        ["semantics.nv:6:61", "syntax.nv:2:15", "syntax.nv:3:4"]
    );
    assert!(editor.rename(2, 5, "whole").unwrap_err().contains("by that name"));
}

#[test]
fn a_file_in_a_subfolder_sees_its_language_and_a_new_file_is_noticed() {
    let sandbox = sandbox();
    let part = "def run tree = print (shout tree^word);";
    sandbox.write("l/language.toml", "format = 1\nname = \"l\"").write("l/parts/run.nv", part);
    sandbox.write("l/syntax.nv", "def program = {word}; def shout = upper; include \"parts/run\";");
    assert_eq!(editing(&sandbox, "l/parts/run.nv").open(part), json!([]));

    let mut editor = editing(&sandbox, "script.nv");
    assert_ne!(editor.open("import \"later\"; answer;"), json!([]));
    sandbox.write("later.nv", "def answer = 42;");
    assert_eq!(editor.receive()["params"]["diagnostics"], json!([]));
}

#[test]
fn formatting_keeps_line_ends_and_leaves_what_is_broken() {
    let sandbox = sandbox();
    let mut editor = editing(&sandbox, "a.nv");
    editor.open("def  a=1 ;\r\n");
    assert_eq!(editor.ask("formatting", 0, 0)[0]["newText"], "def a = 1;\r\n");
    editor.change("def  a=( ;");
    assert_eq!(editor.ask("formatting", 0, 0), json!(null));
}

#[test]
fn a_rename_reaches_the_files_that_import_or_extend_its_own() {
    let (sandbox, base) = (sandbox(), "def one = 1;");
    sandbox.write("base.nv", base).write("user.nv", "import \"base\";\none;");
    sandbox.write("heir.nv", "include \"base\";\ndef one = inherited;").write("other.nv", base);
    let mut editor = editing(&sandbox, "base.nv");
    editor.open(base);
    assert_eq!(editor.rename(0, 5, "unit").unwrap(), ["base.nv:0:4", "heir.nv:1:4", "user.nv:1:0"]);
}

#[test]
fn a_rule_is_not_renamed_if_its_tag_is_in_doubt() {
    let sandbox = sandbox();
    let mut editor = editing(&sandbox, "a.nv");
    editor.open("def item = word;\ndef list = {item*};\ndef f x = [k x^item];");
    assert!(editor.rename(0, 5, "k").unwrap_err().contains("a field `k` already"));
    editor.change("def item = word;\ndef list = {item*};\ndef f x = (tag x) = \"item\";");
    assert!(editor.rename(0, 5, "piece").unwrap_err().contains("a.nv:3:22"));
}
