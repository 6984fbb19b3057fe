//! The schemas for declared names and nested scopes.

use std::rc::Rc;

use super::rule::empty;
use super::{Context, Rule};
use crate::{Diagnostic, Location};

/// Finding a near name looks at every name in scope.
const MOST_NAMES_FOR_SUGGESTING: usize = 10_000;

/// One kind of name, such as the variables of a language.
///
/// ```
/// # use navel_core::{Names, Rules, Source, rule::*};
/// let variables = Names::new("variable");
/// let word = identifier(&["var"]);
/// let block = variables.scoped(text("{") + inline("statements") + text("}"));
/// let statement = (keyword("var") + variables.declaring(word.clone())) | variables.declared(word);
/// let mut rules = Rules::new("statements").define("statements", (statement | block).many());
///
/// assert!(rules.tree(&Source::new("p", "var x { var y x y } x")).is_ok());
/// let failure = rules.tree(&Source::new("p", "{ var y } y")).unwrap_err();
/// assert_eq!(failure.to_string(), "p:1:11: error: `y` is not declared");
/// ```
#[derive(Clone, Debug)]
pub struct Names {
    kind: Rc<str>,
}

#[derive(Clone, Default)]
struct Scope {
    /// Each name's declaration, and the depth of the scope that made it.
    visible: rpds::HashTrieMap<String, (Location, usize)>,
    outer: rpds::List<rpds::HashTrieMap<String, (Location, usize)>>,
}

impl Names {
    /// `kind` is the key that these names are remembered under. The messages are those of Navel's
    /// `name_kind "is not declared"`.
    pub fn new(kind: &str) -> Self {
        Self { kind: kind.into() }
    }

    fn scope(&self, context: &Context) -> Scope {
        context.recall(&self.kind).cloned().unwrap_or_default()
    }

    /// Matches `name` and declares it. A second declaration in one scope is an error.
    pub fn declaring(&self, name: Rule) -> Rule {
        let names = self.clone();
        name.watched(move |tree, context| {
            let (mut scope, name, here) = (names.scope(context), tree.text(), tree.location());
            if let Some((first, _)) =
                scope.visible.get(&*name).filter(|(_, depth)| *depth == scope.outer.len())
            {
                let twice = Diagnostic::error(format!("`{name}` is already declared"));
                return context.report(
                    twice.at(here.clone()).with_label(first.clone(), "first declared here"),
                );
            }
            scope.visible.insert_mut(name.into_owned(), (here.clone(), scope.outer.len()));
            context.refer(here.clone(), here.clone());
            context.remember(&names.kind, scope);
        })
    }

    /// Matches `name`. If it is not in scope, that is an error, and the parse goes on.
    pub fn declared(&self, name: Rule) -> Rule {
        self.used(name, Context::report)
    }

    /// Matches `name` only if it is in scope, so that another option can be tried if it is not.
    pub fn known(&self, name: Rule) -> Rule {
        self.used(name, Context::refuse)
    }

    fn used(&self, name: Rule, complain: fn(&mut Context, Diagnostic)) -> Rule {
        let (offered, names) = (self.clone(), self.clone());
        let name =
            name.offering(move |context| offered.scope(context).visible.keys().cloned().collect());
        name.watched(move |tree, context| {
            let (scope, name, here) = (names.scope(context), tree.text(), tree.location().clone());
            if let Some((declaration, _)) = scope.visible.get(&*name) {
                return context.refer(here, declaration.clone());
            }
            let unknown = Diagnostic::error(format!("`{name}` is not declared"));
            let candidates =
                scope.visible.keys().filter(|_| scope.visible.size() <= MOST_NAMES_FOR_SUGGESTING);
            complain(context, unknown.at(here).suggesting(&name, candidates));
        })
    }

    /// Matches `rule` in a scope of its own: what it declares hides outer names, and ends with it.
    pub fn scoped(&self, rule: Rule) -> Rule {
        let change = |change: fn(Scope) -> Option<Scope>| {
            let names = self.clone();
            empty().watched(move |_, context| {
                let scope = change(names.scope(context)).unwrap_or_default();
                context.remember(&names.kind, scope);
            })
        };
        let enter = change(|scope| {
            Some(Scope { outer: scope.outer.push_front(scope.visible.clone()), ..scope })
        });
        let leave = change(|scope| {
            Some(Scope { visible: scope.outer.first()?.clone(), outer: scope.outer.drop_first()? })
        });
        enter + rule + leave
    }
}
