//! Whole processes, each beside its peer in the same run: `cargo bench -p navel-tests [-- WORD]`.

mod configure;
mod editing;
mod finding;
mod inputs;
mod measure;

use std::process::ExitCode;

use measure::{Cost, best_of, output_of};
use navel_tests::{Sandbox, files_under, root};

const NAVEL: &str = env!("CARGO_BIN_EXE_navel-under-test");

/// Each peer, as a command that must work, and the Debian package that it comes in.
const PEERS: [(&str, &str); 9] = [
    ("lua5.4 -v", "lua5.4"),
    ("lua5.4 -l lpeg -v", "lua-lpeg"),
    ("bash -c :", "bash"),
    ("dash -c :", "dash"),
    ("/usr/bin/python3 -S -c pass", "python3"),
    ("autoreconf --version", "autoconf"),
    ("automake --version", "automake"),
    ("libtoolize --version", "libtool"),
    ("make --version", "make"),
];

/// What is measured, our command, the peer's, and the most that the ratio of times should be.
const RACES: [(&str, &str, &str, Option<f64>); 32] = [
    ("plain tiny", "navel run tiny count.tiny", "lua5.4 count.lua", Some(1.0)),
    ("plain direct", "navel run imp.nv collatz.imp", "lua5.4 collatz.lua", Some(1.0)),
    ("plain continuations", "navel run cps.nv collatz.imp", "lua5.4 collatz.lua", Some(3.0)),
    ("plain ML, calls", "navel run ml.nv fib.ml", "lua5.4 fib.lua", Some(2.0)),
    ("plain ML, closures", "navel run ml.nv compose.ml", "lua5.4 compose.lua", Some(2.0)),
    ("plain script, calls", "navel run script.nv fib.script", "lua5.4 fib.lua", Some(2.0)),
    ("plain script, tables", "navel run script.nv sieve.script", "lua5.4 sieve.lua", Some(2.0)),
    ("plain Lox, calls", "navel run plain-lox calls.lox", "lua5.4 calls.lua", Some(3.0)),
    ("plain Lox, loops", "navel run plain-lox loops.lox", "lua5.4 loops.lua", Some(3.0)),
    ("plain Lox, objects", "navel run plain-lox objects.lox", "lua5.4 objects.lua", Some(3.0)),
    ("plain Lua, varargs", "navel run moon.nv varargs.lua", "lua5.4 varargs.lua", Some(10.0)),
    ("plain Lua, metatables", "navel run moon.nv meta.lua", "lua5.4 meta.lua", Some(10.0)),
    ("plain Lua, sorting", "navel run moon.nv sorting.lua", "lua5.4 sorting.lua", Some(10.0)),
    ("plain store-passing", "navel run store.nv primes.store", "lua5.4 primes.lua", Some(10.0)),
    ("plain CEK machine", "navel run machine.nv tak.machine", "lua5.4 tak.lua", Some(10.0)),
    ("plain terms", "navel run terms.nv queens.terms", "lua5.4 queens.lua", Some(10.0)),
    ("Ackermann", "navel eval ackermann.nv", "lua5.4 ackermann.lua", Some(0.2)),
    ("insertion sort", "navel eval sort.nv", "lua5.4 sort.lua", Some(1.0)),
    ("closure calls", "navel eval closures.nv", "lua5.4 closures.lua", Some(1.0)),
    ("check json, 8 MB", "navel check json large.json", "lua5.4 json.lua large.json", Some(0.12)),
    ("lox calls", "navel run lox calls.lox", "lua5.4 calls.lua", Some(1.0)),
    ("lox loops", "navel run lox loops.lox", "lua5.4 loops.lua", Some(1.0)),
    ("lox objects", "navel run lox objects.lox", "lua5.4 objects.lua", Some(1.0)),
    ("lox, a million statements", "navel run lox long.lox", "lua5.4 long.lua", Some(6.0)),
    ("sh builtins", "navel run sh builtins.sh", "bash builtins.sh", Some(1.0)),
    ("sh builtins", "navel run sh builtins.sh", "dash builtins.sh", Some(1.0)),
    ("sh processes", "navel run sh processes.sh", "bash processes.sh", Some(1.1)),
    ("sh processes", "navel run sh processes.sh", "dash processes.sh", None),
    ("sh substitutions", "navel run sh substitutions.sh", "bash substitutions.sh", Some(1.1)),
    ("sh substitutions that fork", "navel run sh forks.sh", "bash forks.sh", Some(1.1)),
    ("sh read", "navel run sh reading.sh", "bash reading.sh", Some(1.0)),
    ("sh eval", "navel run sh eval.sh", "bash eval.sh", Some(1.0)),
];

