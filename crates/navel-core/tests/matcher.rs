//! The matcher, with its memoisation, dispatch tables and word tables, against a naive one.

use std::collections::HashSet;

use navel_core::rule::{class, empty, inline, name, one_of, text};
use navel_core::{ParseOptions, Rule, Rules, Source, Syntax};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const RULES: usize = 3;

#[derive(Clone, Debug)]
enum Form {
    Text(&'static str),
    Class,
    Name(usize),
    Inline(usize),
    Sequence(Vec<Form>),
    Choice(Vec<Form>),
    Repeat(Box<Form>, u32, u32),
    Ahead(Box<Form>, bool),
    Token(Box<Form>),
}

fn form() -> impl Strategy<Value = Form> {
    let leaf = prop_oneof![
        4 => prop::sample::select(&["a", "b", "c", "ab"][..]).prop_map(Form::Text),
        1 => Just(Form::Class),
        2 => (0..RULES).prop_map(Form::Name),
        1 => (0..RULES).prop_map(Form::Inline),
    ];
    leaf.prop_recursive(3, 14, 3, |inner| {
        let bounds = prop::sample::select(&[(0, 1), (0, u32::MAX), (1, u32::MAX), (2, 3)][..]);
        prop_oneof![
            4 => prop::collection::vec(inner.clone(), 0..4).prop_map(Form::Sequence),
            4 => prop::collection::vec(inner.clone(), 1..4).prop_map(Form::Choice),
            2 => (inner.clone(), bounds).prop_map(|(form, (min, max))| Form::Repeat(form.into(), min, max)),
            1 => (inner.clone(), any::<bool>()).prop_map(|(form, wanted)| Form::Ahead(form.into(), wanted)),
            1 => inner.prop_map(|form| Form::Token(form.into())),
        ]
    })
}

fn rule(form: &Form) -> Rule {
    match form {
        Form::Text(literal) => text(literal),
        Form::Class => class("[bc]"),
        Form::Name(index) => name(&format!("r{index}")),
        Form::Inline(index) => inline(&format!("r{index}")),
        Form::Sequence(items) => items.iter().fold(empty(), |all, item| all + rule(item)),
        Form::Choice(options) => one_of(options.iter().map(rule)),
        Form::Repeat(inner, min, max) => rule(inner).between(*min, *max),
        Form::Ahead(inner, true) => rule(inner).ahead(),
        Form::Ahead(inner, false) => !rule(inner),
        Form::Token(inner) => rule(inner).token(),
    }
}

/// Where a match ends and its tree as text; `Err` where the result is not defined.
type Matched = Result<Option<(usize, String)>, ()>;

struct Naive<'a> {
    grammar: &'a [Form],
    input: &'a str,
    active: HashSet<(usize, usize)>,
    steps: usize,
}

impl Naive<'_> {
    fn matches(&mut self, form: &Form, at: usize, lexical: bool) -> Matched {
        self.steps = self.steps.checked_sub(1).ok_or(())?;
        let start =
            if lexical { at } else { self.input.len() - self.input[at..].trim_start().len() };
        let input = self.input;
        let token = |end: usize| (end, format!(" {:?}", &input[start..end]));
        Ok(match form {
            Form::Text(literal) => {
                input[start..].starts_with(literal).then(|| token(start + literal.len()))
            }
            Form::Class => input[start..].starts_with(['b', 'c']).then(|| token(start + 1)),
            Form::Token(inner) => self.matches(inner, start, true)?.map(|(end, _)| token(end)),
            Form::Name(index) => self
                .call(*index, at, lexical)?
                .map(|(end, tree)| (end, format!(" [r{index}{tree}]"))),
            Form::Inline(index) => self.call(*index, at, lexical)?,
            Form::Ahead(inner, wanted) => (self.matches(inner, at, lexical)?.is_some() == *wanted)
                .then(|| (at, String::new())),
            Form::Choice(options) => options
                .iter()
                .find_map(|option| self.matches(option, at, lexical).transpose())
                .transpose()?,
            Form::Sequence(items) => {
                let (mut end, mut tree) = (at, String::new());
                for item in items {
                    let Some((next, more)) = self.matches(item, end, lexical)? else {
                        return Ok(None);
                    };
                    (end, tree) = (next, tree + &more);
                }
                Some((end, tree))
            }
            Form::Repeat(inner, min, max) => {
                let (mut end, mut tree, mut count) = (at, String::new(), 0);
                while count < *max
                    && let Some((next, more)) = self.matches(inner, end, lexical)?
                {
                    if next == end && *max == u32::MAX {
                        return Err(());
                    }
                    (end, tree, count) = (next, tree + &more, count + 1);
                }
                (count >= *min).then_some((end, tree))
            }
        })
    }

    fn call(&mut self, index: usize, at: usize, lexical: bool) -> Matched {
        if !self.active.insert((index, at)) {
            return Err(());
        }
        let matched = self.matches(&self.grammar[index], at, lexical);
        self.active.remove(&(index, at));
        matched
    }
}

