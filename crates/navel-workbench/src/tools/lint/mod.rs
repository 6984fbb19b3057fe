//! Faults in a definition that can be found without running it.

mod arms;
mod calls;
mod delays;
mod effects;
mod globals;
mod layout;
mod names;
mod operators;
mod patterns;
mod rules;

use std::time::Duration;

use navel_core::{Diagnostic, Failure, Limits, Syntax};

pub(super) use names::undefined;

use super::study::Studied;
use crate::PluginBuilder;
use crate::package::Package;

/// Linting evaluates the definition's constants, which might never end.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) fn patient_builder() -> PluginBuilder {
    let mut limits = Limits::default();
    limits.time = Some(PATIENCE);
    PluginBuilder::default().limits(limits)
}

/// The faults in a language's own files, in order.
pub fn lint(package: Package) -> Result<Vec<Diagnostic>, Failure> {
    let mut plugin = patient_builder().unpack(package)?;
    let (files, mut outline) = (plugin.study(), plugin.outline()?);
    let mut found = names::undefined(&plugin.vm, &files);
    found.extend(names::unused(&files));
    found.extend(calls::unfinished(&plugin.vm, &files));
    let library = Studied::library(&plugin.vm);
    let globals = globals::Globals::new(&plugin.vm, files.iter().chain(&library));
    found.extend(names::ambiguous(&globals));
    found.extend(delays::faults(&globals));
    found.extend(patterns::faults(&globals));
    found.extend(operators::splitting_names(&globals));
    found.extend(layout::skipped_items(&outline));
    found.extend(rules::faults(&mut outline));
    found.extend(arms::faults(&plugin.vm, &files, &outline));
    Ok(tidied(found, &files))
}

fn tidied(mut found: Vec<Diagnostic>, files: &[Studied]) -> Vec<Diagnostic> {
    let order = |diagnostic: &Diagnostic| {
        let place = diagnostic.location.as_ref()?;
        let file =
            files.iter().position(|file| file.is_own && file.file.source == *place.source())?;
        Some((file, place.span().start, diagnostic.message.clone()))
    };
    found.retain(|diagnostic| order(diagnostic).is_some());
    found.sort_by_cached_key(order);
    found.dedup_by_key(|diagnostic| order(diagnostic));
    found
}
