//! Only `run`, `repl` and `test` grant effects, and only those that the manifest declares.

use navel_tests::Sandbox;

use crate::editor::Editor;
use crate::sandbox;

const EFFECT: &str = "(print \"noise\"; write_file \"made\" \"x\")";

/// A language that tries the effect at the given stage.
fn meddler(stage: &str, permissions: &str) -> Sandbox {
    let sandbox = sandbox();
    sandbox.write(
        "l/language.toml",
        format!("format = 1\nname = \"l\"\npermissions = [{permissions}]"),
    );
    sandbox.write(
        "l/syntax.nv",
        format!("def program = {{word}}; def run _ = (); {}", stage.replace("EFFECT", EFFECT)),
    );
    sandbox
}

#[test]
fn the_tools_perform_no_effect() {
    let stages = [
        "EFFECT;",
        "def program = (EFFECT; {word});",
        "def program = {(EFFECT; word)};",
        "def program = watched word lam _. EFFECT;",
        "def prepare _ = EFFECT;",
        "def unused = EFFECT;",
    ];
    let commands: [&[&str]; 6] = [
        &["check", "l", "-e", "a"],
        &["parse", "l", "-e", "a"],
        &["lint", "l"],
        &["doc", "l"],
        &["generate", "l"],
        &["build", "l", "--out", "/dev/null"],
    ];
    for stage in stages {
        let sandbox = meddler(stage, "\"files\", \"processes\"");
        for command in commands {
            assert!(
                !sandbox.navel(command).output.contains("noise\n"),
                "{command:?} printed, for {stage}"
            );
        }
        Editor::start(&sandbox, &["l"]).open("a");
        sandbox.navel(&["run", "--sandbox", "l", "-e", "a"]);
        assert_eq!(sandbox.read("made"), None, "{stage}");
    }
}

#[test]
fn running_grants_what_the_manifest_declares() {
    let stage = "def run _ = EFFECT;";
    let denied = meddler(stage, "\"processes\"");
    denied.navel(&["run", "l", "-e", "a"]).fails(3, &["permission `files`"]);
    assert_eq!(denied.read("made"), None);
    let granted = meddler(stage, "\"files\"");
    granted.navel(&["run", "l", "-e", "a"]).success();
    assert_eq!(granted.read("made").as_deref(), Some("x"));
    meddler("import \"os\"; def run _ = fork lam _. 0;", "\"files\"")
        .navel(&["run", "l", "-e", "a"])
        .fails(3, &["permission `processes`"]);
}

#[test]
fn output_is_not_copied_by_a_fork_and_descriptors_are_not_inherited() {
    let program = r#"import "os";
        let _ = write "once " and private = open_text "x" and script = format "test -e /dev/fd/{} || echo closed" private:
        in (wait (fork lam _. execute "/bin/sh" ("sh":"-c":script:) ()))@2;"#;
    assert_eq!(sandbox().navel(&["eval", "-e", program]).success(), "once closed\n[exited 0]\n");
}

#[test]
fn a_shell_survives_a_failed_pipe_or_open_and_leaks_nothing() {
    let sandbox = sandbox();
    sandbox.write("p", "i=0; while [ $i -lt 200 ]; do x=$(echo a | { read y; echo $y; } 2>f); read z <<E\n$x\nE\ntrue <absent 2>f; i=$((i+1)); done; echo $z");
    assert!(sandbox.shell("ulimit -n 32; navel run sh p").success().ends_with("a\n"));
}
