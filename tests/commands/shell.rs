//! `sh` in the place of `/bin/sh`, and what it needs of the system.

use navel_core::{Data, Diagnostic, Host, Language, Permissions, RunOptions, Source};
use navel_tests::Sandbox;
use navel_workbench::{Plugin, SystemHost};

use crate::sandbox;

pub fn with_built_shell() -> Sandbox {
    let sandbox = sandbox();
    sandbox.navel(&["build", "sh", "--own-options", "--out", "sh"]).success();
    sandbox
}

#[test]
fn a_built_shell_takes_the_options_of_posix() {
    let sandbox = with_built_shell();
    sandbox.write("script", "echo $0 $# $1 $LINENO");
    for (line, output) in [
        ("./sh -c 'echo $0 $1 $#' name one two", "name one 2\n"),
        ("./sh -c 'echo $0 $#'", "./sh 0\n"),
        ("./sh -ec 'false; echo no'; echo $?", "1\n"),
        ("./sh -c -eu +e -o noglob -- 'echo $- *'", "fu *\n"),
        ("./sh -xo errexit -c ': a'", "+ : a\n"),
        ("./sh -e script -e", "script 1 -e 1\n"),
        ("./sh - script", "script 0 1\n"),
        ("echo 'echo $- $1; read x; echo $x\nrest' | ./sh -s -- -a", "s -a\nrest\n"),
        ("echo 'echo a' | ./sh -n; echo if | ./sh -n 2>/dev/null; echo $?", "2\n"),
        ("./sh none; echo $?", "./sh:1:1: cannot read none: No such file or directory\n127\n"),
        ("./sh -q; echo $?", "./sh:1:1: set: unknown option q\n2\n"),
        ("./sh -c; echo $?", "./sh:1:1: -c needs a command\n2\n"),
        ("echo 'x=1' >rc; echo 'kill $$; : ${u?}\necho $x' | ENV=rc ./sh -i 2>/dev/null", "1\n"),
    ] {
        assert_eq!(sandbox.shell(line).success(), output, "{line}");
    }
}

#[test]
fn own_options_go_to_main_and_need_one() {
    let sandbox = sandbox();
    sandbox.write("l.nv", "def program = {}; def main job = print (show job:(arguments ()));");
    let built = sandbox.shell("navel build l.nv --own-options --out l && ./l --help -e");
    assert_eq!(built.success(), "[command_line \"./l\"]:\"--help\":\"-e\":\n");
    sandbox.navel(&["build", "tiny", "--own-options", "--out", "t"]).fails(2, &["no `main`"]);
    assert_eq!(sandbox.read("t"), None);
}

/// Its lines are full of its own closer. Parsing it again at each would take some 1e9 steps.
#[test]
fn a_huge_command_is_read_in_linear_time_and_no_further() {
    let sandbox = sandbox();
    let lines = "{ x=${x%a}; }\n".repeat(4000);
    sandbox.write("p", format!("{{\n{lines}cat; }}\nfor cat\n"));
    for line in ["navel run --max-steps=100000000 sh - <p", "cat p | navel run sh -"] {
        assert_eq!(sandbox.shell(line).success(), "for cat\n");
    }
}

#[test]
fn a_tree_shows_here_documents() {
    let tree = sandbox().navel(&["parse", "sh", "-e", "cat <<E; :\na $b\nE\n"]).success();
    assert!(tree.contains("\"a \" 2:1-2:3") && tree.contains("parameter 2:4-2:5"), "{tree}");
}

#[test]
fn a_check_knows_the_aliases_that_are_spelt_out() {
    let sandbox = sandbox();
    let script = "alias open='{' say=\"echo said\"\nsay this\nopen say it; }\n";
    let tree = sandbox.navel(&["parse", "sh", "-e", script]).success();
    assert!(tree.contains("group") && tree.contains("alias 2:"), "{tree}");
    let script = format!("{script}unalias open\nopen :; }}\n");
    sandbox.navel(&["check", "sh", "-e", &script]).fails(1, &["<text>:5:"]);
    let script = "alias odd='a | |'\n\nodd\n";
    sandbox.navel(&["run", "sh", "-e", script]).fails(2, &["<text>:3:1", "alias `odd`"]);
}

/// A system that has no room for another process.
struct Full(SystemHost, Vec<Diagnostic>);

impl Host for Full {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.0.write(bytes)
    }

    fn write_error(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.0.write_error(bytes)
    }

    fn read_byte(&mut self) -> std::io::Result<Option<u8>> {
        Ok(None)
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.1.push(diagnostic);
    }

    fn perform(&mut self, operation: &str, arguments: &[Data]) -> Result<Data, String> {
        let refusal = Data::List(vec!["other".into(), "no room".into()]);
        match operation {
            "fork" => Ok(Data::Field("failed".into(), refusal.into())),
            // That would change the tests' own process.
            "set_signal" => Ok(Data::Nil),
            _ => self.0.perform(operation, arguments),
        }
    }
}

#[test]
fn jobs_tells_of_a_failed_fork_and_goes_on() {
    let mut host = Full(SystemHost::new(Permissions::ALL), Vec::new());
    let program = Source::new("p", "true\nfalse\n");
    let status = Plugin::open("jobs").unwrap().run(&program, &RunOptions::default(), &mut host);
    assert_eq!(status.unwrap(), 126);
    let reports = Vec::from_iter(host.1.iter().map(Diagnostic::to_string));
    let expected =
        ["p:1:1: error: cannot run `true`: no room", "p:2:1: error: cannot run `false`: no room"];
    assert_eq!(reports, expected);
}
