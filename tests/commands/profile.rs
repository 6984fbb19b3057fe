//! `--profile`, for `run` and for `check`.

use crate::sandbox;

const DEFINITION: &str = "def program = {item*};
def item = {slow \"!\" | slow \"?\"};
def slow = {word};
def spin n total = if n = 0 then total else spin n-1 total + (length (show n));
def perform item = rule item of {_ \"!\"} -> (spin 200000 0) + 0, 0;
def run tree = print (sum (map perform (fields \"item\" tree)));
";

/// The first row of the section with this title.
fn first_row<'a>(report: &'a str, title: &str) -> &'a str {
    report.lines().skip_while(|line| *line != title).nth(1).unwrap_or_else(|| panic!("{report}"))
}

#[test]
fn a_run_is_shown_by_lines_with_what_has_held_it_up() {
    let mut sandbox = sandbox();
    sandbox.tier = Some("native");
    sandbox.write("d.nv", DEFINITION).write("p", "idle ?\nbusy !\n");
    let ran = sandbox.navel(&["run", "--profile", "d.nv", "p"]);
    assert_eq!((ran.status, &*ran.output), (0, "1088895\n"));
    assert!(first_row(&ran.errors, "By line of the definition").contains("d.nv:4  def spin"));
    assert!(
        first_row(&ran.errors, "By line of the program").contains("p:2  busy !"),
        "{}",
        ran.errors
    );
    assert!(ran.errors.contains("d.nv:4  `show` is called"), "{}", ran.errors);
}

#[test]
fn a_check_counts_the_tries_and_the_repeated_work_of_each_rule() {
    let sandbox = sandbox();
    sandbox.write("d.nv", DEFINITION);
    let report = sandbox.navel(&["check", "--profile", "d.nv", "-e", "a ? b ? c !"]).errors;
    let row = report.lines().find(|row| row.ends_with("slow  d.nv:3")).expect(&report);
    // It is tried by both options for `a`, for `b` and at the end, and by one for `c`.
    assert_eq!(Vec::from_iter(row.split_whitespace())[2..4], ["7", "3"]);
}
