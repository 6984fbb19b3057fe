//! Inference rules in `navel doc`, and the other pages that show them.

use navel_tests::{files_under, root};

use crate::sandbox;

/// Each rule of a page, as `premises / conclusion / name`.
fn rules(page: &str) -> Vec<String> {
    let rule = |line: &str| {
        let line = line.replace("</span><span>", ", ").replace("</div><", " / <");
        let text = String::from_iter(line.split('<').filter_map(|it| Some(it.split_once('>')?.1)));
        text.replace("&gt;", ">").replace("&lt;", "<").replace("&quot;", "\"").replace("&amp;", "&")
    };
    page.lines().filter(|line| line.starts_with("<div class=\"inference\">")).map(rule).collect()
}

#[test]
fn a_judgment_is_set_as_it_is_written() {
    let page = sandbox().navel(&["doc", "stlc"]).success();
    let rule = "Γ ⊢ e1 : τ1 -> τ2, Γ ⊢ e2 : τ1 / Γ ⊢ e1 e2 : τ2 / T-App";
    assert!(rules(&page).contains(&rule.into()) && page.contains("<var>e<sub>1</sub>′</var>"));
    let latex = sandbox().navel(&["doc", "stlc", "--format", "latex"]).success();
    assert!(
        latex.contains(r"{{{\Gamma}}\;{\vdash}\;{e_{1}}\;{e_{2}}\;\texttt{:}\;{{\tau}_{2}}}"),
        "{latex}"
    );
    sandbox().navel(&["doc", "tiny", "--format", "latex"]).fails(2, &["no inference rules"]);
}

#[test]
fn every_rule_of_bashlight_is_set_in_its_notation() {
    let rules = rules(&sandbox().navel(&["doc", "bashlight"]).success());
    for path in files_under(&root().join("languages/bashlight"), ".nv") {
        let text = std::fs::read_to_string(path).unwrap();
        for name in text.split('"').filter(|it| it.starts_with("OP_") || it.starts_with("EXTRA_")) {
            assert!(rules.iter().any(|rule| rule.ends_with(&format!("/ {name}"))), "{name}");
        }
    }
    for rule in [
        "⟨env, e⟩ ⟶ ⟨env′, e′⟩ / ⟨env, e ; f⟩ ⟶ ⟨env′, e′ ; f⟩ / OP_F_SEQ_1",
        "is_set(env, x) / ⟨env, x = c⟩ ⟶ ⟨assign(env, x, c), 0⟩ / OP_EXP_ASSIGN_2",
        "matches(c, cs) / ⟨env, case c in ( cs ) f ;; esac⟩ ⟶ ⟨env, { f ;}⟩ / OP_EXP_CASE_7",
    ] {
        assert!(rules.contains(&rule.into()), "{rule} is not in {rules:#?}");
    }
}

#[test]
fn a_text_is_never_markup_or_a_command() {
    let sandbox = sandbox();
    sandbox.write(
        "d.nv",
        r#"import "judgments";
        def program = {item};
        def item = {"</script><img>" | "\\input{x}$%"};
        def rules = calculus (metavariables "t" item, judgment "t ⟶ t'",
          axiom "<img>\\input" "</script><img> ⟶ \\input{x}$%");
        def step = query rules "t ⟶ t'";
        def run tree = let t = term_of rules tree in (judge step (t,); normalise step (lam _. true) (t,));"#,
    );
    sandbox.write("p", "</script><img>");
    sandbox.shell("navel doc d.nv --out a.html && navel explore d.nv p --out b.html").success();
    sandbox.shell("navel run d.nv p --trace-out c.html && navel doc d.nv --out d.tex").success();
    for page in ["a.html", "b.html", "c.html"].map(|name| sandbox.read(name).unwrap()) {
        assert!(page.contains("img") && !page.contains("<img"));
    }
    let latex = sandbox.read("d.tex").unwrap();
    assert!(
        latex.contains(r"\symbol{92}input\symbol{123}x") && !latex.contains(r"\input"),
        "{latex}"
    );
}
