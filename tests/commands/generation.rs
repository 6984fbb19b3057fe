//! `navel generate` and `navel compare`.

use std::collections::HashSet;

use navel_core::Location;
use navel_core::engine::{Node, Outline};
use navel_tests::{files_under, root};

use crate::sandbox;

const COUNT: usize = 300;

/// The programs are valid and distinct, and reach every option of the grammar.
fn generates_well(language: &str, uses_names: fn(&str) -> bool) {
    let sandbox = sandbox();
    sandbox
        .navel(&[
            "generate",
            language,
            "--count",
            &COUNT.to_string(),
            "--seed",
            "1",
            "--out",
            "out",
        ])
        .success();
    sandbox.shell(&format!("navel check {language} out/*")).success();
    let programs: HashSet<String> = files_under(&sandbox.path("out"), "")
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    assert!(programs.len() > COUNT * 95 / 100, "only {} are distinct", programs.len());
    let using = programs.iter().filter(|program| uses_names(program)).count();
    assert!(using > COUNT / 4, "only {using} use a name");

    let mut plugin =
        navel_workbench::Plugin::builder().measuring_coverage().open(language).unwrap();
    for program in &programs {
        navel_core::Language::check(
            &mut plugin,
            &navel_core::Source::new("p", program.as_str()),
            &Default::default(),
        )
        .unwrap();
    }
    let (reached, outline) = (
        navel_workbench::tools::reached_places(&plugin),
        navel_core::Syntax::outline(&mut plugin).unwrap(),
    );
    for option in written_options(&outline) {
        assert!(reached.contains(option), "no program reaches {option}: {}", option.text());
    }
}

fn written_options(outline: &Outline) -> Vec<&Location> {
    let is_own_choice = |rule: &_| {
        matches!(outline.grammar.node(*rule), Node::Choice(_)) && outline.place(*rule).is_some()
    };
    let choices = outline.written().into_iter().filter(is_own_choice);
    choices
        .flat_map(|it| outline.grammar.node(it).parts())
        .flat_map(|it| outline.place(it))
        .collect()
}

fn repeats_a_name(program: &str) -> bool {
    const KEYWORDS: &str = "output if then else while do not true false read short long begin end var print nil fun class for return and or this super";
    let words = program
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| word.starts_with(char::is_alphabetic));
    let names: Vec<_> =
        words.filter(|word| !KEYWORDS.split(' ').any(|keyword| keyword == *word)).collect();
    names.iter().collect::<HashSet<_>>().len() < names.len()
}

#[test]
fn tiny_checked() {
    generates_well("tiny-checked", repeats_a_name);
}

#[test]
fn longshort() {
    generates_well("longshort", repeats_a_name);
}

#[test]
fn blocks() {
    generates_well("blocks", repeats_a_name);
}

#[test]
fn lox() {
    generates_well("lox", repeats_a_name);
}

#[test]
fn json() {
    generates_well("json", |program| program.contains("\" :"));
}

#[test]
fn a_seed_repeats_its_programs_and_no_file_is_written_over() {
    let sandbox = sandbox();
    let generate =
        |seed| sandbox.navel(&["generate", "lox", "--count", "5", "--seed", seed]).success();
    assert_eq!(generate("3"), generate("3"));
    assert_ne!(generate("3"), generate("4"));
    sandbox
        .write("out/002.lox", "mine")
        .navel(&["generate", "lox", "--count", "5", "--out", "out"])
        .fails(2, &["already exists"]);
    assert_eq!(
        (sandbox.read("out/001.lox"), sandbox.read("out/002.lox")),
        (None, Some("mine".into()))
    );
}

#[test]
fn an_opaque_function_is_guessed_at_and_the_discards_are_reported() {
    let definition = "def program = {even \"!\"};
        def even text = let n:rest = number text in if n <> () & (to_number n) % 2 = 0 then n:rest else ():text;
        def prepare tree = if (length tree^even) > 1 then () else reject tree \"too short\";";
    let ran = sandbox()
        .write("d.nv", definition)
        .navel(&["generate", "d.nv", "--count", "20", "--seed", "1"]);
    assert!(ran.errors.contains("% of the texts") && !ran.errors.contains(" 0%"), "{ran:?}");
    assert!(
        ran.success()
            .split('!')
            .map(str::trim)
            .filter(|n| !n.is_empty())
            .all(|n| n.len() > 1 && n.ends_with(['0', '2', '4', '6', '8']))
    );
}

