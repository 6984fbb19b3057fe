//! The roots of a collection, and how much may be allocated before the next one.

use std::rc::Rc;

use crate::Vm;

const LEAST_STRESS_COST: usize = 128 << 10;

impl Vm {
    /// Frees all that cannot be reached from the stack below `top` or from the VM's tables.
    /// Returns the bytes that are still in use.
    pub(crate) fn collect(&mut self, top: usize) -> usize {
        let outside = self.bytes_outside_heap(top);
        let mut collector = self.heap.collector(2 * self.heap.size() + outside);
        self.handles.retain(|handle| Rc::strong_count(handle) > 1);
        for handle in &self.handles {
            let mut value = handle.get();
            collector.keep(&mut value);
            handle.set(value);
        }
        let stack = self.stack.cut_to(top, self.program.largest_frame);
        stack.iter_mut().chain(&mut self.globals.values).for_each(|root| collector.keep(root));
        for &index in &self.program.literals {
            // A copy, as the pass over all the constants below must find the old address.
            collector.keep(&mut { self.program.constants[index as usize] });
        }
        let mut rules = self.made_outside.kept.clone();
        for active in self.matches.iter_mut().chain(&mut self.finished) {
            active.trace(&mut rules, |root| collector.keep(root));
        }
        // Values hold rules and rules hold values, so each side is followed until neither grows.
        loop {
            self.grammar.mark(rules, |root| collector.keep(root));
            collector.follow();
            rules = std::mem::take(&mut collector.rules);
            if rules.is_empty() {
                break;
            }
        }
        self.grammar.sweep();
        self.program.constants.iter_mut().for_each(|constant| collector.update_weak(constant));

        let (live, outside) = (collector.live_bytes(), self.bytes_outside_heap(top));
        // The next collection needs room for the heap and for a copy of what is alive in it.
        let room = (self.budget.memory().saturating_sub(outside) / 2).saturating_sub(live);
        self.heap.finish(collector, (2 * live + outside).min(room).max(live / 4));
        self.heap.stress =
            self.heap.stress.saturating_sub(1 + (live + outside) / LEAST_STRESS_COST);
        self.budget.rules_at_collection = self.grammar.size();
        2 * live + outside
    }

    fn bytes_outside_heap(&self, top: usize) -> usize {
        let matches = self.matches.iter().map(|active| active.size()).sum::<usize>();
        top * size_of::<u64>() + self.grammar.size() + matches
    }
}
