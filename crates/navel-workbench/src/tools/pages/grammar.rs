//! Railroad diagrams, each beside the equations for its rule.

use navel_core::engine::{Action, Node, Outline, RuleId, UNBOUNDED, Yield};
use navel_core::{Failure, Syntax};
use navel_syntax::ast::{Kind, PartKind};
use railroad::{
    Choice, Comment, Diagram, Empty, LabeledBox, Link, NonTerminal, Optional, Repeat, Sequence,
    SimpleEnd, SimpleStart, Terminal,
};

use super::{escape, inferences, page};
use crate::Plugin;
use crate::package::Package;
use crate::tools::equations::{best_subject, patterns, subjects};
use crate::tools::typeset;

const DEEPEST: usize = 150;
const MOST_BOXES: usize = 600;

type Drawing = Box<dyn railroad::Node>;

pub fn grammar_page(package: Package) -> Result<String, Failure> {
    let mut plugin = crate::tools::lint::patient_builder().unpack(package)?;
    let outline = plugin.outline()?;
    let equations = equations(&plugin, &outline);
    let (mut contents, mut sections) = (String::new(), String::new());
    for (name, rule) in &outline.rules {
        let mut artist = Artist { outline: &outline, path: Vec::new(), boxes: 0 };
        let track: Vec<Drawing> =
            vec![Box::new(SimpleStart), artist.draw(*rule), Box::new(SimpleEnd)];
        let diagram = Diagram::new(Sequence::new(track));
        let (width, own) = (
            railroad::Node::width(&diagram),
            equations.iter().filter(|(subject, _)| subject == name),
        );
        let (name, own) = (
            escape(name),
            own.map(|(_, text)| format!("<pre>{}</pre>", escape(text))).collect::<String>(),
        );
        contents += &format!("<a href=\"#{name}\">{name}</a> ");
        sections += &format!(
            "<section id=\"{name}\"><h2>{name}</h2><div class=\"halves\">\
             <div class=\"scroll\"><div style=\"width:{width}px\" class=\"diagram\">{diagram}</div></div><div>{own}</div></div></section>\n"
        );
    }
    let rules = String::from_iter(typeset::sections(&mut plugin)?.iter().map(inferences::section));
    if !rules.is_empty() {
        contents += "<a href=\"#inference-rules\">inference rules</a>";
        sections += &format!("<div id=\"inference-rules\">\n{rules}</div>\n");
    }
    let manifest = &plugin.package.manifest;
    Ok(page(
        &manifest.name,
        &manifest.description,
        &format!("<nav>{contents}</nav>\n<main>\n{sections}</main>"),
    ))
}

/// Pieces of the semantics, each with the rule that it is about: a definition that takes the
/// rule's trees apart, or else the arms and definitions that pick out the rule's fields.
fn equations(plugin: &Plugin, outline: &Outline) -> Vec<(String, String)> {
    let (subjects, mut whole, mut partial) = (subjects(outline), Vec::new(), Vec::new());
    for file in plugin.study() {
        for (item, expression) in file.expressions() {
            let definition = || file.at(item.span).text().into_owned();
            match &expression.kind {
                Kind::RuleOf(cases) => {
                    let subject = best_subject(&subjects, &patterns(&plugin.vm, &file, cases));
                    whole.extend(subject.map(|subject| (subject.name.clone(), definition())));
                    for (head, body) in &cases.arms {
                        let Kind::Rule(pattern) = &head.kind else { continue };
                        let (_, column) =
                            file.file.source.line_and_column(head.span.start as usize);
                        let margin = format!("\n{}", " ".repeat(column - 1));
                        let arm = file.at(head.span.to(body.span)).text().replace(&margin, "\n");
                        partial.extend(pattern.all_parts().into_iter().filter_map(|part| {
                            match &part.kind {
                                PartKind::Name(name) => Some((name.clone(), arm.clone(), true)),
                                _ => None,
                            }
                        }));
                    }
                }
                Kind::Select(_, tag, _) => partial.push((tag.text.clone(), definition(), false)),
                _ => {}
            }
        }
        let run = file
            .definitions()
            .find(|(_, definition)| matches!(&*definition.name.text, "prepare" | "run"));
        partial.extend(
            run.map(|(item, _)| ("program".into(), file.at(item.span).text().into_owned(), true)),
        );
    }
    let has_arm = |name: &String| partial.iter().any(|(other, _, is_arm)| other == name && *is_arm);
    let extra = partial.iter().filter(|(name, _, is_arm)| {
        !whole.iter().any(|(other, _)| other == name) && (*is_arm || !has_arm(name))
    });
    let mut all = Vec::new();
    for equation in
        extra.map(|(name, text, _)| (name.clone(), text.clone())).chain(whole.iter().cloned())
    {
        if !all.contains(&equation) {
            all.push(equation);
        }
    }
    all
}

