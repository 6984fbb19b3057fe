//! The time and memory of whole processes.

use std::process::{Command, Stdio};
use std::time::Instant;

use navel_tests::Sandbox;
use nix::sys::resource::{UsageWho, getrusage};

const MEASURED: &str = "NAVEL_MEASURED";

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub mebibytes: f64,
}

pub fn output_of(sandbox: &Sandbox, line: &str) -> String {
    sandbox.shell(line).success()
}

/// The least costs of two commands, which take turns so that both meet the same disturbances.
pub fn best_of(runs: usize, sandbox: &Sandbox, lines: [&str; 2]) -> [Cost; 2] {
    let mut best = [Cost { seconds: f64::MAX, mebibytes: f64::MAX }; 2];
    for (index, line) in lines.into_iter().enumerate().cycle().take(2 * runs) {
        let cost = measure(sandbox, line);
        best[index] = Cost {
            seconds: cost.seconds.min(best[index].seconds),
            mebibytes: cost.mebibytes.min(best[index].mebibytes),
        };
    }
    best
}

/// A child's peak memory starts from its parent's, so a fresh, small process does the measuring.
fn measure(sandbox: &Sandbox, line: &str) -> Cost {
    let mut command =
        sandbox.command(&std::env::current_exe().expect("this program").to_string_lossy());
    let report = command.env(MEASURED, line).output().expect("the command starts");
    let report = String::from_utf8_lossy(&report.stdout).into_owned()
        + &String::from_utf8_lossy(&report.stderr);
    let numbers: Vec<f64> =
        report.split_whitespace().map(|number| number.parse().expect(&report)).collect();
    Cost { seconds: numbers[0], mebibytes: numbers[1] }
}

/// If this process is the one that does the measuring, does it.
pub fn measure_if_asked() -> Option<()> {
    let line = std::env::var(MEASURED).ok()?;
    let words: Vec<&str> = line.split(' ').collect();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).stdin(Stdio::null()).stdout(Stdio::null());
    let started = Instant::now();
    let (status, time) = (command.status().expect("the command starts"), started.elapsed());
    assert!(status.success(), "`{line}` must succeed");
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the child's usage");
    println!("{} {}", time.as_secs_f64(), usage.max_rss() as f64 / 1024.0);
    Some(())
}
