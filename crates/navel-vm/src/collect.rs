//! The roots of a collection, and how much may be allocated before the next one.

use std::rc::Rc;

use crate::Vm;

const LEAST_STRESS_COST: usize = 128 << 10;

impl Vm {
    /// Frees what cannot be reached from the stack below `top` or from the VM's tables. Gives
    /// the bytes that it is known to take to go on.
    pub(crate) fn collect(&mut self, top: usize) -> usize {
        // Only a full collection frees rules.
        let mut collector = self.heap.collector(self.has_many_new_rules());
        self.handles.retain(|handle| Rc::strong_count(handle) > 1);
        for handle in &self.handles {
            let mut value = handle.get();
            collector.keep(&mut value);
            handle.set(value);
        }
        let stack = self.stack.cut_to(top, self.program.largest_frame);
        stack.iter_mut().chain(&mut self.globals.values).for_each(|root| collector.keep(root));
        for &index in &self.program.literals {
            collector.keep(&mut self.program.constants[index as usize]);
        }
        let mut rules = self.made_outside.kept.clone();
        for active in self.matches.iter_mut().chain(&mut self.finished) {
            active.trace(&mut rules, |root| collector.keep(root));
        }
        let is_full = collector.is_full;
        if is_full {
            // Values hold rules and rules hold values, so each is followed until neither grows.
            loop {
                self.grammar.mark(rules, |root| collector.keep(root));
                collector.follow();
                rules = std::mem::take(&mut collector.rules);
                if rules.is_empty() {
                    break;
                }
            }
            self.grammar.sweep();
            self.budget.rules_at_collection = self.grammar.size();
        } else {
            self.grammar.values_mut().for_each(|root| collector.keep(root));
            collector.follow();
        }
        self.program.constants.iter_mut().for_each(|constant| collector.update_weak(constant));

        // A full collection needs room for the heap and for a copy of what is alive in it.
        let (live, outside) = (collector.live_bytes(), self.bytes_outside_heap(top));
        self.heap.finish(collector, outside, self.budget.memory().saturating_sub(outside) / 2);
        self.heap.stress =
            self.heap.stress.saturating_sub(1 + (live + outside) / LEAST_STRESS_COST);
        self.budget.matches_at_collection = self.matches.len();
        if is_full { 2 * live + outside } else { outside }
    }

    /// Rules that are built while a program runs count towards the next collection.
    pub(crate) fn has_many_new_rules(&self) -> bool {
        self.grammar.size() > 2 * self.budget.rules_at_collection + self.heap.size()
    }

    fn bytes_outside_heap(&self, top: usize) -> usize {
        let matches = self.matches.iter().map(|active| active.size()).sum::<usize>();
        top * size_of::<u64>() + self.grammar.size() + matches
    }
}
