//! The prompts, on a pseudo-terminal.

use navel_tests::Sandbox;
use rexpect::session::{PtySession, spawn_command};

use crate::sandbox;

struct Terminal(PtySession);

impl Terminal {
    fn open(sandbox: &Sandbox, arguments: &[&str], prompt: &str) -> Self {
        Self::of(sandbox.command("navel"), arguments, prompt)
    }

    fn of(mut command: std::process::Command, arguments: &[&str], prompt: &str) -> Self {
        command
            .args(arguments)
            .env("TERM", "xterm")
            .env("EDITOR", "sed -i s/100/7/")
            .env("PS1", "ready% ");
        let mut terminal = Self(spawn_command(command, Some(30_000)).unwrap());
        terminal.sees(prompt);
        terminal
    }

    fn types(&mut self, keys: &str) -> &mut Self {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
        self
    }

    #[track_caller]
    fn sees(&mut self, text: &str) -> &mut Self {
        self.0.exp_string(text).unwrap();
        self
    }
}

#[test]
fn the_ok_prompt_edits_completes_and_recalls() {
    let sandbox = sandbox();
    let mut terminal = Terminal::open(&sandbox, &[], "ok ");
    terminal.types("def quadruple n =\r").sees(".. ").types("4 * n;\r").sees("\n").sees("ok ");
    terminal.types("quadr\t 111;\r").sees("444").sees("ok ");
    terminal.types("\x1b[A\x1b[D1\r").sees("4444").sees("ok ");
    terminal.types("hd ();\r").sees("needs a pair").sees("ok ");
    terminal.types("def from n = n:(from n+1); from 1;\r").sees("498:499:").sees("ok ");
    terminal.types(":show quadruple\r").sees("def quadruple n = 4 * n;").sees("ok ");
    terminal.types("\x04").0.exp_eof().unwrap();
    Terminal::open(&sandbox, &[], "ok ").types("\x1b[A").sees(":show quadruple");
}

#[test]
fn control_c_stops_a_computation_and_keeps_the_definitions() {
    let sandbox = sandbox();
    let mut terminal = Terminal::open(&sandbox, &[], "ok ");
    terminal.types("def spin n = spin n; (print 6 * 7; spin 0);\r").sees("42");
    terminal.types("\x03").sees("interrupted").sees("ok ");
    terminal.types("(print 7 * 8; readln);\r").sees("56");
    std::thread::sleep(std::time::Duration::from_millis(300));
    terminal.types("\x03").sees("interrupted").sees("ok ").types("spin;\r").sees("<function>");
}

#[test]
fn a_definition_is_edited_and_a_file_reloaded() {
    let sandbox = sandbox();
    let mut terminal = Terminal::open(sandbox.write("more.nv", "def extra = 20;"), &[], "ok ");
    terminal.types("def base = 100; base + 1;\r").sees("101").sees("ok ");
    terminal
        .types(":edit base\r")
        .sees("\n")
        .sees("ok ")
        .types(":load more.nv\r")
        .sees("\n")
        .sees("ok ");
    terminal.types("base * extra;\r").sees("140").sees("ok ");
    sandbox.write("more.nv", "def extra = 30;");
    terminal.types(":reload\r").sees("\n").sees("ok ").types("base * extra;\r").sees("210");
}

#[test]
fn a_language_asks_for_the_rest_of_an_entry() {
    let sandbox = sandbox();
    let mut terminal = Terminal::open(&sandbox, &["repl", "lox"], "lox> ");
    terminal.types("fun twice(n) {\r").sees("   . ").types("return 2 * n; }\r").sees("lox> ");
    terminal
        .types("print twice(21); while (true) {}\r")
        .sees("42")
        .types("\x03")
        .sees("interrupted")
        .sees("lox> ");
    terminal.types("twice(50)\r").sees("100");
}

#[test]
fn control_c_ends_the_command_and_not_the_shell() {
    let sandbox = sandbox();
    let mut terminal = Terminal::open(&sandbox, &["repl", "sh"], "ready% ");
    terminal
        .types("x=5; sh -c 'echo $((6 * 7)); exec sleep 60'\r")
        .sees("42")
        .types("\x03")
        .sees("ready% ");
    terminal.types("echo $? $x\r").sees("130 5");
}

#[test]
fn a_built_shell_edits_recalls_and_survives_control_c() {
    let sandbox = crate::shell::with_built_shell();
    let open =
        || Terminal::of(sandbox.command(sandbox.path("sh").to_str().unwrap()), &[], "ready% ");
    let mut terminal = open();
    terminal.types("echo $((6 * 7))\r").sees("42").sees("ready% ");
    terminal.types("\x1b[A\x1b[D\x1b[D0\r").sees("420").sees("ready% ");
    terminal.types("given up\x03").sees("\n").sees("ready% ");
    terminal
        .types("echo $((7 * 8)); while :; do :; done\r")
        .sees("56")
        .types("\x03")
        .sees("ready% ");
    terminal.types("sleep 60 & echo $((8 * 9)); wait\r").sees("72").types("\x03").sees("ready% ");
    terminal.types("echo status $?; kill $!\r").sees("status 130").sees("ready% ");
    terminal.types("\x04").0.exp_eof().unwrap();
    open().types("\x1b[A").sees("echo status").types("\x15exit\r").0.exp_eof().unwrap();
}
