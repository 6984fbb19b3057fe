//! `sh` as the shell of a project that Autoconf, Automake and Libtool have made.

use navel_tests::Sandbox;

use crate::measure::{Cost, best_of};

/// `config.log` and `config.status` hold line numbers, of which dash has none to give.
const WRITTEN: [&str; 4] = ["Makefile", "config.h", "libtool", "libgreet.la"];

/// Checks that the project builds as it does under dash. Gives what `configure` costs, and under bash.
pub fn costs(sandbox: &Sandbox) -> [Cost; 2] {
    sandbox.shell("navel build sh --own-options --out navel-sh && autoreconf -i project").success();
    let ours = sandbox.path("navel-sh").display().to_string();
    let [built, expected] = [&ours, "dash"].map(|shell| {
        let ran = sandbox.run("dash", &["configure.sh", shell, "all"], "");
        assert_eq!(ran.errors, "", "{shell} must have nothing to complain of");
        (ran.success(), WRITTEN.map(|name| sandbox.read(&format!("build/{name}")).expect(name)))
    });
    assert!(built == expected, "the project must come out as it does under dash");
    best_of(3, sandbox, [&format!("dash configure.sh {ours}"), "dash configure.sh bash"])
}
