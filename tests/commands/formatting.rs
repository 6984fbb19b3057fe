//! `navel fmt`, and the highlighting that is shipped for `.nv` files.

use navel_core::Source;
use navel_syntax::Token;
use navel_tests::{files_under, root};

use crate::sandbox;

const OURS: [&str; 4] = ["crates", "examples", "languages", "tests"];

fn formatted(text: &str) -> String {
    navel_syntax::format(&Source::new("p", text)).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn all_our_own_navel_is_formatted() {
    let mut arguments = vec!["fmt".into(), "--check".into()];
    arguments.extend(OURS.map(|folder| root().join(folder).display().to_string()));
    sandbox().navel(&Vec::from_iter(arguments.iter().map(String::as_str))).success();
}

#[test]
fn blanks_and_indentation_are_as_by_hand() {
    let untidy = "\n\ndef  area   shape=rule shape of\n{\"square\"?side}->side*side,--four\n\t{ \"dot\" }  ->0 ;\n\n\n\n   -- Last.\ndef sign n=if n<0 then -1\nelse f n-1 ( a,b );";
    let tidy = "def area shape = rule shape of\n  {\"square\"? side} -> side * side, --four\n  {\"dot\"} -> 0;\n\n-- Last.\ndef sign n =\n  if n < 0 then -1\n  else f n-1 (a, b);\n";
    assert_eq!(formatted(untidy), tidy);
    assert_eq!(formatted("f (\n1\n-- last\n);"), "f (\n  1\n  -- last\n);\n");
}

#[test]
fn however_it_is_spaced_it_keeps_its_meaning_and_comments_and_is_stable() {
    let mut random = fastrand::Rng::with_seed(1);
    let meaning = |text: &str| {
        let items = navel_syntax::parse(&Source::new("p", text)).unwrap();
        let comments = navel_syntax::tokens(text).into_iter().filter(|it| it.0 == Token::Comment);
        let comments = Vec::from_iter(comments.map(|(_, span)| text[span].to_owned()));
        (Vec::from_iter(items.iter().map(navel_syntax::print_item)), comments)
    };
    for path in OURS.iter().flat_map(|folder| files_under(&root().join(folder), ".nv")) {
        let (text, mut spoilt, mut end) =
            (std::fs::read_to_string(&path).unwrap(), String::new(), 0);
        for (token, span) in navel_syntax::tokens(&text) {
            let gaps = [" ", " ", " ", " ", " ", "   ", "\n", "\n\n\n\t", " -- note\n"];
            spoilt += if span.start > end { gaps[random.usize(..gaps.len())] } else { "" };
            end = span.end;
            spoilt += &text[span];
            spoilt += if token == Token::Comment { "\n" } else { "" };
        }
        let once = formatted(&spoilt);
        assert!(meaning(&once) == meaning(&spoilt), "{}", path.display());
        assert!(formatted(&once) == once, "{}", path.display());
    }
}

#[test]
fn a_file_is_changed_only_if_it_can_be_parsed_and_keeps_its_encoding() {
    let sandbox = sandbox();
    let utf_16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    sandbox.write("broken.nv", "def  a = (;").write("wide.nv", utf_16("\u{feff}def  é=1;\r\n"));
    sandbox.navel(&["fmt", "--check", "wide.nv"]).fails(1, &["not formatted", "wide.nv:1:5"]);
    sandbox.navel(&["fmt", "broken.nv", "wide.nv"]).fails(1, &["broken.nv:1:11"]);
    assert_eq!(sandbox.read("broken.nv").unwrap(), "def  a = (;");
    assert_eq!(std::fs::read(sandbox.path("wide.nv")).unwrap(), utf_16("\u{feff}def é = 1;\r\n"));
    assert_eq!(sandbox.run("navel", &["fmt", "-"], "1+1;\r\n").success(), "1 + 1;\r\n");
    sandbox.navel(&["fmt", "missing.nv"]).fails(2, &["missing.nv"]);
}

#[test]
fn the_shipped_highlighting_has_every_keyword() {
    for file in ["book/navel.js", "examples/editors/vscode/navel.tmLanguage.json"] {
        let text = std::fs::read_to_string(root().join(file)).unwrap();
        assert!(text.contains(&Vec::from_iter(navel_syntax::keywords()).join("|")), "{file}");
    }
}
