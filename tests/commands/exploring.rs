//! `navel explore`.

use navel_tests::{Ran, root};

use crate::sandbox;

/// The lines that are not steps of a path.
fn headings(ran: Ran) -> Vec<String> {
    ran.success().lines().filter(|line| !line.starts_with(' ')).map(String::from).collect()
}

fn parallel(program: &str, options: &[&str]) -> Ran {
    let folder = root().join("examples/parallel").display().to_string();
    sandbox().navel(&[&["explore", &folder, "-e", program], options].concat())
}

fn defined(definition: &str, program: &str) -> Ran {
    let arguments = ["explore", "d.nv", "-e", program, "--max-steps", "200000"];
    sandbox().write("d.nv", definition).run("navel", &arguments, "first\nsecond\n")
}

#[test]
fn a_race_has_two_outcomes() {
    assert_eq!(
        headings(parallel("x := 0; (x := x + 1 || x := x + 1)", &[])),
        ["outcome 1: prints `x = 2`", "outcome 2: prints `x = 1`", "2 outcomes, in 25 states"]
    );
}

#[test]
fn deadlocks_and_loops_are_found_with_their_paths() {
    let output =
        parallel("x := 0; (while x = 0 do skip || x := 1; x := 2 || await x = 1)", &[]).success();
    for part in [
        "stuck state 1, at <text>:1:51: stuck at `x = 2 | skip || skip || await x = 1`",
        "  and then again and again:\n    x = 0 | skip; while x = 0 do skip ||",
        "\n1 outcome, 1 stuck state, 1 loop, in 26 states\n",
    ] {
        assert!(output.contains(part), "{output}");
    }
}

#[test]
fn a_bound_that_is_reached_is_told() {
    let counting = "x := 0; y := 0; while x = 0 do y := y + 1";
    for (option, said) in
        [("--max-depth", "more steps than the 60"), ("--max-states", "more states than the 60")]
    {
        let ran = parallel(counting, &[option, "60"]).fails(0, &["there may be other outcomes"]);
        assert!(ran.output.contains(said) && ran.output.contains("more steps …"), "{ran:?}");
    }
}

#[test]
fn states_that_differ_in_bound_names_are_one() {
    let ran = sandbox().navel(&["explore", "stlc", "-e", "(λx: Int. λy: Int. y) ((λz: Int. z) 1)"]);
    assert_eq!(
        headings(ran),
        ["outcome 1: prints `λy: Int. y : Int -> Int`", "1 outcome, in 3 states"]
    );
}