/// Plants a fault in a copy of a language, and gives the program that shows it.
fn shrunk(language: &str, right: &str, wrong: &str) -> String {
    let sandbox = sandbox();
    sandbox.navel(&["new", "faulty", "--from", language]).success();
    let semantics = sandbox.read("faulty/semantics.nv").unwrap();
    assert!(semantics.contains(right));
    sandbox.write("faulty/semantics.nv", semantics.replacen(right, wrong, 1));
    let report = sandbox
        .navel(&[
            "compare",
            language,
            "faulty",
            "--seed",
            "1",
            "--count",
            "3000",
            "--max-steps",
            "20000",
        ])
        .fails(1, &[])
        .output;
    assert!(report.contains("--seed 1"), "{report}");
    report.split("\n\n").nth(1).unwrap().to_owned()
}

#[test]
fn faults_in_tiny_shrink_to_three_commands() {
    for (right, wrong) in [
        ("x + y", "x - y"),
        ("pair (not holds)", "pair holds"),
        ("then c1 else c2", "then c2 else c1"),
    ] {
        let program = shrunk("tiny", right, wrong);
        let commands: usize = [":=", "output", "if ", "while "]
            .iter()
            .map(|mark| program.matches(mark).count())
            .sum();
        assert!((1..=3).contains(&commands), "{program}");
    }
}

#[test]
fn faults_in_lox_shrink_to_three_statements() {
    for (right, wrong) in [
        ("lam x y. x * y", "lam x y. x + y"),
        ("not (is_true (operand frame))", "is_true (operand frame)"),
    ] {
        let program = shrunk("lox", right, wrong);
        assert!((1..=3).contains(&program.matches([';', '{']).count()), "{program}");
    }
}

#[test]
fn tiny_agrees_with_its_small_step_twin() {
    let twin = root().join("examples/tiny-steps");
    let report = sandbox().navel(&[
        "compare",
        "tiny",
        &twin.to_string_lossy(),
        "--seed",
        "1",
        "--count",
        "200",
        "--max-steps",
        "50000",
    ]);
    let report = report.success();
    let agreed = report.strip_prefix("They agree on ").and_then(|rest| rest.split(' ').next());
    assert!(agreed.is_some_and(|count| count.parse::<u32>().unwrap() >= 180), "{report}");
}

#[test]
fn json_agrees_with_another_reader() {
    let mut programs = navel_workbench::tools::Programs::new(1, 20, 80);
    let mut json = navel_workbench::Plugin::open("json").unwrap();
    for _ in 0..COUNT {
        let program = programs.next(&mut json).unwrap();
        assert!(
            serde_json::from_slice::<serde::de::IgnoredAny>(program.bytes()).is_ok(),
            "{}",
            program.at(0..usize::MAX).text()
        );
    }
}

#[test]
fn a_command_is_not_given_to_a_shell() {
    let sandbox = sandbox();
    let line = format!("navel run binary {{}} ; touch {}", sandbox.path("made").display());
    assert!(
        sandbox
            .navel(&["compare", "binary", "--count", "5", "--with", &line])
            .success()
            .starts_with("They agree on 5")
    );
    assert_eq!(sandbox.read("made"), None);
    assert!(
        sandbox
            .navel(&["compare", "binary", "--with", "cat", "--seed", "1"])
            .fails(1, &[])
            .output
            .contains("cat exits with 0")
    );
}

#[test]
fn a_language_with_effects_is_refused() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    sandbox.write("calc/language.toml", "format = 1\nname = \"calc\"\npermissions = [\"files\"]");
    sandbox.navel(&["compare", "calc", "calc"]).fails(2, &["--allow-effects"]);
    sandbox.navel(&["compare", "calc", "calc", "--count", "3", "--allow-effects"]).success();
}
