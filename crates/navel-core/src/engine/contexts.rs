//! The contexts that a parse has had, by their numbers.

use rustc_hash::{FxHashMap, FxHashSet};

struct Context<V> {
    number: u32,
    fingerprint: u64,
    /// Where in the text it was made.
    position: u32,
    value: V,
}

pub(super) struct Contexts<V> {
    /// Those that may still be needed, in the order of their numbers.
    all: Vec<Context<V>>,
    /// The latest with each fingerprint, and with each at each position: a fingerprint is shallow,
    /// so the scopes of one nest may all share it.
    latest: FxHashMap<(u64, Option<u32>), u32>,
    made: u32,
}

impl<V> Contexts<V> {
    /// The `first` has the number 0.
    pub fn new(first: Option<V>) -> Self {
        let all = Vec::from_iter(first.map(|value| Context {
            number: 0,
            fingerprint: 0,
            position: 0,
            value,
        }));
        Self { all, latest: FxHashMap::default(), made: 0 }
    }

    fn find(&self, number: u32) -> Option<&Context<V>> {
        let search = || self.all.get(self.all.binary_search_by_key(&number, |it| it.number).ok()?);
        self.all.last().filter(|last| last.number == number).or_else(search)
    }

    pub fn get(&self, number: u32) -> Option<&V> {
        self.find(number).map(|context| &context.value)
    }

    /// The number of `value`, whose fingerprint differs from that of the `present` one by `change`.
    pub fn after(
        &mut self,
        present: u32,
        position: u32,
        value: V,
        change: u64,
        alike: impl Fn(&V, &V) -> bool,
    ) -> u32 {
        let fingerprint = self.find(present).map_or(0, |it| it.fingerprint) ^ change;
        let keys = [(fingerprint, Some(position)), (fingerprint, None)];
        let [here, anywhere] = keys.map(|key| self.latest.get(&key).copied());
        let others = [anywhere.filter(|_| anywhere != here), (fingerprint == 0).then_some(0)];
        let mut known = here.into_iter().chain(others.into_iter().flatten());
        if let Some(known) = known.find(|&it| self.get(it).is_some_and(|it| alike(it, &value))) {
            return known;
        }
        self.made += 1;
        self.all.push(Context { number: self.made, fingerprint, position, value });
        self.latest.extend(keys.map(|key| (key, self.made)));
        self.made
    }

    pub fn keep(&mut self, kept: &FxHashSet<u32>) {
        self.all.retain(|context| kept.contains(&context.number));
        let entries =
            |it: &Context<V>| [Some(it.position), None].map(|at| ((it.fingerprint, at), it.number));
        self.latest = self.all.iter().flat_map(entries).collect();
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.all.iter_mut().map(|context| &mut context.value)
    }

    pub fn size(&self) -> usize {
        size_of_val(&*self.all) + self.latest.capacity() * size_of::<(u64, Option<u32>, u32)>()
    }
}
