//! The rules that braces have made, so that the same braces can give the same rule again.

use navel_core::engine::RuleId;
use rustc_hash::FxHashMap;

/// Rules by their braces and ingredients.
#[derive(Default)]
pub struct MadeRules {
    by_key: FxHashMap<Vec<u8>, RuleId>,
    /// Those rules and their ingredients, whose numbers must not be used again.
    pub kept: Vec<RuleId>,
}

impl MadeRules {
    pub fn get(&self, key: &[u8]) -> Option<RuleId> {
        self.by_key.get(key).copied()
    }

    pub fn add(&mut self, key: Vec<u8>, rule: RuleId, ingredients: Vec<RuleId>) {
        self.by_key.insert(key, rule);
        self.kept.extend(ingredients.into_iter().chain([rule]));
    }

    pub fn count(&self) -> usize {
        self.kept.len()
    }
}