/// Prints a row, and says whether it has missed its target.
fn row(what: &str, peer: &str, [ours, theirs]: [Cost; 2], target: Option<f64>) -> bool {
    let (time, memory) = (ours.seconds / theirs.seconds, ours.mebibytes / theirs.mebibytes);
    let is_missed = target.is_some_and(|most| time > most);
    let target = target.map_or(String::new(), |most| {
        format!("{most}×{}", if is_missed { ", missed" } else { "" })
    });
    let shown = |cost: Cost| format!("{:.0} ms, {:.0} MiB", cost.seconds * 1000.0, cost.mebibytes);
    println!(
        "| {what} | {} | {peer} {} | {time:.2}× | {memory:.2}× | {target} |",
        shown(ours),
        shown(theirs)
    );
    is_missed
}

fn main() -> ExitCode {
    if measure::measure_if_asked().is_some() {
        return ExitCode::SUCCESS;
    }
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let sandbox = Sandbox::new(NAVEL);
    let missing: Vec<_> = PEERS
        .iter()
        .filter(|(line, _)| sandbox.shell(line).status != 0)
        .map(|peer| peer.1)
        .collect();
    if !missing.is_empty() {
        eprintln!("The benchmarks need these Debian packages: {}", missing.join(" "));
        return ExitCode::FAILURE;
    }
    for (folder, copy) in [
        ("tests/benches/programs", ""),
        ("tests/benches/plain", ""),
        ("tests/benches/project", "project/"),
        ("examples/plain-lox", "plain-lox/"),
    ] {
        for path in files_under(&root().join(folder), "") {
            let name = format!("{copy}{}", path.file_name().unwrap_or_default().display());
            sandbox.write(&name, std::fs::read(&path).expect("a program"));
        }
    }
    let statements = "a = a + 1;\n".repeat(1_000_000);
    sandbox
        .write("large.json", inputs::json(8_000_000))
        .write("long.lox", format!("var a = 0; {statements} print a;"))
        .write("long.lua", format!("a = 0; {statements} print(a)"));

    let mut misses = Vec::new();
    println!("| Work | Navel | Beside | Time | Memory | Target |\n|---|---|---|---|---|---|");
    for (what, ours, theirs, target) in RACES.into_iter().filter(|race| race.0.contains(&wanted)) {
        let output = output_of(&sandbox, ours);
        assert_eq!(output, output_of(&sandbox, theirs), "{what} must agree with its peer");
        // LuaJIT need not be installed, and speaks an older Lua, with no integers.
        let jitted =
            theirs.strip_prefix("lua5.4").map(|rest| format!("luajit{rest}")).filter(|line| {
                let ran = sandbox.shell(line);
                ran.status == 0 && ran.output == output
            });
        for (theirs, target) in
            [(theirs, target)].into_iter().chain(jitted.as_deref().map(|it| (it, None)))
        {
            let peer = theirs.split(' ').next().unwrap_or("");
            misses.push(row(what, peer, best_of(3, &sandbox, [ours, theirs]), target));
        }
    }
    if "sh configure".contains(&wanted) {
        misses.push(row("sh configure", "bash", configure::costs(&sandbox), Some(1.2)));
    }
    for (language, program) in inputs::LEAST
        .into_iter()
        .filter(|(language, _)| format!("start {language}").contains(&wanted))
    {
        sandbox.write("least", program);
        let costs = best_of(30, &sandbox, [&format!("navel run {language} least"), PEERS[4].0]);
        misses.push(row(&format!("start {language}"), "python3", costs, Some(2.0)));
    }
    for (what, language, count, program) in
        inputs::GROWING.into_iter().filter(|row| format!("ten times {}", row.0).contains(&wanted))
    {
        sandbox.write("small", program(count)).write("large", program(10 * count));
        let costs = best_of(
            3,
            &sandbox,
            [&format!("navel run {language} large"), &format!("navel run {language} small")],
        );
        misses.push(row(&format!("ten times {what}"), &format!("{count}:"), costs, Some(13.0)));
    }
    if "ten times the lines of a command piped to sh".contains(&wanted) {
        let command = |count| format!("{{\n{}}}\n", "x=${x%a}\n".repeat(count));
        sandbox.write("small", command(10_000)).write("large", command(100_000));
        sandbox.write("pipe.sh", "cat $1 | navel run sh -");
        let costs = best_of(3, &sandbox, ["dash pipe.sh large", "dash pipe.sh small"]);
        misses.push(row(
            "ten times the lines of a command piped to sh",
            "10000:",
            costs,
            Some(13.0),
        ));
    }
    misses.extend("play".contains(&wanted).then(|| editing::row(&sandbox)).flatten());
    misses.extend(finding::rows(&sandbox, &wanted));
    match misses.iter().filter(|is_missed| **is_missed).count() {
        _ if misses.is_empty() => eprintln!("No row has `{wanted}` in its name."),
        0 => return ExitCode::SUCCESS,
        count => eprintln!("{count} of {} rows missed their targets.", misses.len()),
    }
    ExitCode::FAILURE
}
