//! Each kind of message, beside what caused it.

use crate::sandbox;

/// What the shell command prints, given these files.
fn transcript(files: &[(&str, &str)], line: &str) -> String {
    let sandbox = sandbox();
    let mut shown = String::new();
    for (name, text) in files {
        sandbox.write(name, text);
        shown +=
            &format!("--- {name}\n{}\n", text.chars().take(600).collect::<String>().trim_end());
    }
    let ran = sandbox.shell(line);
    format!("{shown}$ {line}\n{}status {}", ran.output, ran.status)
}

macro_rules! snapshots {
    ($($name:ident: $line:literal $(, $file:literal = $text:expr)*;)*) => {$(
        #[test]
        fn $name() {
            insta::assert_snapshot!(transcript(&[$(($file, $text)),*], $line));
        }
    )*};
}

snapshots! {
    navel_missing_operand: "navel eval p", "p" = "def f x = (x * ;";
    navel_unclosed_bracket: "navel eval p", "p" = "def f x =\n  [tag (x + 1];";
    navel_missing_semicolon: "navel eval p", "p" = "def a = 1\ndef b = 2;";
    navel_unclosed_string: "navel eval p", "p" = "print \"one;";
    navel_bad_escape: "navel eval p", "p" = "\"a\\qb\";";
    navel_bad_class: "navel eval p", "p" = "{[z-a]};";
    navel_reserved_name: "navel eval p", "p" = "def case = 1;";
    navel_foreign_habit: "navel eval p", "p" = "1 == 1;";
    navel_undefined_name: "navel eval p", "p" = "def total = 1;\ntotl;";
    navel_call_trace: "navel eval p", "p" = "def first l = hd l;\ndef twice l = 2 * (first l);\n1 + (twice ());";
    navel_bracketing: "navel eval p", "p" = "def f x = x;\nf 1 + f 2;";
    navel_fault_in_library: "navel eval p", "p" = "reverse 5;";
    navel_no_arm: "navel eval p", "p" = "case [b 1] of [a ?x] -> x;";
    navel_endless_recursion: "navel eval --max-memory 8M p", "p" = "def f n = 1 + (f n);\nf 0;";
    navel_uncaught: "navel eval p", "p" = "raise [stop 1];";
    navel_missing_import: "navel eval p", "p" = "import \"tini\";";
    rule_without_base: "navel eval p", "p" = "def a = {b \"x\"};\ndef b = {a \"y\"};\na \"x\";";
    rule_repeats_nothing: "navel eval p", "p" = "{{\"a\"?}*} \"b\";";
    rule_without_progress: "navel eval p", "p" = "def grow n = {\"a\" | (grow n+1)};\ngrow 0 \"b\";";
    expected_list: "navel check tiny p", "p" = "a := 1\nif a then";
    unclosed_bracket: "navel check json p", "p" = "{\"a\": [1,\n  2}\n";
    unclosed_string: "navel check json p", "p" = "[\"abc";
    misspelt_keyword: "navel check json p", "p" = "[flase]";
    used_before_assigned: "navel check tiny-checked p", "p" = "total := 0\noutput totl";
    declared_twice: "navel check longshort p", "p" = "short a\nlong a";
    long_into_short: "navel check longshort p", "p" = "short a long b\na := a + b";
    several_errors: "navel check lox p", "p" = "print 1 +;\nvar 2;\nprint 3;\nreturn;";
    wide_characters_and_tabs: "navel check json p", "p" = "[\"日本\",\t?]";
    control_characters_stay_text: "navel check json p", "p" = "[\u{1b}[31m]";
    long_line_is_clipped: "navel check json p", "p" = &format!("[{}?{}]", "1,".repeat(5000), ",2".repeat(5000));
    run_time_error: "navel run tiny p", "p" = "output 1\noutput 1 + true";
    fault_in_definition: "navel run d.nv p", "p" = "7 8",
        "d.nv" = "def program = {number+};\ndef run tree = each tree lam n. print n^number + 1;";
    definition_without_program: "navel check d.nv -e x", "d.nv" = "def start = {word};";
    definition_without_run: "navel run d.nv -e x", "d.nv" = "def program = {word};";
    misspelt_language: "navel run tini -e x";
    missing_file: "navel run tiny absent";
    unknown_extension: "navel run p.xyz";
    unknown_rule: "navel parse tiny --rule expresion -e 1";
    misspelt_manifest_key: "navel check l -e x", "l/syntax.nv" = "def program = {word};",
        "l/language.toml" = "format = 1\nname = \"l\"\nextensons = [\"l\"]";
    later_manifest_format: "navel check l -e x", "l/language.toml" = "format = 2\ntitle = \"l\"";
    step_limit: "navel run --max-steps 1000 tiny -e 'while true do a := 1' 2>&1 | head -n 1";
    permission_refused: "navel eval --sandbox p", "p" = "read_file \"p\";";
    lint_names: "navel lint d.nv", "d.nv" = "def program = {entry+};\ndef entri = {word};\ndef run t = 1;\ndef run t = 2;";
    lint_options: "navel lint d.nv",
        "d.nv" = "def program = {{\"<\" | \"<=\"} digit* \"0\" {word | 'end'} {\"a\"? | \"b\"}};\ndef digit = {[0-9]};";
    lint_loops: "navel lint d.nv",
        "d.nv" = "def program = {a {\"-\"?}* c};\ndef a = {b \"x\"};\ndef b = {a \"y\"};\ndef c = {\"(\" c \")\"};";
    lint_arms: "navel lint d.nv",
        "d.nv" = "def program = {\"up\" number | \"down\" number | \"stop\"};\n\
                  def run t = rule t of {\"up\" number} -> 1, {\"down\" numbr} -> 2, {\"stop\"} -> 3;";
    lint_calls: "navel lint d.nv", "d.nv" = "def program = {word};\ndef run t = each 1:2: lam n. print n;";
    check_as_json: "navel check longshort --format json p absent", "p" = "short a\nlong a";
    tree_as_text: "navel parse tiny p", "p" = "a := 1 +\n  b";
    tree_as_json: "navel parse json --format json p", "p" = "[\"é\", []]";
    tree_after_recovery: "navel parse longshort p", "p" = "short a a := + a := 1";
    parse_trace: "navel parse tiny --trace --rule expression -e 'x'";
    run_trace: "navel run --trace tiny -e 'output 1 + 2'";
}
