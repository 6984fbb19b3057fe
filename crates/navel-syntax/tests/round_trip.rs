//! The pretty printer's output reads back as the same tree, and the reader survives anything.

use navel_core::Source;
use navel_syntax::{is_complete, parse, print_item};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// Each `#` takes an expression.
const FORMS: &[&str] = &[
    "# #",
    "# + #",
    "# - #",
    "# * #",
    "# % #",
    "# : #",
    "(#:)",
    "(#:#:)",
    "((#),)",
    "((#), (#), #)",
    "lam (a, (b,)) . #",
    "case # of (?a, _) & f a & g a -> #, #",
    "# = #",
    "# <> #",
    "# <= #",
    "# & #",
    "# | #",
    "hd #",
    "tl #",
    "not #",
    "- #",
    "write #",
    "(#)^tag",
    "(#)^tag@2",
    "(#)@(#)",
    "(#)",
    "[tag #]",
    "[if #]",
    "(#; #; #)",
    "(let y = # in #; #)",
    "lam a b:(c:_) [t d] () . #",
    "if # then # else #",
    "let f x = # and p:q: = # in #",
    "case # of 1 -> #, ?h:_ & (#) -> #, #",
    "(case # of [t ?v] -> #)",
    "rule # of {?a \"+\" ?b:{x | y}* _?} -> #, #",
    "{a* (#)+ | !'if' &[a-z\\]] .? {} | }",
];
const ATOMS: &[&str] = &[
    "x",
    "a_rather_long_name_that_fills_lines",
    "12",
    "2.5e3",
    "'c'",
    "'\\''",
    "\"s\\n\\\"\\u{1}é\\xff\"",
    "\"\"",
    "()",
    "true",
    "{}",
];

fn expression() -> impl Strategy<Value = String> {
    select(ATOMS).prop_map(String::from).prop_recursive(5, 60, 4, |inner| {
        (select(FORMS), prop::collection::vec(inner, 6)).prop_map(|(form, parts)| {
            let mut pieces = form.split('#');
            let first = pieces.next().unwrap_or("").to_owned();
            pieces.zip(parts).fold(first, |text, (piece, part)| text + &part + piece)
        })
    })
}

/// The tree of a text, without its spans.
fn structure(text: &str) -> Result<(String, String), String> {
    let items = parse(&Source::new("p", text)).map_err(|error| format!("{error} in {text}"))?;
    let described = format!("{items:?}");
    let pieces = described.split("Span {").map(|piece| {
        piece
            .split_once('}')
            .filter(|(span, _)| span.starts_with(" start"))
            .map_or(piece, |(_, rest)| rest)
    });
    Ok((pieces.collect(), items.iter().map(print_item).collect()))
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1986), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printing_keeps_the_tree(body in expression(), head in select(&["", "def f = ", "private def f a:b c = "][..])) {
        let (tree, printed) = structure(&format!("{head}{body};")).map_err(TestCaseError::fail)?;
        let (again, reprinted) = structure(&printed).map_err(TestCaseError::fail)?;
        prop_assert_eq!(tree, again);
        prop_assert_eq!(printed, reprinted);
    }

    #[test]
    fn damaged_source_gets_a_located_error(body in expression(), cut: prop::sample::Index, noise in "[ -~é\n]{0,3}") {
        let text = format!("{body};");
        let at = text.floor_char_boundary(cut.index(text.len()));
        let damaged = format!("{}{noise}{}", &text[..at], &text[text.ceil_char_boundary(at + 1)..]);
        match parse(&Source::new("p", damaged.as_str())) {
            Ok(_) => prop_assert!(is_complete(&damaged)),
            Err(error) => prop_assert!(error.location.is_some()),
        }
    }
}

#[test]
fn an_entry_is_complete_at_its_own_semicolon() {
    for unfinished in ["def f x =", "(print 1;", "\"a;", "1 -- ;", "1 + ) 2"] {
        assert!(!is_complete(unfinished), "{unfinished}");
    }
    for finished in ["1;", "(print 1; 2); -- done", "1 + );", "-- nothing"] {
        assert!(is_complete(finished), "{finished}");
    }
}
