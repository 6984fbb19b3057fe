//! Taking the samples and counts of a profile, if the job has one.

use std::time::Instant;

use navel_compiler::ir::SiteId;
use navel_compiler::{Meaning, Primitive};
use navel_runtime::Value;

use super::Interpreter;
use crate::code::PointId;
use crate::profile::{Obstacle, Work};
use crate::traces::{Role, StationId};

const MOST_FRAMES: usize = 200;
const MOST_WORDS: usize = 200;

impl<'h> Interpreter<'_, '_, 'h> {
    /// The first of these sites that the user has written.
    pub(super) fn users_site(&self, sites: impl Iterator<Item = SiteId>) -> SiteId {
        sites.take(MOST_FRAMES).find(|&site| !self.program.is_in_library(site)).unwrap_or_default()
    }

    /// The number of the source that a token or tree is from, and where it starts.
    pub(super) fn start_of(&self, piece: Value<'h>) -> Option<(usize, usize)> {
        let first =
            std::iter::successors(Some(piece), |it| it.as_pair()?.0.settled()).take(8).last()?;
        let slice = first.slice()?;
        Some((slice.source()?, slice.span.start))
    }

    /// For a trace that knows no part of the program: the nearest that the stack holds below it.
    pub(super) fn piece_below(&self, base: usize) -> Option<(usize, usize)> {
        let words = self.stack.words()[..base - 1].iter().rev().take(MOST_WORDS);
        words.filter_map(|word| word.settled()).find_map(|word| self.start_of(word))
    }

    pub(super) fn take_sample(&mut self, work: Work) {
        if let Some(profile) = &self.job.profile {
            let is_running = work == Work::Bytecode && self.parsing.matches.is_empty();
            let spot = is_running.then(|| {
                (
                    self.users_site(self.stack.sites(self.code)),
                    self.piece_of_program().and_then(|it| self.start_of(it)),
                )
            });
            profile.0.borrow_mut().sample(if is_running { work } else { Work::Matching }, spot);
        }
    }

    pub(super) fn measuring<T>(&mut self, work: Work, job: impl FnOnce(&mut Self) -> T) -> T {
        let started = self.job.profile.is_some().then(Instant::now);
        let outcome = job(self);
        if let Some((profile, started)) = self.job.profile.as_ref().zip(started) {
            profile.0.borrow_mut().set_aside(work, started.elapsed());
        }
        outcome
    }

    /// The user's site that is nearest to the last of these points.
    pub(super) fn site_of(&self, points: impl DoubleEndedIterator<Item = PointId>) -> SiteId {
        self.users_site(points.rev().flat_map(|point| self.code.sites(point)))
    }

    /// Notes that a station, which is hot, has led to the interpreter.
    pub(super) fn note_leaving(&self, station: StationId) {
        let (Some(profile), it) = (&self.job.profile, &self.traces.stations[station]) else {
            return;
        };
        let primitive =
            it.shape.frames.last().and_then(|frame| primitive_of(frame.instruction().meaning()));
        let obstacle = match it.role {
            Role::Overrun => Obstacle::Variety,
            Role::Terminus | Role::Stopped => Obstacle::Untraced(primitive),
            _ if it.is_hopeless => Obstacle::Untraced(primitive),
            _ => Obstacle::Budget,
        };
        let site = self.site_of(it.shape.frames.iter().map(|frame| frame.point()));
        let site = Some(site).filter(|it| it.0 != 0).unwrap_or_else(|| {
            self.users_site(self.stack.frames(self.code).flat_map(|it| self.code.sites(it.caller)))
        });
        profile.0.borrow_mut().obstacle(site, obstacle).update(|count| count + 1);
    }
}

fn primitive_of(meaning: Meaning) -> Option<Primitive> {
    match meaning {
        Meaning::Operate(primitive, _)
        | Meaning::Change(primitive, _)
        | Meaning::Row { primitive, .. }
        | Meaning::Test { primitive, .. } => Some(primitive),
        _ => None,
    }
}
