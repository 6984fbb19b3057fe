//! Output comes once, input is not swallowed, and no wait outlasts the time limit.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::sandbox;

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let [input, output] = [(); 2].map(|()| OwnedFd::from(theirs.try_clone().unwrap()));
    let program = "print 0; each (range 1 (to_number (read_line ()))) print;";
    let sandbox = sandbox();
    let mut child = sandbox
        .command("navel")
        .args(["eval", "-e", program])
        .stdin(input)
        .stdout(output)
        .spawn()
        .unwrap();
    drop(theirs);
    ours.read_exact(&mut [0; 2]).unwrap();
    std::thread::sleep(Duration::from_millis(50));
    ours.write_all(b"100000\n").unwrap();
    std::thread::sleep(Duration::from_millis(500));
    let mut got = String::new();
    ours.read_to_string(&mut got).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(got.lines().map(|line| line.parse::<u32>().unwrap()).eq(1..=100_000));
}

#[test]
fn output_that_is_lost_is_an_error() {
    let ran = sandbox().shell("navel eval -e 'print 1; write_file \"f\" \"\";' > /dev/full");
    assert!(ran.status == 3 && ran.output.contains("cannot write"), "{ran:?}");
}

#[test]
fn each_line_of_input_is_read_once() {
    let sandbox = sandbox();
    sandbox.write("in", "1\n2\n3\n4\n5\n").write("entries", "1;\n:quit\nrest\n").write(
        "p.nv",
        "import \"os\"; print (read_line ());
         (wait (fork lam _. (print (read_line ()); 0)); ());
         print (read_line ()); print (trim (read_line_from 0));",
    );
    assert_eq!(sandbox.shell("{ navel eval p.nv; cat; } < in").success(), "1\n2\n3\n4\n5\n");
    // What has been read ahead from a pipe stays with the process that has read it.
    assert_eq!(sandbox.shell("cat in | navel eval p.nv").success(), "1\nfalse\n2\n3\n");
    assert_eq!(sandbox.shell("{ navel; cat; } < entries").success(), "1\nrest\n");
}

#[test]
fn the_time_limit_ends_every_wait() {
    let waits = [
        "run --timeout 200ms tiny - <&7",
        "check --timeout 200ms tiny alone",
        "run --timeout 200ms alone.nv -e 1",
        "eval --timeout 200ms - <&7",
        "eval --timeout 200ms -e 'read_file \"/dev/stdin\";' <&7",
        "eval --timeout 200ms -e 'write_file \"alone\" \"x\";'",
        "run --timeout 1 sh -e 'read x < alone; echo on > late'",
        "run --timeout 200ms tiny -e 'while true do output 1' >&7 2>&7",
        "run --timeout 1 --trace-out alone tiny -e 'output 1'",
        "generate --timeout 1 tiny --count 1000000 >&7",
    ];
    for wait in waits {
        let sandbox = sandbox();
        let ran =
            sandbox.shell(&format!("mkfifo f alone alone.nv; exec 7<> f; timeout 20 navel {wait}"));
        assert!(ran.status == 3 && !sandbox.path("late").exists(), "{wait}: {ran:?}");
    }
}
