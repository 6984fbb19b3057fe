//! `navel falsify`, and generation by a judgment.

use navel_tests::{faults, files_under};

use crate::sandbox;

/// One of each kind that is soon found. The benchmarks look for them all.
const SOON_FOUND: [&str; 6] =
    ["an argument", "in a function", "equal numbers", "binds nothing", "reading", "in a tail"];

#[test]
fn planted_faults_are_found_and_shrunk() {
    for fault in faults::all() {
        let sandbox = sandbox();
        fault.plant(&sandbox);
        if SOON_FOUND.iter().any(|word| fault.name.contains(word)) {
            let ran = sandbox.navel(&["falsify", "faulty", &fault.property, "--seed", "1"]);
            let program = ran.output.lines().last().unwrap_or("");
            assert!(ran.status == 1 && program.chars().count() < 80, "{}: {ran:?}", fault.name);
            sandbox.navel(&["check", "faulty", "-e", program]).success();
        }
    }
}

#[test]
fn a_seed_repeats_its_search_and_every_rule_is_reached() {
    let falsify = |language, seed| {
        sandbox().navel(&["falsify", language, "preservation", "--seed", seed, "--count", "300"])
    };
    let output = falsify("stlc", "1").success();
    assert!(output.contains("  rule E-Beta\n") && !output.contains("never  rule"), "{output}");
    assert_eq!(output, falsify("stlc", "1").success());
    assert_ne!(output, falsify("stlc", "2").success());
    assert!(falsify("ml", "1").success().contains("holds for 300 programs"));
}

#[test]
fn programs_from_a_judgment_are_well_typed_and_use_functions_and_names() {
    let sandbox = sandbox();
    sandbox.navel(&["generate", "stlc", "--count", "40", "--seed", "1", "--out", "out"]).success();
    sandbox.shell("navel check stlc out/*").success();
    let trace = |path: &std::path::PathBuf| {
        sandbox.navel(&["run", "--trace", "stlc", &path.to_string_lossy()]).errors
    };
    let traces = Vec::from_iter(files_under(&sandbox.path("out"), "").iter().map(trace));
    for rule in ["E-Beta", "T-Var"] {
        let count = traces.iter().filter(|trace| trace.contains(rule)).count();
        assert!(count >= 15, "only {count} use {rule}");
    }
}

/// The checker does not look at the argument of a call.
const PLAIN: &str = r#"
def program = {term};
def term = {"\\" name ":" type "." term | (sum)};
def sum = operators {(call)} ([left "+"],);
def call = {call atom | (atom)};
def atom = {name | number | 'true' | "(" term ")"};
def name = unreserved "true";
def type = {'Int' | 'Bool'};
def check env t =
  rule t of
    {?x:name} -> if has env x then value_of env x else error x "unbound",
    {number} -> ("Int",), {"true"} -> ("Bool",), {"(" ?e ")"} -> check env e,
    {"\\" ?x ":" ?a "." ?e} -> [function (a, check (bind env x a) e)],
    {?a "+" ?b} -> if (check env a, check env b) = (("Int",), ("Int",)) then ("Int",) else error t "sum",
    {?f ?a} -> (check env a; case check env f of [function (_, ?result)] -> result, error f "call");
def value env t =
  rule t of
    {?x:name} -> value_of env x, {?n:number} -> to_number n, {"true"} -> true,
    {"(" ?e ")"} -> value env e, {"\\" ?x ":" _ "." ?e} -> lam v. value (bind env x v) e,
    {?a "+" ?b} -> (value env a) + (value env b), {?f ?a} -> (value env f) (value env a);
def prepare tree = (check empty_map tree^term; tree^term);
def is_sound t = (value empty_map t; true);
"#;

#[test]
fn a_fault_in_a_checker_of_plain_functions_is_found() {
    for seed in ["1", "2", "3"] {
        let ran =
            sandbox().write("d.nv", PLAIN).navel(&["falsify", "d.nv", "is_sound", "--seed", seed]);
        assert!(ran.status == 1 && ran.output.contains("fails on program"), "{ran:?}");
        assert!(ran.errors.contains("arithmetic needs") && ran.output.len() < 120, "{ran:?}");
    }
}

#[test]
fn each_way_of_failing_and_of_testing_nothing_is_told() {
    let sandbox = sandbox();
    sandbox.write(
        "d.nv",
        "def program = {\"a\" | \"b\"};
         def holds tree = rule tree of {\"c\"} -> false, {_} -> true;
         def raises _ = raise 1;
         def rejects tree = reject tree \"no\";
         def writes _ = write_file \"out\" \"x\";
         def loops tree = loops tree;
         def partial a b = true;",
    );
    let falsify = |property| {
        sandbox.navel(&["falsify", "d.nv", property, "--seed", "1", "--max-steps", "9999"])
    };
    let output = falsify("holds").success();
    assert!(output.contains("never  arm `{\"c\"}`") && output.contains("2  arm `{_}`"), "{output}");
    assert!(output.contains("for 2 programs") && output.contains("no other valid"), "{output}");
    falsify("raises").fails(1, &["raise"]);
    falsify("rejects").fails(1, &["no"]);
    falsify("writes").fails(1, &["none is granted"]);
    assert_eq!(sandbox.read("out"), None);
    falsify("loops").fails(3, &["every program reached a limit"]);
    falsify("partial").fails(2, &["has given a function"]);
    falsify("hold").fails(2, &["no function `hold`", "did you mean `holds`"]);
}

#[test]
fn generated_programs_use_names_before_they_declare_them() {
    let sandbox = sandbox();
    sandbox.write(
        "d.nv",
        "def labels = name_kind \"is no label\";
         def program = hoisted labels {line+};
         def line = {'goto' (declared_anywhere labels word) | 'label' (declaring labels word)};",
    );
    let ran = sandbox.navel(&["generate", "d.nv", "--count", "40", "--seed", "1", "--out", "out"]);
    ran.success();
    sandbox.shell("navel check d.nv out/*").success();
    let jumps_ahead = |text: &String| {
        let words = Vec::from_iter(text.split_whitespace());
        let lines = Vec::from_iter(words.chunks(2));
        let is_ahead = |at: usize| {
            lines[at][0] == "goto" && lines[at..].contains(&&["label", lines[at][1]][..])
        };
        (0..lines.len()).any(is_ahead)
    };
    let texts = files_under(&sandbox.path("out"), "").into_iter().flat_map(std::fs::read_to_string);
    let count = texts.filter(jumps_ahead).count();
    assert!(count >= 15, "only {count} jump ahead");
}
