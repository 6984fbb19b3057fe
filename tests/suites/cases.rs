//! Programs that carry their expected results.

use std::collections::BTreeMap;

use libtest_mimic::{Failed, Trial};
use navel_tests::{Sandbox, files_under, root};
use serde::Deserialize;

/// A case of Navel itself is also run with this many collections forced.
const STRESS: u32 = 500;
const PEERS: [&[&str]; 2] = [&["dash"], &["bash", "--posix"]];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cases {
    /// `navel` stands for `navel eval`.
    language: String,
    case: Vec<Case>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    language: Option<String>,
    /// `run` unless it says otherwise. For `repl`, the program is the input.
    command: Option<String>,
    options: Vec<String>,
    /// Written to the file `program`.
    program: String,
    arguments: Vec<String>,
    input: String,
    files: BTreeMap<String, String>,
    output: String,
    status: i32,
    /// Parts of standard error. If there are none, it must be empty.
    errors: Vec<String>,
    /// For a case of Lox, what `examples/plain-lox` says instead.
    plain_errors: Option<Vec<String>>,
    files_after: BTreeMap<String, String>,
    /// For a case of `sh`, the peers that give another result.
    unlike: Vec<String>,
}

/// If there are `peers`, other shells are tried too, on what is recorded for `sh`.
pub fn trials(has_peers: bool) -> Vec<Trial> {
    let mut trials = Vec::new();
    for path in files_under(&root().join("tests/cases"), ".toml") {
        let text = std::fs::read_to_string(&path).expect("a readable file");
        let cases: Cases =
            toml::from_str(&text).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for case in cases.case {
            let name =
                format!("cases::{}::{}", path.file_stem().unwrap_or_default().display(), case.name);
            let language = case.language.clone().unwrap_or(cases.language.clone());
            if language == "lox" {
                let (case, plain) = (
                    Case {
                        errors: case.plain_errors.clone().unwrap_or(case.errors.clone()),
                        ..case.clone()
                    },
                    root().join("examples/plain-lox").display().to_string(),
                );
                trials.push(Trial::test(name.replace("::lox", "::plain-lox"), move || {
                    case.check_tiers(&plain)
                }));
            }
            let is_script = language == "sh" && case.command.is_none() && case.options.is_empty();
            for peer in PEERS.into_iter().filter(|_| has_peers && is_script) {
                let (case, name) = (case.clone(), format!("peers::{}::{name}", peer[0]));
                trials.push(Trial::test(name, move || case.check_peer(peer)));
            }
            trials.push(Trial::test(name, move || case.check_tiers(&language)));
        }
    }
    trials
}

impl Case {
    fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new(crate::NAVEL);
        sandbox.write("program", &self.program);
        self.files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
        sandbox
    }

    /// Messages are each shell's own, and are not compared.
    fn check_peer(&self, peer: &[&str]) -> Result<(), Failed> {
        let (sandbox, arguments) = (self.sandbox(), self.arguments.iter().map(String::as_str));
        // The sandbox's `PWD` ends in a slash, which dash would keep.
        let start = ["-u", "PWD"].into_iter().chain(peer.iter().copied());
        let words = Vec::from_iter(start.chain(["program"]).chain(arguments));
        let ran = sandbox.run("env", &words, &self.input);
        let is_written = |(name, text): (&String, _)| sandbox.read(name).as_ref() == Some(text);
        let agrees = (ran.status, &ran.output) == (self.status, &self.output)
            && self.files_after.iter().all(is_written);
        match (agrees, self.unlike.iter().any(|name| name == peer[0])) {
            (true, true) => Err("it agrees, but is listed in `unlike`".into()),
            (false, false) => Err(format!("{ran:?}").into()),
            _ => Ok(()),
        }
    }

    fn check_tiers(&self, language: &str) -> Result<(), Failed> {
        self.check(language, None, None)?;
        self.check(language, Some("shaky"), None)?;
        if language == "navel" {
            self.check(language, Some("native"), Some(STRESS))
        } else {
            Ok(())
        }
    }

    fn check(
        &self,
        language: &str,
        tier: Option<&'static str>,
        stress: Option<u32>,
    ) -> Result<(), Failed> {
        let mut sandbox = self.sandbox();
        (sandbox.tier, sandbox.stress) = (tier, stress);
        let command = self.command.as_deref().unwrap_or("run");
        let (command, operands, input): (_, &[&str], _) = match (command, language) {
            ("run", "navel") => ("eval", &["program"], &self.input),
            ("repl", "navel") => ("", &[], &self.program),
            ("repl", _) => (command, &[language], &self.program),
            ("lint" | "generate", _) => (command, &[language], &self.input),
            _ => (command, &[language, "program"], &self.input),
        };
        let mut words = Vec::from_iter(Some(command).filter(|command| !command.is_empty()));
        words.extend(self.options.iter().map(String::as_str).chain(operands.iter().copied()));
        words.extend(
            (!self.arguments.is_empty())
                .then_some("--")
                .into_iter()
                .chain(self.arguments.iter().map(String::as_str)),
        );
        let ran = sandbox.run("navel", &words, input);

        let missing = self.errors.iter().find(|part| !ran.errors.contains(*part));
        let wrong_file =
            self.files_after.iter().find(|(name, text)| sandbox.read(name).as_ref() != Some(text));
        let fault = match (missing, wrong_file) {
            _ if ran.status != self.status => {
                format!("the status is {}, not {}", ran.status, self.status)
            }
            _ if ran.output != self.output => format!("the output should be {:?}", self.output),
            _ if self.errors.is_empty() && !ran.errors.is_empty() => "there are errors".into(),
            (Some(part), _) => format!("the errors lack {part:?}"),
            (_, Some((name, text))) => {
                format!("{name} holds {:?}, not {text:?}", sandbox.read(name))
            }
            _ => return Ok(()),
        };
        Err(format!(
            "{fault} ({tier:?}, stress {stress:?})\noutput: {:?}\n{}",
            ran.output, ran.errors
        )
        .into())
    }
}