fn tree_of(rules: &mut Rules, input: &str) -> Option<String> {
    let parse = rules.parse(&Source::new("p", input), &ParseOptions::with_tree());
    parse.expect("the rules are sound").tree.map(|tree| format!("{tree:?}"))
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1986),
        failure_persistence: None,
        max_global_rejects: 100_000,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    /// The grammar is tried at every place of a long text, so that its rules become hot.
    #[test]
    fn agrees_with_a_naive_matcher(grammar in prop::collection::vec(form(), RULES), input in "[abc ]{0,60}") {
        let anything = Form::Choice(vec![Form::Text("a"), Form::Class]);
        let tries = (0..RULES).map(|index| Form::Repeat(Form::Sequence(vec![Form::Name(index), Form::Text("c")]).into(), 0, 1));
        let start = Form::Repeat(Form::Sequence(tries.chain([anything]).collect()).into(), 0, u32::MAX);
        let start = Form::Sequence(vec![start, Form::Repeat(Form::Class.into(), 0, u32::MAX)]);
        let expected = Naive { grammar: &grammar, input: &input, active: HashSet::new(), steps: 200_000 }.matches(&start, 0, false);
        prop_assume!(expected.is_ok());
        let whole = expected.ok().flatten().filter(|(end, _)| input[*end..].trim().is_empty());

        let named = grammar.iter().enumerate();
        let mut rules = named.fold(Rules::new("start").define("start", rule(&start)), |rules, (index, form)| rules.define(&format!("r{index}"), rule(form)));
        prop_assert_eq!(tree_of(&mut rules, &input), whole.map(|(_, tree)| format!("[start{tree}]")));
    }

    /// Whatever the rules are, left-recursive or empty, parsing and generating end without a panic.
    #[test]
    fn any_grammar_ends(grammar in prop::collection::vec(form(), RULES), input in "[abc ]{0,30}", seed in any::<u64>()) {
        let named = grammar.iter().enumerate();
        let mut rules = named.fold(Rules::new("r0"), |rules, (index, form)| rules.define(&format!("r{index}"), rule(form)));
        if let Ok(parse) = rules.parse(&Source::new("p", input.as_str()), &ParseOptions::with_tree()) {
            prop_assert_eq!(parse.tree.is_some(), parse.diagnostics.is_empty());
        }
        if seed % 16 == 0 && let Ok(Some(sentence)) = rules.generate(seed, 10) {
            prop_assert!(sentence.iter().all(|byte| b"abc \n".contains(byte)));
        }
    }

    /// Blanks make a text long enough for a quick pass, which must find what the matcher proper does.
    #[test]
    fn a_quick_pass_changes_no_tree(grammar in prop::collection::vec(form(), 2 * RULES), input in "[abc ]{0,60}", recursive in 0..=RULES) {
        let start = ((name("r0") + text("c")) | name("r1") | class("[abc]")).many() + name("r2").optional();
        let mut rules = Rules::new("start").define("start", start);
        for (index, forms) in grammar.chunks(2).enumerate() {
            let (itself, base) = (format!("r{index}"), class("[ab]") + rule(&forms[1]));
            let body = if index < recursive { (name(&itself) + rule(&forms[0])) | base } else { base | rule(&forms[0]) };
            rules = rules.define(&itself, body);
        }
        let [short, long] = [0, 17_000].map(|blanks| {
            let text = Source::new("p", " ".repeat(blanks) + &input);
            rules.parse(&text, &ParseOptions::with_tree()).map(|parse| format!("{:?}", parse.tree)).ok()
        });
        prop_assert!(short.is_none() || short == long, "{short:?}\n{long:?}");
    }

    /// A traced parse passes over no option, so it shows what the shortcuts for left recursion
    /// must give.
    #[test]
    fn shortcuts_change_no_left_recursive_tree(grammar in prop::collection::vec(form(), 2 * RULES), input in "[abc]{20,60}") {
        let mut rules = Rules::new("start").define("start", (name("r0") | class(".")).many());
        for (index, forms) in grammar.chunks(2).enumerate() {
            let itself = format!("r{index}");
            rules = rules.define(&itself, (name(&itself) + rule(&forms[0])) | (class("[ab]") + rule(&forms[1]).optional()));
        }
        let [plain, traced] = [false, true].map(|trace| {
            let mut options = ParseOptions::with_tree();
            options.trace = trace;
            rules.parse(&Source::new("p", input.as_str()), &options).map(|parse| format!("{:?}", parse.tree)).ok()
        });
        prop_assert!(traced.is_none() || plain == traced, "{plain:?}\n{traced:?}");
    }

    /// Direct and indirect left recursion, and `e - e`, give the values that folding gives.
    #[test]
    fn left_recursion_groups_to_the_left(digits in prop::collection::vec(0..10i64, 1..40), style in 0..3) {
        fn value(tree: &navel_core::Tree) -> i64 {
            match tree.children() {
                [left, _, right] => value(left) - value(right),
                [only] => value(only),
                _ => tree.text().parse().expect("a digit"),
            }
        }
        let right = if style == 0 { name("e") } else { name("digit") };
        let difference = name("e") + text("-") + right;
        let mut rules = Rules::new("e")
            .define("e", if style == 2 { name("difference") } else { difference.clone() } | name("digit"))
            .define("difference", difference)
            .define("digit", class("[0-9]"));
        let input = digits.iter().map(i64::to_string).collect::<Vec<_>>().join(" - ");
        let tree = rules.tree(&Source::new("p", input)).expect("a difference");
        prop_assert_eq!(Some(value(&tree)), digits.into_iter().reduce(|a, b| a - b));
    }

    /// A chain of choices that has become a table still takes the word that ordered choice would.
    #[test]
    fn a_chain_of_words_keeps_its_order(words in prop::collection::vec("[ab]{1,4}", 1..30), newest_first: bool, input in "[ab]{0,40}") {
        let mut rules = Rules::new("start").define("w0", text("c"));
        for (index, word) in words.iter().enumerate() {
            let older = inline(&format!("w{index}"));
            rules = rules.define(&format!("w{}", index + 1), if newest_first { text(word) | older } else { older | text(word) });
        }
        let mut rules = rules.define("start", (inline(&format!("w{}", words.len())) | class(".").hidden()).many());
        let ordered: Vec<&String> = if newest_first { words.iter().rev().collect() } else { words.iter().collect() };
        let (mut rest, mut expected) = (input.as_str(), String::new());
        while !rest.is_empty() {
            let word = ordered.iter().find(|word| rest.starts_with(word.as_str()));
            expected.extend(word.map(|word| format!(" {word:?}")));
            rest = &rest[word.map_or(1, |word| word.len())..];
        }
        prop_assert_eq!(tree_of(&mut rules, &input), Some(format!("[start{expected}]")));
    }
}
