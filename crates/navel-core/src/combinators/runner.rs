//! The engine's host for rules written in Rust.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::context::Memory;
use super::rule::{Form, Function, Offer};
use super::{Context, Rule, Rules};
use crate::engine::{
    Action, Generator, Grammar, Matcher, Node, Origin, Progress, Reply, Request, RuleFault, RuleId,
    Tag, Trees,
};
use crate::{Diagnostic, Failure, FailureKind, Location, Source, Tree};

/// What the engine holds for this host.
#[derive(Clone)]
pub(super) enum Held {
    Tree(Tree),
    Items(Rc<[Tree]>),
    Name(String),
    Function(Function),
    Offer(Offer),
    Memory(Memory),
}

impl Held {
    fn into_trees(self) -> Vec<Tree> {
        match self {
            Self::Tree(tree) => vec![tree],
            Self::Items(items) => items.to_vec(),
            _ => Vec::new(),
        }
    }

    pub fn offer(&self, context: Option<&Self>) -> Vec<String> {
        if let Self::Offer(function) = self { function(&context_of(context)) } else { Vec::new() }
    }
}

fn context_of(held: Option<&Held>) -> Context {
    let memory =
        if let Some(Held::Memory(memory)) = held { memory.clone() } else { Memory::default() };
    Context { memory, ..Context::default() }
}

pub(super) struct Builder {
    source: Source,
    tags: FxHashMap<Tag, Rc<str>>,
}

impl Builder {
    fn at(&self, span: Range<u32>) -> Location {
        self.source.at(span.start as usize..span.end as usize)
    }
}

impl Trees for Builder {
    type Value = Held;

    fn token(&mut self, input: &[u8], span: Range<u32>) -> Held {
        let range = span.start as usize..span.end as usize;
        // Generated text is not the source, and changes as it grows.
        let is_source = std::ptr::eq(input, self.source.bytes());
        Held::Tree(Tree::token(if is_source {
            self.at(span)
        } else {
            Source::new("<generated>", &input[range]).at(0..usize::MAX)
        }))
    }

    fn field(&mut self, tag: Tag, span: Range<u32>, content: Held) -> Held {
        let children = content.into_trees();
        let location = if let [only] = &children[..]
            && *only.location().source() != self.source
        {
            only.location().clone()
        } else {
            self.at(span)
        };
        Held::Tree(Tree::field(
            self.tags.get(&tag).cloned().unwrap_or("error".into()),
            location,
            children,
        ))
    }

    fn list(&mut self, items: impl DoubleEndedIterator<Item = Held>) -> Held {
        Held::Items(items.flat_map(Held::into_trees).collect())
    }

    fn content(&mut self, field: Held) -> Held {
        Held::Items(field.into_trees().iter().flat_map(Tree::children).cloned().collect())
    }
}

/// The matcher or the generator.
pub(super) trait Engine {
    fn step(&mut self, reply: Reply<Held>, runner: &mut Runner) -> Request<Held>;
    fn progress(&mut self) -> &mut Progress<Held>;
    fn text(&self, source: &Source) -> Source;
}

const STEPS_BETWEEN_CHECKS: u32 = 1 << 16;

impl Engine for Matcher<Held> {
    fn step(&mut self, reply: Reply<Held>, runner: &mut Runner) -> Request<Held> {
        let source = runner.trees.source.clone();
        self.run(reply, &mut runner.grammar, &mut runner.trees, source.bytes(), &mut runner.steps)
    }

    fn progress(&mut self) -> &mut Progress<Held> {
        &mut self.progress
    }

    fn text(&self, source: &Source) -> Source {
        source.clone()
    }
}

impl Engine for Generator<Held> {
    fn step(&mut self, reply: Reply<Held>, runner: &mut Runner) -> Request<Held> {
        self.run(reply, &mut runner.grammar, &mut runner.trees, &mut runner.steps)
    }

    fn progress(&mut self) -> &mut Progress<Held> {
        &mut self.progress
    }

    fn text(&self, source: &Source) -> Source {
        Source::new(source.name(), self.text())
    }
}

/// One use of a grammar.
pub(super) struct Runner<'a> {
    rules: &'a Rules,
    pub grammar: Grammar<Held>,
    trees: Builder,
    /// By address. Each rule is kept, so that its address is not used again.
    added: FxHashMap<*const Form, (Rule, RuleId)>,
    steps: u32,
}

impl<'a> Runner<'a> {
    pub fn new(rules: &'a Rules, source: &Source) -> Self {
        let trees = Builder { source: source.clone(), tags: FxHashMap::default() };
        Self { rules, grammar: Grammar::default(), trees, added: FxHashMap::default(), steps: 0 }
    }

    pub fn named(&mut self, name: &str) -> Result<RuleId, Failure> {
        let Some((_, rule)) = self.rules.named.iter().find(|(other, _)| other == name) else {
            let known = self.rules.named.iter().map(|(name, _)| name);
            return Err(Failure::unusable(
                Diagnostic::error(format!("there is no rule `{name}`")).suggesting(name, known),
            ));
        };
        self.add(rule)
    }

    /// A rule as a part of another. One that is shared gets a link, and so is memoised.
    pub fn part(&mut self, rule: &Rule) -> Result<RuleId, Failure> {
        let id = self.add(rule)?;
        const OWNER_AND_SESSION: usize = 2;
        let is_shared = Rc::strong_count(&rule.0) > OWNER_AND_SESSION;
        Ok(if is_shared { self.grammar.linked(id, Origin::default()) } else { id })
    }

