//! Programs of a defined language.

use navel_tests::{files_under, root};
use serde_json::json;

use super::{Editor, start, uri};
use crate::sandbox;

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
    assert_eq!(editor.completions(0, 33), ["(", "a", "b"]);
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
    editor.change("let same = fun x -> x in\nsame 1 + (");
    assert!(editor.hover(0, 5).contains("∀α. α -> α"));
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
    assert_eq!(editor.completions(1, 7), [":", "end", "top"]);
}

#[test]
fn a_stray_bracket_leaves_most_colours_in_every_language() {
    let sandbox = sandbox();
    for manifest in files_under(&root().join("languages"), "language.toml") {
        let folder = manifest.parent().unwrap();
        let programs = files_under(&folder.join("examples"), ".out");
        let stem = programs.iter().max_by_key(|it| it.metadata().unwrap().len()).unwrap();
        let is_program = |path: &&std::path::PathBuf| {
            path.with_extension("out") == *stem
                && !["out", "in", "err", "args", "status"]
                    .iter()
                    .any(|it| path.extension().unwrap() == *it)
        };
        let all = files_under(&folder.join("examples"), "");
        let text = std::fs::read_to_string(all.iter().find(is_program).unwrap()).unwrap();
        let mut editor = Editor::start(&sandbox, &[folder.file_name().unwrap().to_str().unwrap()]);
        let mut coloured = |text: &str| {
            editor.open(text);
            let data = editor.ask("semanticTokens/full", 0, 0)["data"].take();
            data.as_array().unwrap().chunks(5).map(|it| it[2].as_u64().unwrap()).sum::<u64>()
        };
        let (before, after) = (coloured(&text), coloured(&format!("( {text}")));
        assert!(before > 0 && 4 * after >= 3 * before, "{}: {after} of {before}", folder.display());
    }
}

#[test]
fn a_rename_follows_scopes_and_refuses_to_change_a_meaning() {
    let sandbox = sandbox();
    let mut editor = Editor::start(&sandbox, &["lox"]);
    editor.open("fun f(a, b) {\n  { var a = 1; print a; }\n  return a + b;\n}");
    assert_eq!(editor.rename(0, 6, "first").unwrap(), ["p:0:6", "p:2:9"]);
    for name in ["b", "while", "two words", ""] {
        assert!(editor.rename(0, 6, name).unwrap_err().contains("cannot rename"), "{name}");
    }
    assert_eq!(editor.symbols(), ["f", "a", "b", "a"]);
    editor.change("var a = 1;\nprint ) a;\nprint a;");
    assert!(editor.rename(0, 4, "b").unwrap_err().contains("p:2:9"));
}

#[test]
fn completion_knows_punctuation_and_comments() {
    let sandbox = sandbox();
    sandbox.write(
        "d.nv",
        "def program = {{'set-car!' word | \"#include\" word | word \"=>\" word}*};
         def layout = {blank | (line_comment \";\")};",
    );
    let mut editor = Editor::start(&sandbox, &["d.nv"]);
    editor.open("set-c\n#inc\n; set-");
    assert_eq!(start(&editor.ask("completion", 0, 5)[0]["textEdit"]), (0, 0));
    assert_eq!(editor.completions(0, 5), ["set-car!"]);
    editor.change("#inc");
    assert!(editor.completions(0, 4).contains(&"#include".into()));
    editor.change("a \n; set-");
    assert_eq!(editor.completions(0, 2), ["=>"]);
    assert_eq!(editor.completions(1, 6), [""; 0]);
}

#[test]
fn names_and_errors_cross_the_files_of_a_program() {
    let (sandbox, modules) = (sandbox(), root().join("examples/modules"));
    sandbox.write("inner/shared.mod", "let size = 1\nlet twice = size * 2\n");
    sandbox.write("other.mod", "import \"inner/shared.mod\"\n\nprint size");
    let mut editor = Editor::start(&sandbox, &[modules.to_str().unwrap()]);
    editor.uri = uri(&sandbox, "main.mod");
    assert_eq!(editor.open("import \"inner/shared.mod\"\nprint size"), json!([]));
    let declaration = editor.ask("definition", 1, 7);
    assert_eq!(declaration["uri"], uri(&sandbox, "inner/shared.mod"));
    assert_eq!(start(&declaration), (0, 4));
    assert_eq!(
        editor.rename(1, 7, "width").unwrap(),
        ["shared.mod:0:4", "shared.mod:1:12", "main.mod:1:6", "other.mod:2:6"]
    );

    sandbox.write("inner/shared.mod", "let size = 1\nprint unknown\n");
    let mut news = std::iter::repeat_with(|| editor.receive()["params"].take());
    let elsewhere = news.find(|it| it["uri"] == uri(&sandbox, "inner/shared.mod")).unwrap();
    assert_eq!(start(&elsewhere["diagnostics"][0]), (1, 6));
}

#[test]
fn a_file_that_cannot_stand_alone_is_checked_within_its_program() {
    let (sandbox, modules) = (sandbox(), root().join("examples/modules"));
    let part = "import \"../../base.mod\"\nprint one + two";
    sandbox.write("main.mod", "let two = 2 import \"a/b/part.mod\"");
    sandbox.write("base.mod", "let one = 1").write("a/b/part.mod", part);
    let mut editor = Editor::start(&sandbox, &[modules.to_str().unwrap()]);
    editor.uri = uri(&sandbox, "a/b/part.mod");
    assert_eq!(editor.open(part), json!([]));
    assert_eq!(editor.ask("definition", 1, 13)["uri"], uri(&sandbox, "main.mod"));
    assert_eq!(start(&editor.change("print three")[0]), (0, 6));
}
