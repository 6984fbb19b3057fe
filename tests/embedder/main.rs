//! A script leaves the program that embeds it as it was. Forking needs a process with one thread,
//! so these tests run on the main one.

use std::io::{Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::process::Command;

use libtest_mimic::{Arguments, Trial};
use navel_core::{Language, RunOptions, Source};
use navel_workbench::{Plugin, SystemHost};

/// The status of a script, and what it has written to the file `$1`.
fn shell(script: &str) -> (Option<u8>, String) {
    let (mut shell, log) = (Plugin::open("sh").unwrap(), tempfile::NamedTempFile::new().unwrap());
    let (mut host, mut options) = (SystemHost::new(shell.permissions()), RunOptions::default());
    options.arguments = vec![log.path().as_os_str().as_encoded_bytes().into()];
    let script = Source::new("p", format!("exec >>\"$1\" 2>&1\n{script}"));
    let status = shell.run(&script, &options, &mut host).ok();
    (status, std::fs::read_to_string(log).unwrap())
}

/// What each open descriptor of this process leads to.
fn descriptors() -> Vec<(i32, std::path::PathBuf)> {
    let end = |number| Some((number, std::fs::read_link(format!("/dev/fd/{number}")).ok()?));
    (0..64).filter_map(end).collect()
}

fn its_descriptors_cannot_be_touched() {
    let mut own = tempfile::tempfile().unwrap();
    let (n, before) = (own.as_raw_fd(), descriptors());
    let script = format!(
        "{{ echo lost >&{n} || echo lost >/dev/fd/{n} || echo refused; }} 2>/dev/null
        exec {n}>&- {n}>>\"$1\" <&-; echo own >&{n}; sh -c 'echo child >&{n}; test -e /dev/fd/0 || echo shut'"
    );
    assert_eq!(shell(&script), (Some(0), "refused\nown\nchild\nshut\n".into()));
    assert_eq!(descriptors(), before);
    let mut text = String::new();
    own.write_all(b"mine").and_then(|()| own.rewind()).unwrap();
    own.read_to_string(&mut text).unwrap();
    assert_eq!(text, "mine");
}

fn it_is_not_replaced_and_keeps_its_children() {
    let mut own = Command::new("sh").args(["-c", "exit 9"]).spawn().unwrap();
    let script = "sleep 0.1 & sleep 0.2 & wait; exec sh -c 'echo last; exit 4'";
    assert_eq!(shell(script), (Some(4), "last\n".into()));
    assert_eq!(own.wait().unwrap().code(), Some(9));
}

fn a_child_that_fails_does_not_return_to_it() {
    let definition = "import \"os\"; def program = {word};
        def run _ = case wait (fork lam _. (close 2; hd ())) of _:[exited ?status]: -> exit status;";
    let mut language = Plugin::builder().load(&Source::new("d.nv", definition)).unwrap();
    let mut host = SystemHost::new(navel_core::Permissions::ALL);
    let outcome = language.run(&Source::new("p", "a"), &RunOptions::default(), &mut host);
    assert_eq!(outcome, Ok(3));
}

fn it_is_not_forked_while_it_has_threads() {
    let (sender, receiver) = std::sync::mpsc::channel::<()>();
    let other = std::thread::spawn(move || receiver.recv());
    let (_, log) = shell("(echo forked)");
    drop(sender);
    other.join().unwrap().unwrap_err();
    assert!(log.contains("other threads") && !log.contains("forked"), "{log}");
}

fn main() {
    macro_rules! trials {
        ($($test:ident),*) => { vec![$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*] };
    }
    let trials = trials![
        its_descriptors_cannot_be_touched,
        it_is_not_replaced_and_keeps_its_children,
        a_child_that_fails_does_not_return_to_it,
        it_is_not_forked_while_it_has_threads
    ];
    let arguments = Arguments { test_threads: Some(1), ..Arguments::from_args() };
    libtest_mimic::run(&arguments, trials).exit();
}
