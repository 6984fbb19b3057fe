//! Texts that are too long, as only Rust can hand them over.

use navel_core::rule::text;
use navel_core::{
    Data, FailureKind, Language, MemoryHost, ParseOptions, Rules, RunOptions, Source, Syntax,
};
use navel_workbench::Plugin;

#[test]
fn a_source_past_the_limit_is_rejected_by_every_way_in() {
    // The zeros are never touched, so they take no memory.
    for length in [Source::MAX_LEN + 1, Source::MAX_LEN + 4, (4 << 30) + 1] {
        let source = Source::new("p", vec![0; length]);
        let (host, options) = (&mut MemoryHost::default(), ParseOptions::default());
        let (mut json, mut shell) = (Plugin::open("json").unwrap(), Plugin::open("sh").unwrap());
        let mut rules = Rules::new("a").define("a", text("a"));
        let failures = [
            json.check(&source, &options).and_then(|parse| parse.into_tree()).err(),
            json.run(&source, &RunOptions::default(), host).err(),
            json.respond(&source, host).err(),
            json.completions(&source).err(),
            shell.run(&source, &RunOptions::default(), host).err(),
            rules.parse(&source, &options).err(),
            Plugin::builder().load(&source).err(),
        ];
        for failure in failures {
            assert!(failure.unwrap().to_string().ends_with("the limit is 256 MiB"));
        }
    }
}

#[test]
fn a_string_past_the_limit_is_a_failure() {
    let definition = "def program = {word}; def run _ = long ();";
    let mut language = Plugin::builder()
        .function("long", 1, |_| Ok(Data::Text(vec![0; Source::MAX_LEN + 2])))
        .load(&Source::new("d.nv", definition))
        .unwrap();
    let failure =
        language.run(&Source::new("p", "a"), &RunOptions::default(), &mut MemoryHost::default());
    assert_eq!(failure.unwrap_err().kind, FailureKind::Runtime);

    let mut rules =
        Rules::new("a").define("a", text(&"a".repeat(1 << 20)).between(300, 300).token());
    assert!(rules.generate(1, 10).unwrap_err().to_string().contains("longer than 256 MiB"));
}
