//! Random programs, with no effects and a step limit. `NAVEL_FUZZ=N` tries more of them.

use fastrand::Rng;
use navel_core::{Failure, Language, Limits, MemoryHost, ParseOptions, RunOptions, Source};
use navel_tests::{files_under, root};
use navel_vm::{Ended, File, Job, Loading, NoFiles, Vm};

/// `#` takes an expression, `$` a variable, and `%` a name of the library.
const FORMS: &[&str] = &[
    "(# + #)",
    "(# - #)",
    "(# * #)",
    "(# / #)",
    "(# < #)",
    "(# >= #)",
    "(# = #)",
    "(# <> #)",
    "(#:#)",
    "(#:#:)",
    "(hd #)",
    "(tl #)",
    "(-#)",
    "(if # = # then # else #)",
    "(if (is_pair #) & # <> # then # else #)",
    "(if # = # | (not (is_integer #)) then # else #)",
    "(let $ = # in #)",
    "(let $:$ = #:# in #)",
    "(let $ $ = # and $ $ $ = # in #)",
    "(let $ = # and $ = # in #)",
    "(lam $. #)",
    "(lam $ $. #)",
    "((lam $. #) #)",
    "((lam $ $. #) # #)",
    "($ #)",
    "($ # #)",
    "(f # #)",
    "(g #)",
    "(#; #)",
    "[t #]",
    "[t #]^t",
    "(#@#)",
    "(pair # #)",
    "(case # of ?a:?b & # = # -> #, [t ?c] -> #, 1 -> #, #)",
    "(rule # of {?a t?} -> #, {\"a\"*} -> #, #)",
    "(catch (lam _. #) lam $. #)",
    "(raise #)",
    "(intercept lam _. #)",
    "(finally (lam _. #) lam _. #)",
    "(case delimit 1 lam _. # of [suspended ?a:?b] -> pair (b #) (b #), ?c -> c)",
    "(suspend 1 #)",
    "(if (is_integer $) & (is_pair $) then # else #)",
    "(if is_integer $ then # else raise #)",
    "(is_float $)",
    "(let $ = cell # in (set $ #; get $))",
    "(write #)",
    "(% #)",
    "(% # #)",
    "(% # # #)",
    "{$ \"a\" | (#)}",
    "{(#)* !$}",
    "(# \"aab 1\")",
    "(let loop n a = if n = 0 then a else loop n-1 # in loop 6 #)",
];
const ATOMS: &[&str] = &[
    "$",
    "$",
    "$",
    "$",
    "0",
    "1",
    "2",
    "7",
    "1.5",
    "2305843009213693951",
    "'a'",
    "\"a\"",
    "\"ab é\"",
    "()",
    "true",
    "word",
];

pub fn count(usual: u64) -> u64 {
    std::env::var("NAVEL_FUZZ").map_or(usual, |count| count.parse().unwrap())
}

fn expression(random: &mut Rng, depth: u32, library: &[String]) -> String {
    let form = random
        .choice(if depth == 0 || random.clone().u32(..6) == 0 { ATOMS } else { FORMS })
        .unwrap();
    let fill = |character| match character {
        '#' => expression(random, depth - 1, library),
        '$' => random.choice(["a", "b", "c"]).unwrap().into(),
        '%' => random.choice(library).unwrap().clone(),
        other => other.to_string(),
    };
    form.chars().map(fill).collect()
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    (limits.steps, limits.memory) = (Some(20_000), Some(64 << 20));
    limits
}

/// What each line prints or how it fails; `None` where a limit was reached.
fn outcomes(lines: &[String], stress: usize) -> Vec<Option<String>> {
    let mut vm = Vm::default();
    vm.stress(stress);
    let outcome = |line: &String| {
        let mut host = MemoryHost::default();
        vm.limit(limits());
        let (source, job) = (Source::new("p", line.as_str()), &mut Job::new(&mut host));
        let ended = vm.run_script(&source, Loading::new(&mut NoFiles), job, Some(30), &mut 0);
        let ending = match ended {
            Err(Ended::Failed(failure)) if failure.kind == navel_core::FailureKind::Stopped => {
                return None;
            }
            Err(Ended::Failed(failure)) => {
                failure.diagnostics[0].message.rsplit("`: ").next().unwrap().to_owned()
            }
            other => format!("{other:?}"),
        };
        Some(String::from_utf8_lossy(&host.output).into_owned() + &ending)
    };
    lines.iter().map(outcome).collect()
}

