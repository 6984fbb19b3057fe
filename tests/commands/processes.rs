//! What a run has started ends with it, and signals are passed on as they were found.

use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use navel_tests::Sandbox;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sandbox;

/// Has a language `l` with an example that leaves a stubborn orphan in a session of its own, writes
/// its number to `pid`, and waits.
fn with_wanderer() -> Sandbox {
    let sandbox = sandbox();
    let script = format!(
        "#!/bin/sh\n(setsid sh -c 'trap \"\" TERM; echo $$ > {}; exec sleep 100' &)\n\
         mkdir locked; touch locked/f; chmod 0 locked; sleep 100\n",
        sandbox.path("pid").display()
    );
    let manifest = "format = 1\nname = 'l'\npermissions = ['files', 'processes']";
    sandbox.write("l/language.toml", manifest).write("l/syntax.nv", "include \"sh\";");
    sandbox.write("l/examples/p.sh", script).shell("mkdir tmp").success();
    sandbox
}

#[track_caller]
fn assert_nothing_is_left(sandbox: &Sandbox) {
    let pid = Pid::from_raw(sandbox.read("pid").unwrap().trim().parse().unwrap());
    assert!(kill(pid, None).is_err(), "the orphan lives");
    assert_eq!(sandbox.shell("chmod 700 locked 2> /dev/null; ls -A tmp").success(), "");
}

const COMMANDS: [(&str, i32); 3] = [
    ("run sh l/examples/p.sh", 3),
    ("test l", 1),
    ("compare binary --count=1 --with l/examples/p.sh", 3),
];

#[test]
fn a_time_out_leaves_nothing_behind() {
    for (command, status) in COMMANDS {
        let sandbox = with_wanderer();
        let ran = sandbox.shell(&format!("TMPDIR=$PWD/tmp navel {command} --timeout 3"));
        assert_eq!(ran.status, status, "{command}: {ran:?}");
        assert_nothing_is_left(&sandbox);
    }
}

#[test]
fn control_c_leaves_nothing_behind() {
    for (words, _) in COMMANDS {
        let sandbox = with_wanderer();
        let mut command = sandbox.command("env");
        command.args(["--default-signal=INT", "navel"]).args(words.split(' ')).arg("--timeout=60");
        let mut child = command.env("TMPDIR", sandbox.path("tmp")).spawn().unwrap();
        while sandbox.read("pid").is_none_or(|pid| pid.is_empty()) {
            assert_eq!(child.try_wait().unwrap(), None, "{words}");
            std::thread::sleep(Duration::from_millis(10));
        }
        kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGINT as i32), "{words}");
        assert_nothing_is_left(&sandbox);
    }
}

#[test]
fn a_run_that_ends_well_leaves_its_background_jobs() {
    let line = "navel run --timeout 60 sh -e '(sleep 0.3; echo late) &' | cat";
    assert_eq!(sandbox().shell(line).success(), "late\n");
}

#[test]
fn the_time_limit_holds_across_exec_and_no_timer_does() {
    let sandbox = sandbox();
    sandbox.navel(&["run", "--timeout=1", "sh", "-e", "exec sleep 100"]).fails(3, &["--timeout"]);
    sandbox.navel(&["run", "--timeout=60", "sh", "-e", "exec sh -c 'exit 7'"]).fails(7, &[]);
    sandbox.navel(&["run", "--timeout=60", "sh", "-e", "exec ./absent"]).fails(127, &["absent"]);
}

#[test]
fn children_are_waited_for_though_their_signal_was_ignored() {
    let line = "env --ignore-signal=CHLD navel run sh -e '/bin/false; echo $?'
        env --ignore-signal=CHLD navel test binary > /dev/null";
    assert_eq!(sandbox().shell(line).success(), "1\n");
}

#[test]
fn an_ignored_broken_pipe_stays_ignored() {
    for (action, output) in [("ignore", "alive\n0\n"), ("default", "141\n")] {
        let sandbox = sandbox();
        sandbox.write("p", "sh -c 'kill -PIPE $$; echo alive'; echo $?");
        let ran = sandbox.shell(&format!("env --{action}-signal=PIPE navel run sh p"));
        assert_eq!(ran.success(), output);
    }
}
