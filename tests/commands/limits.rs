//! Large and deep input works or gets a located message, and a run can be bounded.

use crate::sandbox;

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + middle + &close.repeat(depth)
}

#[test]
fn navel_source_may_be_deep_or_long() {
    let programs = [
        nested("(1 + ", "0", ")", 10_000),
        nested("if false then 0 else ", "10000", "", 10_000),
        format!("length {}", "0:".repeat(10_000)),
        format!("0{}", " + 1".repeat(10_000)),
        format!("length hd ({} \"{}\")", nested("{\"a\" ", "", "}", 10_000), "a".repeat(10_000)),
    ];
    for program in programs {
        assert_eq!(sandbox().write("p", program + ";").navel(&["eval", "p"]).success(), "10000\n");
    }
    sandbox()
        .write("p", nested("(", "1", ")", 200_000) + ";")
        .navel(&["eval", "p"])
        .fails(1, &["nested too deeply", "p:1:"]);
}

#[test]
fn deep_data_is_printed_compared_and_freed() {
    let program = "def nest n inner = if n = 0 then inner else nest n-1 [a inner:];
        (nest 300000 1) = (nest 300000 1); length (show (nest 300000 1));";
    assert_eq!(sandbox().navel(&["eval", "-e", program]).success(), "true\n1500001\n");
}

#[test]
fn rules_and_functions_call_each_other_deeply() {
    let program =
        "def inner text = {\"(\" inner \")\" | \"x\"} text; tl (inner (read_file \"p\"));";
    let ran =
        sandbox().write("p", nested("(", "x", ")", 50_000) + "!").navel(&["eval", "-e", program]);
    assert_eq!(ran.success(), "\"!\"\n");
}

#[test]
fn a_function_that_is_its_own_first_item_is_stopped() {
    sandbox()
        .navel(&["eval", "-e", "def r t = {r} t; r \"a\";"])
        .fails(3, &["without consuming", "<text>:1:"]);
}

#[test]
fn a_fault_in_printing_is_placed_at_the_expression() {
    let endless = "def ones _ = 1:(ones ());\nones ();";
    sandbox().navel(&["eval", "--max-memory", "16M", "-e", endless]).fails(3, &["<text>:2:1"]);
}

#[test]
fn a_deep_tree_is_shown_in_every_format() {
    let sandbox = sandbox();
    sandbox.write("p", nested("[", "", "]", 10_000));
    for format in ["text", "json", "html"] {
        assert!(
            sandbox
                .navel(&["parse", "json", "p", "--format", format])
                .success()
                .matches("array")
                .count()
                > 1000
        );
    }
}

#[test]
fn a_rule_extended_for_each_name_stays_fast() {
    // Were each use to try the names in turn, this would take 400 million steps.
    let program = "def names = fold (lam old n. let name = format \"v{};\" n: in {(name) | (old)}) fail (range 1 20000);
        length hd ({(names)*} (concat (map (lam _. \"v1;\") (range 1 20000))));";
    assert_eq!(
        sandbox().navel(&["eval", "--max-steps", "3000000", "-e", program]).success(),
        "20000\n"
    );
}

#[test]
fn steps_time_and_memory_can_be_bounded() {
    let endless = [
        "def f n = f n; f 0;",
        "def from n = n:(from n+1); from 1;",
        "def ones = 1:(identity ones); def more = 1:(identity more); ones = more;",
    ];
    for (option, value) in [("--max-steps", "50000"), ("--timeout", "100ms")] {
        for program in endless {
            sandbox().navel(&["eval", option, value, "-e", program]).fails(3, &[option]);
        }
    }
    for program in [endless[1], "def f s = f (append s s); f \"ab\";", "array 100000000 0;"] {
        sandbox()
            .navel(&["eval", "--max-memory", "32M", "-e", program])
            .fails(3, &["--max-memory"]);
    }
    let waiting = sandbox().shell("sleep 2 | navel run --timeout 100ms tiny -e 'output read'");
    assert!(waiting.status == 3 && waiting.output.contains("--timeout"), "{waiting:?}");
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    let sandbox = sandbox();
    std::fs::File::create(sandbox.path("p")).unwrap().set_len(300 << 20).unwrap();
    sandbox.navel(&["check", "json", "p"]).fails(1, &["256 MiB", "p:1:1"]);
}

#[test]
fn endless_recursion_in_bashlight_is_stopped_at_the_call() {
    let ran = sandbox().navel(&["run", "--brief", "bashlight", "-e", "f() { f; }; f"]);
    ran.fails(3, &["<text>:1:7: error: the recursion is too deep"]);
}

#[test]
fn a_long_tree_is_whole_though_it_has_been_packed() {
    let language = r#"
        def program = {entry*};
        def entry = {word (mapped {"="} lam _. 'e') {number | "(" entry* ")"}};
        def run tree =
          (print (length (text_of tree));
           print (tree = (content (parse program (text_of tree))));
           print (last tree);
           error (content (last tree))^word "the last");"#;
    let entries = String::from_iter((0..6000).map(|n| format!("a = {n} b = (c = ())\n")));
    let sandbox = sandbox();
    sandbox.write("l.nv", language).write("p", format!("{entries}z = 1"));
    let ran = sandbox.navel(&["run", "l.nv", "p"]).fails(3, &["the last", "p:6001:1"]);
    let last = r#"[entry [word "z"]:'e':[number "1"]:]"#;
    assert_eq!(ran.output, format!("{}\ntrue\n{last}\n", entries.len() + 5));
}

#[test]
fn the_fields_of_a_long_tree_are_not_all_in_memory_at_once() {
    let mut sandbox = sandbox();
    // What machine code keeps alive for a while depends on the clock.
    sandbox.tier = Some("cold");
    sandbox.write("p", format!("a := 0 {} output a", "a := a + 1\n".repeat(80_000)));
    assert_eq!(sandbox.navel(&["run", "--max-memory=48M", "tiny", "p"]).success(), "80000\n");
}

#[test]
fn machine_code_does_not_keep_the_start_of_a_stream() {
    let program = "def from n = n:(from n+1);
        def step l = let n = hd l in lam _. if n > 4000000 then n else step (tl l) ();
        step (from 0) ();";
    assert_eq!(
        sandbox().navel(&["eval", "--max-memory=40M", "-e", program]).success(),
        "4000001\n"
    );
}

#[test]
fn runaway_recursion_and_allocation_name_the_line_of_the_definition() {
    for spin in ["1 + (spin tree all)", "spin tree (pair tree all)"] {
        let language = format!(
            "def program = {{number}};\ndef spin tree all = {spin};\ndef run tree = spin tree ();"
        );
        let sandbox = sandbox();
        sandbox
            .write("l.nv", language)
            .navel(&["run", "--max-memory=40M", "l.nv", "-e", "1"])
            .fails(3, &["l.nv:2:", "<text>:1:1"]);
    }
}
