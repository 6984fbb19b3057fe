//! The tests that are data: `cases/*.toml`, each language's examples, and the book's.

mod book;
mod cases;

use libtest_mimic::{Arguments, Failed, Trial};
use navel_tests::{Sandbox, files_under, root};

const NAVEL: &str = env!("CARGO_BIN_EXE_navel-under-test");

/// Each language is lint-clean and passes its examples, also with the collector under stress.
fn languages() -> Vec<Trial> {
    let manifests = ["languages", "examples"]
        .into_iter()
        .flat_map(|folder| files_under(&root().join(folder), "language.toml"));
    let trials =
        manifests.filter_map(|manifest| Some(manifest.parent()?.to_owned())).flat_map(|folder| {
            [("lint", "lint", None), ("test", "test", None), ("stress", "test", Some(2000))].map(
                |(name, command, stress)| {
                    let (folder, language) = (
                        folder.clone(),
                        folder.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                    );
                    Trial::test(format!("languages::{language}::{name}"), move || {
                        let mut sandbox = Sandbox::new(NAVEL);
                        (sandbox.stress, sandbox.tier) = (stress, stress.and(Some("native")));
                        let ran = sandbox.navel(&[command, &folder.to_string_lossy()]);
                        if ran.status == 0 && ran.errors.is_empty() {
                            Ok(())
                        } else {
                            Err(Failed::from(ran.output + &ran.errors))
                        }
                    })
                },
            )
        });
    trials.collect()
}

fn main() {
    let arguments = Arguments::from_args();
    let has_peers = arguments.filter.as_ref().is_some_and(|filter| filter.starts_with("peers::"));
    let trials = languages().into_iter().chain(book::trials()).chain(cases::trials(has_peers));
    libtest_mimic::run(&arguments, trials.collect()).exit();
}
