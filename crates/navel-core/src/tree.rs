//! Parse trees as Rust and the tools see them.

use std::borrow::Cow;
use std::fmt;
use std::rc::Rc;

use crate::Location;

/// A token, or a named rule's match with its children. Clones share the tree.
#[derive(Clone)]
pub struct Tree(Rc<Node>);

struct Node {
    tag: Option<Rc<str>>,
    location: Location,
    value: Option<Box<str>>,
    children: Vec<Tree>,
}

impl Tree {
    /// A piece of the text.
    pub fn token(location: Location) -> Self {
        Self(Rc::new(Node { tag: None, location, value: None, children: Vec::new() }))
    }

    /// A match of the rule called `tag`.
    pub fn field(tag: impl Into<Rc<str>>, location: Location, children: Vec<Self>) -> Self {
        Self(Rc::new(Node { tag: Some(tag.into()), location, value: None, children }))
    }

    /// Something that a function put in place of the text at `location`, as it is printed.
    pub fn computed(value: impl Into<Box<str>>, location: Location) -> Self {
        Self(Rc::new(Node { tag: None, location, value: Some(value.into()), children: Vec::new() }))
    }

    /// The name of the rule, unless this is a leaf.
    pub fn tag(&self) -> Option<&str> {
        self.0.tag.as_deref()
    }

    /// The stretch of the source that this tree covers.
    pub fn location(&self) -> &Location {
        &self.0.location
    }

    /// The text that this tree covers.
    pub fn text(&self) -> Cow<'_, str> {
        self.location().text()
    }

    /// The value of a [computed](Self::computed) leaf.
    pub fn value(&self) -> Option<&str> {
        self.0.value.as_deref()
    }

    /// The trees directly inside this one.
    pub fn children(&self) -> &[Self] {
        &self.0.children
    }

    /// The children with this tag.
    pub fn select<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children().iter().filter(move |child| child.tag() == Some(tag))
    }

    /// This tree and all inside it, in the order of the text, each with its depth.
    pub fn walk(&self) -> impl Iterator<Item = (usize, &Self)> {
        let mut pending = vec![(0, self)];
        std::iter::from_fn(move || {
            let (depth, tree) = pending.pop()?;
            pending.extend(tree.children().iter().rev().map(|child| (depth + 1, child)));
            Some((depth, tree))
        })
    }
}

/// One line, such as `[sum [number "1"] "+" [number "2"]]`.
impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut open = 0;
        for (depth, tree) in self.walk() {
            write!(f, "{}{}", "]".repeat(open - depth), if depth > 0 { " " } else { "" })?;
            open = depth + usize::from(tree.tag().is_some());
            match (tree.tag(), tree.value()) {
                (Some(tag), _) => write!(f, "[{tag}")?,
                (_, Some(value)) => f.write_str(value)?,
                _ => write!(f, "{:?}", tree.text())?,
            }
        }
        f.write_str(&"]".repeat(open))
    }
}

/// Trees can be deeper than the native stack.
impl Drop for Node {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.children);
        while let Some(child) = pending.pop() {
            if let Some(mut node) = Rc::into_inner(child.0) {
                pending.append(&mut node.children);
            }
        }
    }
}
