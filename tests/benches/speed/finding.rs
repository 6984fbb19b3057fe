//! How long `navel falsify` takes to find planted faults, and that it finds none where there are none.

use std::time::Instant;

use navel_tests::{Ran, Sandbox, faults};

const SEEDS: [u32; 5] = [1, 2, 3, 4, 5];
const MOST_SECONDS: f64 = 10.0;
/// A counterexample should fit a line of this many characters.
const LONGEST: usize = 80;

fn falsify(sandbox: &Sandbox, language: &str, property: &str, seed: u32) -> (Ran, f64) {
    let (seed, started) = (seed.to_string(), Instant::now());
    let options = ["--seed", &seed, "--count", "100000000", "--timeout", "1m"];
    let ran = sandbox.navel(&[&["falsify", language, property][..], &options].concat());
    (ran, started.elapsed().as_secs_f64())
}

/// Prints the rows whose names have the word `wanted`, and says of each whether it has missed.
pub fn rows(sandbox: &Sandbox, wanted: &str) -> Vec<bool> {
    let mut misses = Vec::new();
    let mut row = |cells: String, is_missed: bool| {
        if misses.is_empty() {
            println!("\n| Fault | Median | Slowest | Shrinks to |\n|---|---|---|---|");
        }
        println!("| {cells}{} |", if is_missed { ", missed" } else { "" });
        misses.push(is_missed);
    };
    for fault in faults::all() {
        let what = format!("{}: {}", fault.language(), fault.name);
        if !format!("faults in {what}").contains(wanted) {
            continue;
        }
        fault.plant(sandbox);
        let runs = SEEDS.map(|seed| falsify(sandbox, "faulty", &fault.property, seed));
        let programs = runs.iter().map(|(ran, _)| ran.output.lines().last().unwrap_or(""));
        let mut times = runs.each_ref().map(|(_, time)| *time);
        times.sort_by(f64::total_cmp);
        let [_, _, median, _, slowest] = times;
        let is_missed = slowest > MOST_SECONDS
            || runs.iter().any(|(ran, _)| ran.status != 1)
            || programs.clone().any(|it| it.chars().count() > LONGEST);
        let shortest = programs.min_by_key(|it| it.len()).unwrap_or("").replace('|', "\\|");
        row(format!("{what} | {median:.1} s | {slowest:.1} s | `{shortest}`"), is_missed);
    }
    for language in ["stlc", "ml"] {
        for property in ["progress", "preservation"] {
            let what = format!("{language}: none, {property}");
            if format!("faults in {what}").contains(wanted) {
                let (ran, time) = falsify(sandbox, language, property, SEEDS[0]);
                let count =
                    ran.output.split("holds for ").nth(1).and_then(|it| it.split(' ').next());
                let verdict = format!("holds for {} programs", count.unwrap_or("no"));
                row(format!("{what} | | {time:.0} s | {verdict}"), ran.status != 0);
            }
        }
    }
    misses
}
