//! A language that is written in Rust, and the tools that one call gives it.

use navel_core::rule::{identifier, inline, keyword, text};
use navel_core::{Language, Names, ParseOptions, Rules, Source, Syntax};
use navel_tests::{Ran, Sandbox};
use navel_workbench::Plugin;

use crate::editor::Editor;
use crate::sandbox;

const MARKS: &str = env!("CARGO_BIN_EXE_marks-under-test");
const STUBBORN: &str = env!("CARGO_BIN_EXE_stubborn");

/// The same language in Navel.
const TWIN: &str = r#"
def marks = name_kind "is not declared";
def word = unreserved "mark show";
def dot = {"."};
def mark = declaring marks word;
def show = declared marks word;
def program = {{dot | 'mark' mark | 'show' show}*};
def step known dots items = case items of
  () -> (),
  [dot _]:?rest -> step known dots+1 rest,
  [mark ?it]:?rest -> step (bind known (text_of it) dots) dots rest,
  [show ?it]:?rest -> (print (lookup known (text_of it) 0); step known dots rest),
  _:?rest -> step known dots rest;
def run tree = step empty_map 0 tree;
"#;

fn marks(sandbox: &Sandbox, arguments: &[&str]) -> Ran {
    sandbox.run(MARKS, arguments, "")
}

#[test]
fn runs_checks_and_parses() {
    let sandbox = sandbox();
    sandbox.write("good", ". . mark a . show a").write("bad", "mark owl\nshow owls");
    assert_eq!(marks(&sandbox, &["run", "good"]).success(), "2\n");
    marks(&sandbox, &["check", "good", "bad"]).fails(1, &["`owls` is not declared", "bad:2:6"]);
    assert!(marks(&sandbox, &["parse", "-e", "mark a"]).success().contains("mark 1:6-1:7"));
    assert_eq!(sandbox.run(MARKS, &["repl"], ". mark\na show a\n").success(), "1\n");
    marks(&sandbox, &["run"]).fails(2, &["no program was given"]);
}

#[test]
fn no_help_speaks_of_another_program_or_asks_for_the_language() {
    for command in ["run", "check", "parse", "repl", "test", "generate", "compare", "lsp"] {
        let help = marks(&sandbox(), &[command, "--help"]).success();
        assert!(!help.contains("navel ") && !help.replace("LANG2", "").contains("LANG"), "{help}");
    }
}

#[test]
fn tests_and_blesses_examples() {
    let sandbox = sandbox();
    sandbox.write("examples/a.marks", ". mark a show a").write("examples/a.out", "2\n");
    assert!(marks(&sandbox, &["test"]).fails(1, &[]).output.contains("FAILED examples/a.marks"));
    marks(&sandbox, &["test", "--bless"]).success();
    assert_eq!(sandbox.read("examples/a.out").unwrap(), "1\n");
    marks(&sandbox, &["test", "--coverage"]).fails(2, &["only for a definition in Navel"]);
}

#[test]
fn generates_and_compares_with_a_definition_in_navel() {
    let sandbox = sandbox();
    marks(&sandbox, &["generate", "--count", "3", "--seed", "1", "--out", "made"]).success();
    marks(&sandbox, &["check", "made/003.marks"]).success();
    sandbox.write("twin.nv", TWIN).write("faulty.nv", TWIN.replace("dots+1", "dots+2"));
    let compare = |other| marks(&sandbox, &["compare", other, "--seed", "1", "--count", "60"]);
    assert!(compare("twin.nv").success().contains("agree on 60"));
    assert!(compare("faulty.nv").fails(1, &[]).output.contains("marks exits with 0"));
}

#[test]
fn serves_an_editor() {
    let found = Editor::start_program(&sandbox(), MARKS, &[]).open("show a");
    assert_eq!(found[0]["message"], "`a` is not declared");
}

#[test]
fn a_language_that_heeds_no_limit_is_still_stopped() {
    let sandbox = sandbox();
    sandbox.run(STUBBORN, &["run", "--timeout", "100ms", "-e", ""], "").fails(3, &["100ms"]);
    sandbox.write("examples/a.stubborn", "");
    let tested = sandbox.run(STUBBORN, &["test", "--timeout", "100ms"], "").fails(1, &[]);
    assert!(tested.output.contains("it ran for too long"));
}

#[test]
fn the_name_schemas_say_the_same_in_rust_and_in_navel() {
    let definition = r#"
        def names = name_kind "is not declared";
        def word = unreserved "var known";
        def program = {{'var' (declaring names word) | 'known' (known names word)
          | (scoped names {"{" (program) "}"}) | (declared names word)}*};"#;
    let mut in_navel = Plugin::builder().load(&Source::new("names.nv", definition)).unwrap();
    let (names, word) = (Names::new("name"), identifier(&["var", "known"]));
    let item = (keyword("var") + names.declaring(word.clone()))
        | (keyword("known") + names.known(word.clone()))
        | names.scoped(text("{") + inline("program") + text("}"))
        | names.declared(word);
    let mut in_rust = Rules::new("program").define("program", item.many());
    let pieces = [
        "var owl",
        "var wren",
        "var owls",
        "owl",
        "wren",
        "wrens",
        "known owl",
        "{ var owl }",
        "{ var wren wren owl }",
    ];
    let (mut random, mut messages) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..300 {
        let words = Vec::from_iter((0..random.usize(1..7)).filter_map(|_| random.choice(pieces)));
        let program = Source::new("p", words.join(" "));
        let [ours, theirs] = [&mut in_rust as &mut dyn Syntax, in_navel.syntax()].map(|syntax| {
            let parse = syntax.parse(&program, &ParseOptions::with_tree()).unwrap();
            messages += parse.diagnostics.len();
            format!("{:?} {:?}", parse.diagnostics, parse.references)
        });
        assert_eq!(ours, theirs, "{}", words.join(" "));
    }
    assert!(messages > 300);
}
