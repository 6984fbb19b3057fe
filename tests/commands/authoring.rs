//! `navel new`, `test` and `repl`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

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
fn watching_tests_again_after_any_change() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let semantics = sandbox.read("calc/semantics.nv").unwrap();
    sandbox.write("calc/semantics.nv", format!("include \"parts/more.nv\";\n{semantics}"));
    let mut watcher = sandbox
        .command("sh")
        .args(["-c", "exec navel test calc --watch --timeout 1000 2>&1"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (output, (sender, lines)) = (watcher.stdout.take().unwrap(), mpsc::channel());
    std::thread::spawn(move || BufReader::new(output).lines().try_for_each(|it| sender.send(it)));
    let sees = |part: &str| {
        let lines = std::iter::from_fn(|| lines.recv_timeout(Duration::from_secs(60)).ok());
        lines.flatten().any(|line| line.contains(part))
    };
    let mut seen = vec![sees("there is no file")];
    sandbox.write("calc/parts/more.nv", "def broken = ;");
    seen.push(sees("expected an expression"));
    sandbox.write("calc/parts/more.nv", "def spin n = spin n; spin 0;");
    std::thread::sleep(Duration::from_secs(1));
    sandbox.write("calc/parts/more.nv", "");
    seen.push(sees("2 passed, 0 failed"));
    sandbox.write("calc/examples/area.out", "something else\n");
    seen.push(sees("1 passed, 1 failed"));
    watcher.kill().and_then(|()| watcher.wait()).unwrap();
    assert_eq!(seen, [true; 4]);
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
