//! `navel new`, `test` and `repl`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::sandbox;

#[test]
fn a_new_language_works_at_once_and_is_never_written_over() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    assert!(
        sandbox
            .navel(&["test", "calc", "--coverage"])
            .success()
            .ends_with("21 of 21 options and arms are reached\n2 passed, 0 failed\n")
    );
    sandbox.navel(&["lint", "calc"]).success();
    assert_eq!(
        sandbox.write("sum.calc", "print 1 + 2").navel(&["run", "sum.calc"]).success(),
        "3\n"
    );
    sandbox.write("calc/syntax.nv", "mine").navel(&["new", "calc"]).fails(2, &["already exists"]);
    assert_eq!(sandbox.read("calc/syntax.nv").as_deref(), Some("mine"));
}

#[test]
fn every_bundled_language_can_be_copied() {
    let sandbox = sandbox();
    for line in sandbox.navel(&["list"]).success().lines() {
        let name = line.split(' ').next().unwrap();
        let copy = format!("my-{name}");
        sandbox.navel(&["new", &copy, "--from", name]).success();
        assert!(
            sandbox
                .read(&format!("{copy}/language.toml"))
                .unwrap()
                .contains(&format!("name = \"{copy}\""))
        );
        sandbox.navel(&["test", &copy]).success();
    }
}

#[test]
fn a_failing_example_shows_a_difference_until_it_is_blessed() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    sandbox.write("calc/examples/area.calc", "print 42 print 13 print x");
    let failed = sandbox.navel(&["test", "calc"]).fails(1, &[]).output;
    for part in
        ["FAILED examples/area.calc", "the status is 3, not 0", "-12", "+13", "1 passed, 1 failed"]
    {
        assert!(failed.contains(part), "{failed}");
    }
    sandbox.navel(&["test", "calc", "--bless"]).success();
    assert_eq!(sandbox.read("calc/examples/area.status").as_deref(), Some("3\n"));
    assert_eq!(
        sandbox.read("calc/examples/misspelt.err").as_deref(),
        Some("2:7: error: `totl` has no value\n")
    );
    sandbox.navel(&["test", "calc"]).success();
}

#[test]
fn coverage_names_what_no_example_reaches() {
    let sandbox = sandbox();
    sandbox.write("d.nv", "def program = {\"a\" | \"b\"};\ndef run t =\n  rule t of {\"a\"} -> (),\n    {\"b\"} -> ();").write("examples/one", "a");
    let expected = "d.nv:1:22: no example reaches the option `\"b\"`\nd.nv:4:5: no example reaches the arm `{\"b\"}`\n";
    assert!(sandbox.navel(&["test", "d.nv", "--coverage"]).success().starts_with(expected));
}

#[test]
fn watching_tests_again_after_a_change() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let mut watcher = sandbox
        .command("navel")
        .args(["test", "calc", "--watch"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut totals = BufReader::new(watcher.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap)
        .filter(|line| line.contains(" passed, "));
    let before = totals.next();
    sandbox.write("calc/examples/area.out", "something else\n");
    let after = totals.next();
    watcher.kill().and_then(|()| watcher.wait()).unwrap();
    assert_eq!([before.unwrap(), after.unwrap()], ["2 passed, 0 failed", "1 passed, 1 failed"]);
}

#[test]
fn a_prompt_keeps_state_and_context_and_survives_errors() {
    let ran = sandbox().run(
        "navel",
        &["repl", "tiny-checked"],
        "a := 20\noutput b\nif a = 20\nthen output a + 1\nelse output 0\n",
    );
    assert!(ran.errors.contains("`b` is used before it is assigned"), "{ran:?}");
    assert_eq!(ran.success(), "21\n");
}

#[test]
fn saved_definitions_load_back_with_the_same_values() {
    let sandbox = sandbox();
    let entries = "def x = 1;\ndef y = x + 1;\ndef x = 5;\ndef broken = 1 / 0;\ndef f n =\n  n + x; -- later\n:save kept.nv\n";
    sandbox.run("navel", &[], entries).success();
    assert_eq!(
        sandbox.run("navel", &[], ":load kept.nv\n(f 1):y;\n:list\n").success(),
        "6:2\nf x y\n"
    );
    sandbox.write("mine.nv", "-- precious");
    sandbox.run("navel", &[], ":save mine.nv\n").fails(0, &["was not saved from this prompt"]);
    assert_eq!(sandbox.read("mine.nv").as_deref(), Some("-- precious"));
}
