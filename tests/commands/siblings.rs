//! Programs of several files.

use navel_tests::{Ran, Sandbox, root};

use crate::sandbox;

fn modules(sandbox: &Sandbox, command: &[&str], program: &str) -> Ran {
    let language = root().join("examples/modules");
    sandbox.navel(&[command, &[language.to_str().unwrap(), program]].concat())
}

#[test]
fn every_tool_reads_them_but_the_sandbox() {
    let sandbox = sandbox();
    sandbox.write("app/main.mod", "import \"a/b.mod\" print n");
    sandbox.write("app/a/b.mod", "import \"../c.mod\"").write("app/c.mod", "let n = 5");
    assert_eq!(modules(&sandbox, &["run"], "app/main.mod").success(), "5\n");
    for tool in ["check", "parse", "explore"] {
        modules(&sandbox, &[tool], "app/main.mod").success();
    }
    assert!(!modules(&sandbox, &["generate"], "--seed=1").success().contains("import"));
    modules(&sandbox, &["run", "--sandbox"], "app/main.mod").fails(1, &["cannot be read here"]);
}

#[test]
fn only_programs_in_the_same_folder_tree_can_be_read() {
    let sandbox = sandbox();
    sandbox.write("outside.mod", "hidden").write("app/notes.txt", "hidden");
    sandbox.shell("cd app; ln -s ../outside.mod out.mod; ln -s notes.txt in.mod; mkfifo pipe.mod");
    for (path, why) in [
        ("../outside.mod", "outside the program's folder"),
        (sandbox.path("outside.mod").to_str().unwrap(), "outside the program's folder"),
        ("out.mod", "outside the program's folder"),
        ("notes.txt", "extension"),
        ("in.mod", "extension"),
        ("pipe.mod", "there is no file"),
        ("main.mod", "main.mod → main.mod"),
    ] {
        sandbox.write("app/main.mod", format!("import \"{path}\""));
        let ran =
            modules(&sandbox, &["check"], "app/main.mod").fails(1, &[why, "app/main.mod:1:9"]);
        assert!(!ran.errors.contains("hidden"), "{path}");
    }
}

#[test]
fn they_can_be_read_while_preparing_or_running_and_errors_point_into_them() {
    let sandbox = sandbox();
    sandbox.write("main.l", "load other").write("other.l", "\n  stop").write("bad.l", "\n?");
    sandbox.write("faulty.l", "load bad");
    for (hook, status) in [("prepare", 1), ("run", 3)] {
        let definition = format!(
            "def program = {{'load' word | 'stop'}};
             def {hook} tree = rule tree of
               {{\"load\" ?name}} -> {hook} (parse_sibling program name (append name \".l\")),
               {{?stop}} -> error stop \"stopped\",
               ();"
        );
        let command = if hook == "run" { "run" } else { "check" };
        sandbox.write("d.nv", definition);
        sandbox.navel(&[command, "d.nv", "main.l"]).fails(status, &["stopped", "other.l:2:3"]);
        assert!(sandbox.navel(&[command, "d.nv", "faulty.l"]).errors.contains("bad.l:2:1"));
    }
}