    fn add(&mut self, rule: &Rule) -> Result<RuleId, Failure> {
        if let Some((_, id)) = self.added.get(&Rc::as_ptr(&rule.0)) {
            return Ok(*id);
        }
        let mut parts =
            |rules: &[Rule]| rules.iter().map(|rule| self.part(rule)).collect::<Result<_, _>>();
        let node = match *rule.0 {
            Form::Literal { ref text, keyword } => Node::Literal { text: text.clone(), keyword },
            Form::Class(ref class) => {
                Node::Class(class.clone().map_err(|why| Failure::unusable(Diagnostic::error(why)))?)
            }
            Form::Sequence(ref items) => Node::Sequence(parts(items)?),
            Form::Choice(ref options) => Node::Choice(parts(options)?),
            Form::Name { ref name, makes_field } => {
                let tag = makes_field.then(|| self.grammar.tag(name));
                self.trees.tags.extend(tag.map(|tag| (tag, name.as_str().into())));
                let link = Node::Link { tag, source: Some(Held::Name(name.clone())), target: None };
                if !makes_field {
                    link
                } else {
                    // As in braces, a field is an item, and not the whole tree.
                    Node::Sequence([self.grammar.add(link, Origin::default())].into())
                }
            }
            Form::Repeat { ref rule, min, max } => {
                Node::Repeat { rule: self.part(rule)?, min, max }
            }
            Form::Ahead { ref rule, wanted } => Node::Ahead { rule: self.part(rule)?, wanted },
            Form::Token(ref rule) => Node::Token(self.part(rule)?),
            Form::Hidden(ref rule) => Node::Hidden(self.part(rule)?),
            Form::Layout { ref rule, ref layout } => {
                Node::Layout { rule: self.part(rule)?, layout: self.part(layout)? }
            }
            Form::Called { ref rule, ref name } => {
                Node::Called { rule: self.part(rule)?, name: name.clone() }
            }
            Form::Recover { ref rule, ref piece, ref skip } => Node::Recover {
                rule: self.part(rule)?,
                piece: self.part(piece)?,
                skip: self.part(skip)?,
            },
            Form::Offer { ref rule, ref function } => {
                Node::Offer { rule: self.part(rule)?, function: Held::Offer(function.clone()) }
            }
            Form::Act { ref rule, ref function, continues } => {
                let action = if continues { Action::Then } else { Action::Watch };
                Node::Action {
                    action,
                    rule: self.part(rule)?,
                    function: Held::Function(function.clone()),
                }
            }
        };
        let id = self.grammar.add(node, Origin::default());
        self.added.insert(Rc::as_ptr(&rule.0), (rule.clone(), id));
        Ok(id)
    }

    fn bind(&mut self, link: RuleId) -> Result<(), Failure> {
        if let Node::Link { source: Some(Held::Name(name)), .. } = self.grammar.node(link) {
            let target = self.named(&name.clone())?;
            self.grammar.bind(link, target);
        }
        Ok(())
    }

    /// Binds every name in `roots`, which are all the named rules.
    pub fn bind_all(&mut self, roots: impl Iterator<Item = RuleId>) -> Result<(), Failure> {
        self.grammar.reachable(roots).into_iter().try_for_each(|rule| self.bind(rule))
    }

    /// Answers an engine's requests until it has succeeded or failed.
    pub fn drive(&mut self, engine: &mut dyn Engine) -> Result<bool, Failure> {
        let mut reply = Reply::Continue;
        loop {
            reply = match engine.step(reply, self) {
                Request::Finished(succeeded) => return Ok(succeeded),
                Request::Resolve { link, .. } => self.bind(link).map(|()| Reply::Continue)?,
                Request::Pause => {
                    self.steps = STEPS_BETWEEN_CHECKS;
                    Reply::Continue
                }
                Request::Offer { function } => Reply::Texts(
                    function
                        .offer(engine.progress().context())
                        .into_iter()
                        .map(String::into_bytes)
                        .collect(),
                ),
                Request::Act { function: Held::Function(function), tree, span, .. } => {
                    let place =
                        engine.text(&self.trees.source).at(span.start as usize..span.end as usize);
                    let tree = if let Held::Tree(tree) = tree {
                        tree
                    } else {
                        Tree::field("", place, tree.into_trees())
                    };
                    self.act(&function, &tree, engine.progress())?
                }
                Request::Act { .. } | Request::Apply { .. } => Reply::Failed,
                Request::Fault { fault, position, .. } => {
                    let kind = if fault == RuleFault::TooDeep {
                        FailureKind::Rejected
                    } else {
                        FailureKind::Unusable
                    };
                    return Err(Failure::new(
                        kind,
                        [fault.diagnostic().at(self.trees.at(position..position))],
                    ));
                }
            };
        }
    }

    fn act(
        &mut self,
        function: &Function,
        tree: &Tree,
        progress: &mut Progress<Held>,
    ) -> Result<Reply<Held>, Failure> {
        let mut context = context_of(progress.context());
        let next = function(tree, &mut context);
        context.notes.into_iter().for_each(|note| progress.note(note));
        if context.has_changed {
            progress.set_context(Held::Memory(context.memory));
        }
        Ok(match (context.refusal, next) {
            (Some(reason), _) => Reply::Refused(Box::new(reason)),
            (None, Some(next)) => Reply::Rule(self.part(&next)?),
            (None, None) => Reply::Continue,
        })
    }

    /// The tree of a match that has succeeded, as a field called `name`.
    pub fn tree(&mut self, name: &str, matcher: &Matcher<Held>) -> Tree {
        let children = matcher.tree(&self.grammar, &mut self.trees).into_trees();
        let ends = children.first().zip(children.last());
        let span = ends.map_or(0..0, |(first, last)| {
            first.location().span().start..last.location().span().end
        });
        Tree::field(name, self.trees.source.at(span), children)
    }
}
