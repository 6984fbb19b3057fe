//! Ten times the input takes about ten times the steps.

use fastrand::Rng;
use navel_core::{Language, Limits, ParseOptions, Source};
use navel_workbench::Plugin;

use crate::fuzz::count;
use crate::sandbox;

/// Each `#` is another of these, or else an atom.
const FORMS: &[&str] = &[
    "{# #}",
    "{# | #}",
    "{# \"!\" | #}",
    "{# \"b\"}*",
    "{\"a\"+ #}",
    "{\"(\" item \")\" #}",
    "{&# #}",
    "{!# #}",
    "(scoped names {#})",
    "(scoped names {\"(\" item \")\" \"!\"})",
    "(watched {#} lam _. remember \"flag\" true)",
    "(watched {#} lam _. remember \"flag\" not (recall \"flag\" false))",
    "(watched {#} lam tree. if recall \"flag\" false then refuse tree \"no\" else ())",
    "(token {[a]+ #})",
];
const ATOMS: &[&str] =
    &["\"a\"", "\"b\"", "\"!\"", "\"(\"", "(known names {\"a\"})", "(redeclaring names {\"c\"})"];

fn form(depth: u32, random: &mut Rng) -> String {
    let form = random.choice(if depth == 0 { ATOMS } else { FORMS }).unwrap();
    let mut part = |it| {
        if it == '#' { format!("{{{}}}", form_below(depth, random)) } else { String::from(it) }
    };
    form.chars().map(&mut part).collect()
}

fn form_below(depth: u32, random: &mut Rng) -> String {
    form(random.u32(..depth), random)
}

fn ends_within(definition: &Source, text: &str, steps: u64) -> bool {
    let (mut language, mut limits) =
        (Plugin::builder().load(definition).unwrap(), Limits::default());
    limits.steps = Some(steps);
    language.limit(limits);
    match language.check(&Source::new("p", text), &ParseOptions::default()) {
        Err(failure) => {
            assert!(failure.limit.is_some(), "{failure:?}");
            false
        }
        Ok(_) => true,
    }
}

#[test]
fn in_random_grammars_with_context() {
    let texts: [fn(usize) -> String; 3] =
        [|n| "a".repeat(n), |n| "ab".repeat(n), |n| "(".repeat(n) + "a" + &")".repeat(n)];
    for seed in 0..count(25) {
        let tried = form(3, &mut Rng::with_seed(seed));
        let definition = format!(
            "def names = name_kind \"is unknown\";
             def item = {{{tried} \"?\" | \"(\" item \")\" | .}};
             def program = {{item*}};"
        );
        let source = Source::new("l.nv", definition.as_str());
        for text in texts {
            // This is at most twice what is needed, and a square would need a hundred times that.
            let enough =
                (12..).map(|bits| 1 << bits).find(|&it| ends_within(&source, &text(200), it));
            assert!(
                ends_within(&source, &text(2000), 15 * enough.unwrap()),
                "{definition}\n{}",
                text(2)
            );
        }
    }
}

#[test]
fn a_long_text_leaves_the_quick_pass_if_that_is_not_quick() {
    let sandbox = sandbox();
    sandbox.write("p", "a".repeat(200_000));
    for run in ["{\"a\"+ \"b\"}", "token {[a]+ \"b\"}"] {
        sandbox.write("l.nv", format!("def program = {{{{run_of | .}}*}}; def run_of = {run};"));
        sandbox.navel(&["check", "l.nv", "p"]).success();
    }
}

/// Comparing keys counts as steps.
#[test]
fn with_keys_that_differ_late_or_are_maps_or_have_an_identity() {
    for key in [
        "append (range 1 12) (i,)",
        "bind empty_map \"x\" i",
        "[a [b [c [d [e i]]]]]",
        "(1, cell ())",
    ] {
        let program =
            format!("size (fold (lam all i. bind all ({key}) i) empty_map (range 1 5000));");
        assert_eq!(
            sandbox().navel(&["eval", "--max-steps=1000000", "-e", &program]).success(),
            "5000\n"
        );
    }
}

#[test]
fn when_a_rule_is_defined_again_and_again() {
    let steps = String::from_iter((0..50_000).map(|n| format!("def r = add \"w{n}.\" r;\n")));
    let program =
        format!("def add new old = {{(new) | (old)}}; def r = fail; {steps} tl (r \"w7.!\");");
    assert_eq!(sandbox().write("p", program).navel(&["eval", "p"]).success(), "\"!\"\n");
}

#[test]
fn when_recovery_meets_brackets_that_are_never_closed() {
    for program in ["{".repeat(3000), "print ((((+;".repeat(5000)] {
        let ran =
            sandbox().write("p", program).navel(&["check", "--max-steps=20000000", "lox", "p"]);
        ran.fails(1, &["expected"]);
    }
}