#[test]
fn choices_are_replayed_with_fresh_cells_and_the_same_input() {
    let definition = "import \"control\";
        def program = {};
        def total = cell 0;
        def run _ =
          let add n = update total lam old. old + n in
          (add (choose (1, 2)); print (read_line ()); add (choose (10, 20));
           case get total of 21 -> choose (), 22 -> error () \"too much\", print (get total));";
    assert_eq!(
        headings(defined(definition, "")),
        [
            "outcome 1: prints `first⏎11`",
            "outcome 2: prints `first⏎12`",
            "error 1, at d.nv:7:53: prints `first`, then: too much",
            "dead end 1: prints `first`, then: has nothing to choose",
            "2 outcomes, 1 error, 1 dead end"
        ]
    );
}

#[test]
fn a_way_that_never_ends_is_cut_and_hides_no_other() {
    let definition = "import \"control\"; def program = {}; def spin n = spin n;
        def run _ = if choose (true, false) then spin 0 else print \"done\";";
    let lines = headings(defined(definition, ""));
    assert!(lines[0] == "outcome 1: prints `done`" && lines[2] == "1 outcome, 1 cut", "{lines:?}");
}

const EITHER: &str = r#"
import "reduction";
import "exploring";
def program = {number+};
def step state term =
  case term of
    [say (?n, _)] & n > 0 -> (print n; by "SAY" state n),
    [say _] -> stuck "it is nothing",
    [both (?a, ?b, _)] & (is_integer a) & (is_integer b) -> by "JOIN" state a+b,
    [both _] -> either (inside "LEFT" 1, inside "RIGHT" 2);
def notation show term =
  case term of
    [say (?n, _)] -> format "say {}" (n,),
    [both (?a, ?b, _)] -> format "{} & {}" (show a, show b),
    to_string term;
def run tree =
  let (a, b) = map (lam n. [say (to_number n, n)]) (fields "number" tree) in
  reduce step is_integer notation () [both (a, b, tree)];
"#;

#[test]
fn each_rule_of_an_either_is_taken_with_only_its_own_effects() {
    assert_eq!(
        headings(defined(EITHER, "1 2")),
        ["outcome 1: prints `1⏎2`", "outcome 2: prints `2⏎1`", "2 outcomes, in 7 states"]
    );
    let lines = headings(defined(EITHER, "0 2"));
    assert!(lines[0].ends_with("prints `2`, then: stuck at `say 0`: it is nothing"), "{lines:?}");
    assert_eq!(lines[1], "0 outcomes, 1 stuck state, in 2 states");
    let ran = sandbox().write("d.nv", EITHER).navel(&["run", "--trace", "d.nv", "-e", "0 2"]);
    assert_eq!(ran.fails(3, &["SAY inside RIGHT", "stuck at `say 0`"]).output, "2\n");
}

#[test]
fn equal_states_of_two_reductions_are_kept_apart() {
    let definition = format!(
        "import \"control\"; {EITHER}
         def run _ =
           let n = choose (1, 2) in
           (reduce step is_integer notation () [both (3, 4, ())]; print n);"
    );
    assert_eq!(headings(defined(&definition, "1")).last().unwrap(), "2 outcomes, in 4 states");
}

#[test]
fn a_rejected_program_is_not_explored_and_no_input_is_written_over() {
    let sandbox = sandbox();
    sandbox.navel(&["explore", "stlc", "-e", "1 2"]).fails(1, &["T-App"]);
    sandbox
        .write("p.stlc", "1")
        .navel(&["explore", "p.stlc", "--out", "p.stlc"])
        .fails(2, &["p.stlc"]);
    assert_eq!(sandbox.read("p.stlc").unwrap(), "1");
}

#[test]
fn a_global_that_reads_or_chooses_does_so_in_each_run() {
    let definition = "import \"control\"; def program = {};
        def first = read_line (); def coin = choose (1, 2);
        def run _ = print (concat (first, coin, read_line ()));";
    assert_eq!(
        headings(defined(definition, "")),
        ["outcome 1: prints `first1second`", "outcome 2: prints `first2second`", "2 outcomes"]
    );
}

#[test]
fn each_answer_of_a_big_step_is_an_outcome_and_rules_with_effects_are_refused() {
    let rules = r#"import "judgments";
        def program = {number 'or' number | number};
        def rules = calculus (metavariables "e" program, metavariables "n" number,
          condition "say n" (lam n. (print n; true)), judgment "e ⇓ n", judgment "e ⟶ e'",
          axiom "Left" "n1 or n2 ⇓ n1", axiom "Right" "n1 or n2 ⇓ n2",
          infer "Say" "say n1" "n1 or n2 ⟶ n1");
        def big = query rules "e ⇓ n"; def step = query rules "e ⟶ e'";"#;
    let big = "def run tree = print (show_term rules hd (judge big (term_of rules tree,)));";
    assert_eq!(headings(defined(&format!("{rules}{big}"), "1 or 2")).last().unwrap(), "2 outcomes");
    let small = "def run tree = normalise step (lam _. true) (term_of rules tree,);";
    let lines = headings(defined(&format!("{rules}{small}"), "1 or 2"));
    assert!(lines[0].ends_with("so they cannot be explored"), "{lines:?}");
}
