//! What a definition that is written the obvious way gets from the tools. `tests/cases` has more.

use navel_tests::Sandbox;

use crate::sandbox;

fn with(definition: &str) -> Sandbox {
    let sandbox = sandbox();
    sandbox.write("l.nv", definition);
    sandbox
}

fn errors_in(sandbox: &Sandbox, language: &str, program: &str) -> usize {
    let ran = sandbox.navel(&["check", "--format", "json", language, "-e", program]);
    ran.output.matches("\"severity\"").count()
}

#[test]
fn recovery_passes_over_strings_and_brackets() {
    let sandbox = with(
        r#"def program = {statement*};
           def statement = recover {'put' sum ";" | 'if' "(" sum ";" sum ")" "{" statement* "}"} ";";
           def sum = separated {number | (token {"\"" {[^"\\] | "\\n"}* "\""})} "+";"#,
    );
    for program in ["put + \"a;b\";", "put \"a\\q;b\";", "if (1 +; 2) { put 1; put 2; } put 3;"] {
        assert_eq!(errors_in(&sandbox, "l.nv", program), 1, "{program}");
        assert_eq!(errors_in(&sandbox, "l.nv", &format!("{program} put;")), 2, "{program}");
    }
}

#[test]
fn a_closed_bracket_is_not_called_unclosed() {
    let ran = sandbox().navel(&["check", "lox", "-e", "{\n print 1;\n )\n}"]).fails(1, &["`)`"]);
    assert!(!ran.errors.contains("not closed"), "{}", ran.errors);
    let ran = sandbox().navel(&["eval", "-e", "(1; 2, 3);"]).fails(1, &["brackets of its own"]);
    assert!(!ran.errors.contains("not closed"), "{}", ran.errors);
}

#[test]
fn binary_input_is_bytes_and_so_is_what_is_generated() {
    let sandbox = sandbox();
    sandbox
        .write("b/language.toml", "format = 1\nname = \"b\"\ninput = \"binary\"\n")
        .write(
            "b/syntax.nv",
            r#"def program = {"\xff\xfe" record*};
               def record = followed_by (token {.}) lam n. token (times (code hd n) {.});"#,
        )
        .write(
            "b/semantics.nv",
            "def run tree = each (fields \"record\" tree) lam r. print (map code r@2);",
        )
        .write("p", b"\xff\xfe\x02\xc3\xa9\x02\r\n");
    assert_eq!(sandbox.navel(&["run", "b", "p"]).success(), "195:169:\n13:10:\n");
    sandbox
        .shell("navel generate b --seed 1 --count 20 --out out && navel check b out/*")
        .success();
    let all = sandbox.shell("cat out/*").success();
    assert!(all.len() < 20 * 300, "the counts that it writes must be low");
}

#[test]
fn generation_ends_in_an_endless_family_of_rules() {
    let definition = r#"
        def r t = {(if t = 0 then {"x"} else {"f" (r (content t))}) | "(" (r [a t]) (r 0) ")" | "[" (r [b t]) "]"};
        def program = r 0;"#;
    let line = "navel generate l.nv --seed 1 --size 20 --count 5 --max-memory 200M --out out";
    with(definition).shell(&format!("{line} && navel check l.nv out/*")).success();
}

#[test]
fn generation_lays_out_indentation_and_knows_each_kind_of_keyword() {
    let sandbox = with(
        r#"def program = aligned item;
           def spelling = token {[a-z] [a-z-]*};
           def name = name_except (keyword_of spelling "do", caseless "if") spelling;
           def item = {(caseless "if") name ":" (indented item) | (keyword_of spelling "do") name};
           def layout = " ";"#,
    );
    let all = sandbox.shell(
        "navel generate l.nv --seed 1 --count 30 --out out && navel check l.nv out/* && cat out/*",
    );
    assert!(all.success().contains("\n    do "));
}

#[test]
fn generation_says_when_all_is_blank() {
    let sandbox = with("def program = {(watched word lam it. refuse it \"no\")?};");
    sandbox.navel(&["generate", "l.nv", "--seed", "1"]).fails(0, &["every program is blank"]);
}

#[test]
fn generated_programs_mostly_run_to_their_end_and_print() {
    let sandbox = sandbox();
    let ran = sandbox.navel(&["generate", "lox", "--seed", "1", "--count", "30", "--out", "out"]);
    ran.fails(0, &["no program reaches the arm", "options and arms are reached"]);
    let line = "for p in out/*; do navel run --max-steps 100000 lox $p >o 2>&1 && test -s o && echo; done; :";
    assert!(sandbox.shell(line).success().len() >= 15);
}

#[test]
fn compare_goes_on_past_a_known_difference_and_says_what_it_has_not_reached() {
    let sandbox = with(
        "include \"tiny\"; def evaluate e = rule e of {?a \"+\" _} -> integer a, inherited e;",
    );
    let compare = |more: &[&str]| {
        sandbox.navel(&[&["compare", "tiny", "l.nv", "--seed=1", "--count=200"], more].concat())
    };
    compare(&[]).fails(1, &["--except"]);
    let ran = compare(&["--except", "+"]).fails(0, &["no program reaches the arm `{?a \"+\" ?b}`"]);
    assert!(ran.output.contains("were left out"), "{}", ran.output);
}

#[test]
fn testing_shows_what_lint_finds() {
    let sandbox = with("def program = {word}; def run tree = let both = (print tree): in print 1;");
    sandbox.write("examples/a.txt", "a").write("examples/a.out", "1\n");
    sandbox.navel(&["test", "l.nv"]).fails(0, &["`:` delays this"]);
}

#[test]
fn reading_the_clock_is_no_difference() {
    let sandbox = with(
        "def program = {word | number}; def run tree = rule tree of {word} -> print (clock ()), ();",
    );
    sandbox.navel(&["compare", "l.nv", "l.nv", "--seed=1", "--count=20"]).success();
}
