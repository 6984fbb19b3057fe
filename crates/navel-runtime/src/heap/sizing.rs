//! How much may be allocated before the next collection. All sizes are in words.
//!
//! A collection costs about what is alive, so the room that follows it is in proportion to that.
//! For a program that builds a large tree and then runs it:
//!
//! | alive | after a full collection | because |
//! |---|---|---|
//! | 100 KiB | 512 KiB more in the same block | the least share, which stays in the cache |
//! | 1 MiB | 4 MiB more in the same block | four times what is alive |
//! | 5 MiB | an 8 MiB nursery; full again at 3 × 5 + 8 MiB | too much to copy every time |
//! | 24 MiB, of 25 | full again at 8 × 24 + 8 MiB | little was freed, so it is still growing |
//! | 60 MiB, of 200 | full again at 3 × 60 + 8 MiB | it has stopped |
//!
//! Near the memory limit the next full collection comes sooner, but not before the heap has grown
//! by a quarter, or the last megabytes would take a collection each.

use crate::layout::WORD;

pub const LEAST_SHARE: usize = (512 << 10) / WORD;
/// Less than this is cheaper to copy every time than to keep track of.
pub const LEAST_OLD: usize = (4 << 20) / WORD;
const LEAST_NURSERY: usize = (8 << 20) / WORD;
const GROWTH: usize = 3;
const FAST_GROWTH: usize = 8;

/// The block that a full collection of a heap of `words` copies to, and that then has room to grow.
pub fn destination(words: usize) -> usize {
    (if words < LEAST_OLD { GROWTH } else { FAST_GROWTH }) * words + LEAST_NURSERY
}

/// The share of a heap that has one generation. `roots` is what is looked at outside the heap.
pub fn share(live: usize, bulk: usize, roots: usize) -> usize {
    (4 * live + bulk / 8 + roots).max(LEAST_SHARE)
}

/// The share of a heap that has two, and should stay within `most`.
pub fn nursery(roots: usize, most: usize) -> usize {
    roots.max(LEAST_NURSERY).min(most / 4)
}

/// The size that the old generation may reach, now that `live` words of `before` have survived.
/// `raw` of those are bytes, which cost too little to copy to be worth more room.
pub fn old_limit(live: usize, raw: usize, before: usize, most: usize) -> usize {
    let growth = if 10 * live > 9 * before && before > 0 { FAST_GROWTH } else { GROWTH };
    (growth * (live - raw) + GROWTH * raw).min(most).max(live + live / 4)
}
