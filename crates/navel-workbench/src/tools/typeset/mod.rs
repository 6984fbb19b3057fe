//! A definition's judgments and reduction rules, as inference rules to be set in type.

mod arms;
mod latex;
mod symbols;

use navel_core::{Data, Failure, MemoryHost};
use navel_vm::{Ended, Job};

pub use latex::latex;

use crate::Plugin;
use crate::plugin::{failure, judgment_globals};

/// These enclose each metavariable, in a text that has come from Navel.
const OPEN: char = '\u{E000}';
const CLOSE: char = '\u{E001}';

#[derive(PartialEq)]
pub enum Piece {
    Literal(String),
    /// `e12'` has the stem `e`, the index `12` and one prime.
    Variable {
        stem: String,
        index: String,
        primes: usize,
    },
}

pub type Text = Vec<Piece>;

#[derive(PartialEq)]
pub struct Inference {
    pub name: String,
    pub premises: Vec<Text>,
    pub conclusion: Text,
}

pub struct Section {
    pub heading: Text,
    pub remark: &'static str,
    pub rules: Vec<Inference>,
}

fn pieces(marked: &str) -> Text {
    let variable = |name: &str| {
        let bare = name.trim_end_matches(['\'', '′']);
        let stem = bare.trim_end_matches(|it: char| it.is_ascii_digit());
        let primes = name[bare.len()..].chars().count();
        Piece::Variable { stem: stem.into(), index: bare[stem.len()..].into(), primes }
    };
    let piece = |(index, text): (usize, &str)| match index % 2 {
        0 => Piece::Literal(text.into()),
        _ => variable(text),
    };
    marked.split([OPEN, CLOSE]).enumerate().filter(|(_, it)| !it.is_empty()).map(piece).collect()
}

fn string(data: &Data) -> String {
    String::from_utf8_lossy(data.as_text().unwrap_or_default()).into()
}

pub fn sections(plugin: &mut Plugin) -> Result<Vec<Section>, Failure> {
    let mut sections = judgments(plugin).map_err(failure)?;
    sections.extend(arms::sections(plugin).map_err(failure)?);
    Ok(sections)
}

/// The names of the rules of the definition's judgments.
pub fn rule_names(plugin: &mut Plugin) -> Result<Vec<String>, Failure> {
    let rules = judgments(plugin).map_err(failure)?.into_iter().flat_map(|section| section.rules);
    Ok(rules.map(|rule| rule.name).collect())
}

/// The sheet of each global that is a `calculus`; `library/judgments/calculus.nv` makes those.
fn judgments(plugin: &mut Plugin) -> Result<Vec<Section>, Ended> {
    let (host, mut sections) = (&mut MemoryHost::default(), Vec::new());
    let (job, vm) = (&mut Job::new(host), &mut plugin.vm);
    for name in judgment_globals(vm) {
        if let Some(value) = vm.defined(&name, job)?
            && let Some(parts) = vm.content(&value, "calculus")
        {
            let request = vm.import(&"sheet".into(), job)?;
            let sheet = vm.call(&parts, [request], job)?;
            sections.extend(list(&vm.export(&sheet, job)?).iter().filter_map(section));
        }
    }
    Ok(sections)
}

fn list(data: &Data) -> &[Data] {
    data.as_list().unwrap_or_default()
}

fn section(data: &Data) -> Option<Section> {
    let text = |data: &Data| pieces(&string(data));
    let rule = |data: &Data| {
        let [name, premises, conclusion] = list(data) else { return None };
        let premises = list(premises).iter().map(text).collect();
        Some(Inference { name: string(name), premises, conclusion: text(conclusion) })
    };
    let [heading, rules] = list(data) else { return None };
    let rules = list(rules).iter().filter_map(rule).collect();
    Some(Section { heading: text(heading), remark: "", rules })
}
