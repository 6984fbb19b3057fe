//! The names of fields.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

/// The interned name of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag(pub u32);

impl Tag {
    /// `error`, which marks the text that a recovery point skipped.
    pub const ERROR: Self = Self(0);
    /// Marks items that have been [packed](super::Trees::pack). No name leads to it.
    pub const PACK: Self = Self(1);
}

/// Clones share their names, so that a grammar, a heap and a compiler agree on them.
#[derive(Clone)]
pub struct Tags(Rc<RefCell<Names>>);

#[derive(Default)]
struct Names {
    tags: FxHashMap<Rc<str>, Tag>,
    names: Vec<Rc<str>>,
}

impl Default for Tags {
    fn default() -> Self {
        let tags = Self(Rc::default());
        tags.tag("error");
        tags.0.borrow_mut().names.push("pack".into());
        tags
    }
}

impl Tags {
    pub fn tag(&self, name: &str) -> Tag {
        let Names { tags, names } = &mut *self.0.borrow_mut();
        tags.get(name).copied().unwrap_or_else(|| {
            let (name, tag) = (Rc::<str>::from(name), Tag(names.len() as u32));
            tags.insert(name.clone(), tag);
            names.push(name);
            tag
        })
    }

    pub fn name(&self, tag: Tag) -> Rc<str> {
        self.0.borrow().names[tag.0 as usize].clone()
    }
}
