//! Pages, executables and help.

use crate::sandbox;

const HOSTILE: &str = "</script><script>alert(1)</script><img src=x>";

#[test]
fn a_program_stays_text_in_a_page() {
    let sandbox = sandbox();
    sandbox.write("<b>.lox", format!("print \"{HOSTILE}\";"));
    sandbox.navel(&["run", "--trace-out", "trace.html", "<b>.lox"]).success();
    sandbox.write(
        "d.nv",
        format!("def program = {{\"{HOSTILE}\"}}; def run t = rule t of {{\"{HOSTILE}\"}} -> 1;"),
    );
    let pages = [
        sandbox.read("trace.html").unwrap(),
        sandbox.navel(&["parse", "<b>.lox", "--format", "html"]).success(),
        sandbox.navel(&["doc", "d.nv"]).success(),
    ];
    for page in pages {
        assert!(
            page.contains("alert(1)")
                && !["<script>alert", "<img", "<b>"].iter().any(|markup| page.contains(markup))
        );
    }
}

#[test]
fn a_long_trace_is_bounded_and_says_so() {
    let sandbox = sandbox();
    sandbox
        .write("p", "a := 1 ".repeat(6000))
        .navel(&["run", "--trace-out", "trace.html", "tiny", "p"])
        .success();
    assert!(sandbox.read("trace.html").unwrap().contains("Only the first 10000 of 12000 steps"));
}

#[test]
fn a_diagram_stands_beside_its_equations() {
    let page = sandbox().navel(&["doc", "tiny"]).success();
    let command =
        page.split("<section").find(|section| section.starts_with(" id=\"command\"")).unwrap();
    assert!(
        command.contains("<svg")
            && command.contains("def execute command")
            && !command.contains("def evaluate")
    );
}

#[test]
fn an_input_is_not_written_over() {
    let sandbox = sandbox();
    sandbox.write("d.nv", "def program = {word};").write("p", "output 1");
    sandbox.navel(&["doc", "d.nv", "--out", "./d.nv"]).fails(2, &["will not be written over"]);
    sandbox.navel(&["build", "d.nv", "--out", "d.nv"]).fails(2, &["will not be written over"]);
    sandbox
        .navel(&["run", "--trace-out", "p", "tiny", "p"])
        .fails(2, &["will not be written over"]);
}

#[test]
fn a_built_interpreter_stands_alone() {
    let sandbox = sandbox();
    sandbox.write("source/part.nv", "def run tree = print tree^word:(arguments ());");
    sandbox
        .write("source/echo.nv", "include \"part\"; def program = {word};")
        .navel(&["build", "source/echo.nv", "--out", "echo"])
        .success();
    std::fs::remove_dir_all(sandbox.path("source")).unwrap();
    sandbox.write("script", format!("#!{}\nhello\n", sandbox.path("echo").display()));
    assert_eq!(sandbox.shell("./script --help 2").success(), "\"hello\":\"--help\":\"2\":\n");
    assert_eq!(sandbox.shell("printf 'one\\ntwo\\n' | ./echo").success(), "\"one\":\n\"two\":\n");
    assert_eq!(sandbox.shell("./echo -e 1").status, 1);
}

#[test]
fn each_command_has_examples_and_completions() {
    let sandbox = sandbox();
    let (help, script) =
        (sandbox.navel(&["--help"]).success(), sandbox.navel(&["completions", "bash"]).success());
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|command| *command != "help").collect();
    assert!(commands.len() > 10);
    for command in commands {
        assert!(
            sandbox.navel(&[command, "--help"]).success().contains("Examples:")
                && script.contains(command),
            "{command}"
        );
    }
}
