//! The counters that a trace has if the job is being profiled.

use navel_compiler::Primitive;
use navel_native::Binary;

use super::Recorder;
use super::landmarks::is_program;
use crate::profile::Obstacle;

/// About how many operations the call of a primitive takes as long as.
const COST_OF_PRIMITIVE: usize = 100;

impl Recorder<'_, '_, '_, '_> {
    fn add_to(&mut self, counter: *mut u64, amount: usize) {
        let address = self.trace.word(counter as usize);
        let old = self.trace.load(address, 0);
        let new = self.trace.with(Binary::Add, old, amount as i64);
        self.trace.store(address, 0, new);
    }

    /// Counts so many operations for the place that the frames are at.
    pub(super) fn count_operations(&mut self, count: usize) {
        let Some(profile) = self.vm.job.profile.clone().filter(|_| count > 0) else { return };
        let held = self.frames.iter().rev().flat_map(|frame| {
            frame
                .registers
                .iter()
                .take(frame.body.as_ref().map_or(0, |body| body.arity.into()))
                .flatten()
        });
        let piece = held
            .filter(|&&sym| self[sym].is_constant && is_program(self[sym].value))
            .find_map(|&sym| self.vm.start_of(self[sym].value));
        let piece = piece.or_else(|| self.vm.piece_below(self.frames[0].base));
        let site = self.vm.site_of(self.frames.iter().map(|frame| frame.point()));
        let counter = profile.0.borrow_mut().operations((site, piece)).as_ptr();
        self.add_to(counter, count);
    }

    pub(super) fn note_obstacle(&mut self, primitive: Primitive) {
        let Some(profile) = self.vm.job.profile.clone() else { return };
        let site = self.vm.site_of(self.frames.iter().map(|frame| frame.point()));
        let counter = profile.0.borrow_mut().obstacle(site, Obstacle::Call(primitive)).as_ptr();
        self.add_to(counter, 1);
        self.count_operations(COST_OF_PRIMITIVE);
    }
}
