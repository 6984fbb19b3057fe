//! Global names. Each namespace has its own slot for every name that it mentions; a slot that the
//! namespace does not define is filled, when first needed, from an import or the prelude.

use std::rc::Rc;

use navel_runtime::Value;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Namespace(pub u32);

impl Namespace {
    pub const PRELUDE: Self = Self(0);
    pub const MAIN: Self = Self(1);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    Borrowed,
    Private,
    Public,
}

struct Global {
    name: Rc<str>,
    namespace: Namespace,
    ownership: Ownership,
    /// Code or a link has its value built in.
    assumed: bool,
}

#[derive(Default)]
struct Names {
    slots: FxHashMap<Rc<str>, u32>,
    imports: Vec<Namespace>,
}

pub struct Globals<'h> {
    /// Unset, a value, or the thunk of a definition.
    pub values: Vec<Value<'h>>,
    globals: Vec<Global>,
    namespaces: Vec<Names>,
    /// A value that was assumed has changed.
    pub stale: bool,
}

impl Default for Globals<'_> {
    fn default() -> Self {
        let namespaces = vec![Names::default(), Names::default()];
        Self { values: Vec::new(), globals: Vec::new(), namespaces, stale: false }
    }
}

impl<'h> Globals<'h> {
    pub fn add_namespace(&mut self) -> Namespace {
        self.namespaces.push(Names::default());
        Namespace(self.namespaces.len() as u32 - 1)
    }

    fn names(&self, namespace: Namespace) -> &Names {
        &self.namespaces[namespace.0 as usize]
    }

    pub fn slot(&mut self, namespace: Namespace, name: &str) -> u32 {
        if let Some(&slot) = self.names(namespace).slots.get(name) {
            return slot;
        }
        let name = Rc::<str>::from(name);
        let slot = self.add(namespace, name.clone(), Ownership::Borrowed);
        self.namespaces[namespace.0 as usize].slots.insert(name, slot);
        slot
    }

    /// A slot that no name leads to; `name` is for messages.
    pub fn add_nameless(&mut self, name: &str) -> u32 {
        self.add(Namespace::PRELUDE, name.into(), Ownership::Private)
    }

    fn add(&mut self, namespace: Namespace, name: Rc<str>, ownership: Ownership) -> u32 {
        self.globals.push(Global { name, namespace, ownership, assumed: false });
        self.values.push(Value::UNSET);
        self.values.len() as u32 - 1
    }

    pub fn name(&self, slot: u32) -> &str {
        &self.globals[slot as usize].name
    }

    fn ownership(&self, namespace: Namespace, name: &str) -> Option<(u32, Ownership)> {
        let slot = *self.names(namespace).slots.get(name)?;
        Some((slot, self.globals[slot as usize].ownership))
    }

    pub fn defines(&self, namespace: Namespace, name: &str) -> bool {
        self.ownership(namespace, name).is_some_and(|(_, owned)| owned != Ownership::Borrowed)
    }

    pub fn define(&mut self, slot: u32, value: Value<'h>, ownership: Ownership) {
        let global = &mut self.globals[slot as usize];
        self.stale |= std::mem::take(&mut global.assumed);
        global.ownership = ownership;
        self.values[slot as usize] = value;
    }

    pub fn import(&mut self, namespace: Namespace, module: Namespace) {
        let names = &mut self.namespaces[namespace.0 as usize];
        names.imports.push(module);
        for slot in names.slots.values().copied().collect::<Vec<_>>() {
            if self.globals[slot as usize].ownership == Ownership::Borrowed {
                self.define(slot, Value::UNSET, Ownership::Borrowed);
            }
        }
    }

    /// The namespaces whose public names `namespace` sees, nearest first.
    pub fn lenders(&self, namespace: Namespace) -> impl Iterator<Item = Namespace> {
        self.names(namespace).imports.iter().rev().copied().chain([Namespace::PRELUDE])
    }

    fn lent(&self, namespace: Namespace, name: &str) -> Option<Value<'h>> {
        let mut offers = self.lenders(namespace).filter_map(|other| self.ownership(other, name));
        offers
            .find(|(_, ownership)| *ownership == Ownership::Public)
            .map(|(slot, _)| self.values[slot as usize])
    }

    /// What a name stands for in a namespace, which may be a thunk.
    pub fn peek(&self, namespace: Namespace, name: &str) -> Option<Value<'h>> {
        let own =
            self.ownership(namespace, name).filter(|(_, owned)| *owned != Ownership::Borrowed);
        own.map(|(slot, _)| self.values[slot as usize]).or_else(|| self.lent(namespace, name))
    }

    /// The content of a slot, which may be unset or a thunk.
    pub fn resolve(&mut self, slot: u32) -> Value<'h> {
        let Global { ref name, namespace, ownership, .. } = self.globals[slot as usize];
        if self.values[slot as usize] == Value::UNSET && ownership == Ownership::Borrowed {
            self.values[slot as usize] = self.lent(namespace, name).unwrap_or(Value::UNSET);
        }
        let value = &mut self.values[slot as usize];
        *value = value.settled().unwrap_or(*value);
        *value
    }

    /// The value of a slot if it has one yet, for code or a link that will rely on it.
    pub fn assume(&mut self, slot: u32) -> Option<Value<'h>> {
        let value = self.resolve(slot).settled().filter(|value| *value != Value::UNSET)?;
        self.globals[slot as usize].assumed = true;
        Some(value)
    }

    /// A function of the prelude, private or not.
    pub fn prelude(&self, name: &str) -> Value<'h> {
        let slot = self.names(Namespace::PRELUDE).slots.get(name);
        slot.map_or(Value::UNSET, |&slot| self.values[slot as usize])
    }

    /// The names that have a meaning in `namespace`.
    pub fn visible(&self, namespace: Namespace) -> Vec<Rc<str>> {
        let owned = |other: Namespace| {
            let globals =
                self.names(other).slots.values().map(|&slot| &self.globals[slot as usize]);
            globals.filter(move |global| match global.ownership {
                Ownership::Private => other == namespace,
                ownership => ownership == Ownership::Public,
            })
        };
        let all = [namespace].into_iter().chain(self.lenders(namespace)).flat_map(owned);
        let mut names: Vec<_> = all.map(|global| global.name.clone()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// The names that could have been meant by the one in `slot`.
    pub fn visible_from(&self, slot: u32) -> Vec<Rc<str>> {
        self.visible(self.globals[slot as usize].namespace)
    }
}