#[test]
fn optimising_and_collecting_change_no_result() {
    let mut library = Vm::default().visible_names(File::MAIN);
    library.retain(|name| !["clock", "name_kind"].contains(&name.as_str()));
    for seed in 0..count(60) {
        let mut random = Rng::with_seed(seed);
        let mut body = |depth| expression(&mut random, depth, &library);
        let globals = format!(
            "def a = 3; def b = 4:5:; def c x = x; def g a = {}; def f a b = {};",
            body(2),
            body(2)
        );
        let repeated = |body| format!("let try a = {body} in (map try 1:1:1:1:1:1:1:2:)@8;");
        let lines: Vec<String> = [globals]
            .into_iter()
            .chain((0..40).map(|index| repeated(body(1 + index % 4))))
            .collect();
        for ((line, plain), stressed) in
            lines.iter().zip(outcomes(&lines, 0)).zip(outcomes(&lines, 1500))
        {
            assert!(
                plain.is_none() || stressed.is_none() || plain == stressed,
                "seed {seed}: {}\n{line}\n{plain:?}\n{stressed:?}",
                lines[0]
            );
        }
    }
}

fn damage(random: &mut Rng, text: &[u8]) -> Vec<u8> {
    let mut bytes = text.to_vec();
    for _ in 0..random.usize(1..4) {
        let [at, from] = [(); 2].map(|()| random.usize(..=bytes.len()));
        let piece = if random.bool() {
            bytes[from..].iter().take(random.usize(..12)).copied().collect()
        } else {
            vec![random.u8(..)]
        };
        bytes.splice(at..(at + random.usize(..4)).min(bytes.len()), piece);
    }
    bytes
}

#[test]
fn damaged_programs_are_accepted_or_get_located_errors() {
    let mut random = Rng::with_seed(1);
    for manifest in files_under(&root().join("languages"), "language.toml") {
        let mut language = navel_workbench::Plugin::open(manifest.parent().unwrap()).unwrap();
        let ending = format!(".{}", language.package().manifest.extension());
        let examples = files_under(&manifest.with_file_name("examples"), &ending);
        for _ in 0..count(60) {
            let text = std::fs::read(random.choice(&examples).unwrap()).unwrap();
            let program = Source::new("p", damage(&mut random, &text));
            language.limit(Limits::default());
            let parse =
                language.check(&program, &ParseOptions::with_tree()).unwrap_or_else(|failure| {
                    panic!("{failure}: {}", program.at(0..usize::MAX).text())
                });
            assert!(parse.diagnostics.iter().all(|error| {
                error.location.as_ref().is_some_and(|place| *place.source() == program)
            }));
            if parse.is_valid() && language.permissions() == navel_core::Permissions::NONE {
                language.limit(limits());
                let failure = language
                    .run(&program, &RunOptions::default(), &mut MemoryHost::with_input("1 2 3"))
                    .err();
                let error = failure
                    .filter(|failure| failure.kind != navel_core::FailureKind::Stopped)
                    .map(|failure| failure.to_string());
                assert!(error.as_ref().is_none_or(|error| error.starts_with("p:")), "{error:?}");
            }
        }
    }
}

#[test]
fn damaged_definitions_load_or_get_located_errors() {
    let mut random = Rng::with_seed(2);
    let text = ["syntax.nv", "semantics.nv"]
        .map(|file| std::fs::read(root().join("languages/tiny").join(file)).unwrap())
        .concat();
    for _ in 0..count(100) {
        let definition = Source::new("d.nv", damage(&mut random, &text));
        let program = Source::new("p", "a := 1; while not a = 3 do (a := a + 1; output a)");
        let outcome = navel_workbench::Plugin::builder()
            .limits(limits())
            .load(&definition)
            .and_then(|mut language| {
                language.syntax().generate(1, 20)?;
                language.run(&program, &RunOptions::default(), &mut MemoryHost::default())
            });
        let is_unplaced = |failure: &Failure| {
            failure.diagnostics.is_empty()
                || failure.diagnostics.iter().any(|error| error.location.is_none())
        };
        assert_eq!(
            outcome.err().filter(is_unplaced),
            None,
            "{}",
            definition.at(0..usize::MAX).text()
        );
    }
}
