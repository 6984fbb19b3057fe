//! New programs from parts of others.

use std::ops::Range;

use navel_core::{Source, Tree};

const MOST_DONORS: usize = 2000;
/// The tries at finding a part with the same tag, before any will do.
const TRIES_FOR_TAG: usize = 6;

struct Part {
    tag: String,
    span: Range<usize>,
    /// How many of the parts that follow it are inside it.
    inner: usize,
}

/// A program with its named parts, outermost first.
struct Stock {
    text: Source,
    parts: Vec<Part>,
}

impl Stock {
    fn of(tree: &Tree) -> Self {
        let (mut parts, mut open) = (Vec::<Part>::new(), Vec::<(usize, usize)>::new());
        for (depth, node) in tree.walk() {
            let Some(tag) = node.tag() else { continue };
            open.retain(|&(outer, _)| outer < depth);
            open.iter().for_each(|&(_, index)| parts[index].inner += 1);
            open.push((depth, parts.len()));
            parts.push(Part { tag: tag.into(), span: node.location().span(), inner: 0 });
        }
        Self { text: tree.location().source().clone(), parts }
    }
}

/// The programs that lend their parts, which need not be valid.
#[derive(Default)]
pub struct Donors(Vec<Stock>);

impl Donors {
    pub fn add(&mut self, tree: &Tree, random: &mut fastrand::Rng) {
        if self.0.len() == MOST_DONORS {
            self.0.swap_remove(random.usize(..MOST_DONORS));
        }
        self.0.push(Stock::of(tree));
    }

    /// A program with one part replaced by another, or put inside another: from `f (g x)` and
    /// `if a then b`, perhaps `f (if g x then b)`. It may well not be valid.
    pub fn graft(&self, tree: &Tree, random: &mut fastrand::Rng) -> Option<Vec<u8>> {
        let stock = &Stock::of(tree);
        let part = random.choice(&stock.parts)?;
        let mut draw = || {
            let donor = random.choice(&self.0).filter(|_| random.u32(..3) > 0).unwrap_or(stock);
            Some((donor, random.usize(..donor.parts.len().max(1))))
        };
        let draws = Vec::from_iter((0..TRIES_FOR_TAG).filter_map(|_| draw()));
        let is_alike = |(donor, index): &&(&Stock, usize)| {
            donor.parts.get(*index).is_some_and(|it| it.tag == part.tag)
        };
        let &(donor, index) = draws.iter().find(is_alike).or(draws.first())?;
        let (scion, lent) = (donor.parts.get(index)?, donor.text.bytes());
        let hole =
            random.choice(&donor.parts[index + 1..][..scion.inner]).filter(|_| random.bool());
        let (own, mut bracketed) = (stock.text.bytes(), |text: &[u8]| match random.u32(..3) {
            0 => [b"(", text, b")"].concat(),
            _ => text.to_vec(),
        });
        let new = match hole {
            Some(hole) => [
                lent.get(scion.span.start..hole.span.start)?,
                &bracketed(&own[part.span.clone()]),
                lent.get(hole.span.end..scion.span.end)?,
            ]
            .concat(),
            None => lent[scion.span.clone()].to_vec(),
        };
        Some([&own[..part.span.start], &bracketed(&new), &own[part.span.end..]].concat())
    }
}