struct Artist<'a> {
    outline: &'a Outline,
    path: Vec<RuleId>,
    boxes: usize,
}

fn note(text: &str) -> Drawing {
    Box::new(Comment::new(text.into()))
}

impl Artist<'_> {
    fn draw(&mut self, rule: RuleId) -> Drawing {
        self.boxes += 1;
        let named = self
            .outline
            .rules
            .iter()
            .find(|(_, other)| *other == rule)
            .filter(|_| !self.path.is_empty());
        if let Some((name, _)) = named {
            return self.name(name);
        }
        if self.path.contains(&rule) || self.path.len() > DEEPEST || self.boxes > MOST_BOXES {
            return note("…");
        }
        self.path.push(rule);
        let drawing = self.draw_node(rule);
        self.path.pop();
        drawing
    }

    fn name(&self, name: &str) -> Drawing {
        let boxed = NonTerminal::new(name.into());
        let is_drawn = self.outline.rules.iter().any(|(other, _)| other == name);
        if is_drawn { Box::new(Link::new(boxed, format!("#{name}"))) } else { Box::new(boxed) }
    }

    fn draw_node(&mut self, rule: RuleId) -> Drawing {
        let grammar = &self.outline.grammar;
        match *grammar.node(rule) {
            Node::Literal { ref text, .. } => {
                let quoted = navel_core::engine::display::quote_text(text)
                    .replace("\\\"", "\"")
                    .replace("\\\\", "\\");
                Box::new(Terminal::new(quoted[1..quoted.len() - 1].into()))
            }
            Node::Class(ref class) if class.written() == "." => {
                Box::new(NonTerminal::new("any character".into()))
            }
            Node::Class(ref class) => Box::new(Terminal::new(class.written().into())),
            Node::End => note("end of text"),
            Node::Sequence(ref items) if items.is_empty() => Box::new(Empty),
            Node::Sequence(ref items) => {
                Box::new(Sequence::new(items.iter().map(|&item| self.draw(item)).collect()))
            }
            Node::Choice(ref options) if options.is_empty() => note("nothing"),
            Node::Choice(_) => Box::new(Choice::new(
                self.options(rule).into_iter().map(|option| self.draw(option)).collect(),
            )),
            Node::Repeat { rule, min, max } => {
                let count = if max == UNBOUNDED {
                    Box::new(Empty)
                } else {
                    note(&format!("{min} to {max}"))
                };
                let once = self.draw(rule);
                let some: Drawing = if max > 1 { Box::new(Repeat::new(once, count)) } else { once };
                if min == 0 { Box::new(Optional::new(some)) } else { some }
            }
            Node::Ahead { rule, wanted } => Box::new(LabeledBox::new(
                self.draw(rule),
                note(if wanted { "before" } else { "not before" }),
            )),
            Node::Link { tag: Some(tag), .. } => self.name(&grammar.tag_name(tag)),
            Node::Called { ref name, .. }
                if grammar.yields(rule) == Yield::Value && self.path.len() > 1 =>
            {
                self.name(name)
            }
            Node::Action { action: Action::Then, rule, .. } => {
                Box::new(Sequence::new(vec![self.draw(rule), note("and what that decides")]))
            }
            ref node => node
                .wrapped()
                .map_or_else(|| note("decided by a function"), |inner| self.draw(inner)),
        }
    }

    /// The options of a choice, with those of a choice that ends it, as a precedence table has.
    fn options(&self, choice: RuleId) -> Vec<RuleId> {
        let (grammar, mut options, mut last) = (&self.outline.grammar, Vec::new(), choice);
        for _ in 0..DEEPEST {
            match *grammar.node(last) {
                _ if last != choice
                    && self.outline.rules.iter().any(|(_, named)| *named == last) =>
                {
                    break;
                }
                Node::Choice(ref inner) if let Some((end, others)) = inner.split_last() => {
                    options.extend(others);
                    last = *end;
                }
                Node::Link { tag: None, target: Some(inner), .. }
                | Node::Called { rule: inner, .. } => last = inner,
                _ => break,
            }
        }
        options.push(last);
        options
    }
}
