//! Numbers for objects, which move. Few are ever asked for, so they are kept outside the objects.

use rustc_hash::FxHashMap;

type Address = *mut u64;

#[derive(Default)]
pub struct Identities {
    /// Apart, so that a partial collection need not look at the old ones.
    young: FxHashMap<Address, u64>,
    old: FxHashMap<Address, u64>,
    given: u64,
}

impl Identities {
    pub fn of(&mut self, object: Address, is_old: bool) -> u64 {
        let known = if is_old { &mut self.old } else { &mut self.young };
        *known.entry(object).or_insert_with(|| {
            self.given += 1;
            self.given
        })
    }

    /// Follows the objects that have survived, which are old from now on or else young again.
    pub fn follow(
        &mut self,
        is_full: bool,
        are_old: bool,
        moved: impl Fn(Address) -> Option<Address>,
    ) {
        let old = if is_full { std::mem::take(&mut self.old) } else { FxHashMap::default() };
        let all = std::mem::take(&mut self.young).into_iter().chain(old);
        let survivors = all.filter_map(|(object, number)| Some((moved(object)?, number)));
        if are_old { &mut self.old } else { &mut self.young }.extend(survivors);
    }
}
