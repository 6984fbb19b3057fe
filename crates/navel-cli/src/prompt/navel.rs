//! Navel's own prompt, `ok`.

use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;

use navel_core::{Diagnostic, Failure, Limits, Permissions, Source};
use navel_workbench::Decoding;
use navel_workbench::tools::Session;

use super::reader::{Line, Reader};
use crate::console::Console;
use crate::options::misuse;
use crate::save;

const MOST_SHOWN: usize = 500;
const SAVED: &str = "-- Definitions saved from Navel's prompt.\n";
const COMMANDS: [&str; 8] =
    [":show", ":edit", ":list", ":load", ":reload", ":save", ":help", ":quit"];
const HELP: &str = "\
End a definition or an expression with `;`. Tab completes names, and Ctrl-C stops a computation.

:show NAME    print a definition
:edit NAME    change or write a definition in $EDITOR
:list         name what has been defined
:load FILE    run a file, or take in a language's definitions
:reload       load again all that has been loaded
:save FILE    write all the definitions to a file; :save! replaces any file
:quit         leave, as Ctrl-D does";

/// Going on, or leaving with a status.
type Next = Result<ControlFlow<u8>, Failure>;
const GO_ON: Next = Ok(ControlFlow::Continue(()));

struct Prompt<'a> {
    session: Session,
    console: &'a mut Console,
    loaded: Vec<String>,
    /// A definition whose edited text did not run, to be offered again.
    draft: Option<(String, String)>,
}

pub fn converse(console: &mut Console) -> Result<u8, Failure> {
    console.grant(Permissions::ALL, false);
    let mut reader = Reader::new("navel");
    let mut prompt =
        Prompt { session: Session::default(), console, loaded: Vec::new(), draft: None };
    (prompt.session.most_shown, prompt.session.remembers) = (Some(MOST_SHOWN), true);
    let mut limits = Limits::default();
    limits.interrupt = Some(navel_os::catch_interrupts());
    prompt.session.limit(limits.clone());
    if reader.is_terminal() {
        prompt.console.say(concat!(
            "Navel ",
            env!("CARGO_PKG_VERSION"),
            ". Type :help for the commands."
        ))?;
    }
    for number in 1.. {
        prompt.console.finish()?;
        reader.offer(|| [prompt.session.names(), COMMANDS.map(String::from).into()].concat());
        let Some(entry) = read_entry(&mut reader, prompt.console) else { break };
        reader.remember(&entry);
        limits.take_interrupt();
        let next = match entry.trim().strip_prefix(':') {
            Some(command) => prompt.command(command.trim_end_matches(';')),
            None => prompt.run(&Source::new(format!("<entry {number}>"), entry)),
        };
        match next {
            Ok(ControlFlow::Break(status)) => return Ok(status),
            Ok(ControlFlow::Continue(())) => {}
            Err(failure) => prompt.console.report_all(failure.diagnostics),
        }
    }
    Ok(0)
}

fn read_entry(reader: &mut Reader, console: &mut Console) -> Option<String> {
    let mut entry = String::new();
    loop {
        match reader.line(if entry.is_empty() { "ok " } else { ".. " }, console) {
            Line::Text(line) => entry += &(line + "\n"),
            Line::Cancelled => entry.clear(),
            Line::End => return Some(entry).filter(|unfinished| !unfinished.is_empty()),
        }
        if entry.trim().is_empty() {
            entry.clear();
        } else if entry.trim_start().starts_with(':') || navel_syntax::is_complete(&entry) {
            return Some(entry);
        }
    }
}

impl Prompt<'_> {
    fn run(&mut self, source: &Source) -> Next {
        Ok(self
            .session
            .run(source, self.console)?
            .map_or(ControlFlow::Continue(()), ControlFlow::Break))
    }

    fn command(&mut self, line: &str) -> Next {
        let (command, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (command, argument.trim().trim_matches('"')) {
            ("quit" | "q", _) => return Ok(ControlFlow::Break(0)),
            ("help", _) => self.console.say(HELP)?,
            ("list", _) => self.console.say(&self.session.own_names().join(" "))?,
            ("reload", _) if self.loaded.is_empty() => {
                return Err(misuse("nothing has been loaded"));
            }
            ("reload", _) => {
                self.loaded.clone().iter().try_for_each(|path| self.load(path).map(drop))?
            }
            ("show" | "edit", "") => return Err(misuse(format!("`:{command}` needs a name"))),
            ("load" | "save" | "save!", "") => {
                return Err(misuse(format!("`:{command}` needs a file")));
            }
            ("show", name) => self.show(name)?,
            ("edit", name) => return self.edit(name),
            ("load", path) => return self.load(path),
            ("save" | "save!", path) => self.save(Path::new(path), command == "save!")?,
            _ => {
                let unknown = Diagnostic::error(format!("there is no command `:{command}`"))
                    .with_help(":help lists them");
                return Err(Failure::unusable(
                    unknown.suggesting(&format!(":{command}"), COMMANDS),
                ));
            }
        }
        GO_ON
    }

    fn show(&mut self, name: &str) -> Result<(), Failure> {
        let names = self.session.names();
        match self
            .session
            .definition(name)
            .and_then(|text| navel_syntax::parse(&Source::new("", text)).ok())
        {
            Some(items) => {
                items.iter().try_for_each(|item| self.console.say(&navel_syntax::print_item(item)))
            }
            None if names.iter().any(|known| known == name) => {
                self.console.say(&format!("-- `{name}` is built in"))
            }
            None => Err(Failure::unusable(
                Diagnostic::error(format!("`{name}` is not defined")).suggesting(name, names),
            )),
        }
    }

    fn edit(&mut self, name: &str) -> Next {
        let draft = self.draft.take_if(|(other, _)| other == name).map(|(_, text)| text);
        let written = self.session.definition(name).map(|text| text + "\n");
        let before = draft.clone().or(written).unwrap_or(format!("def {name} = ();\n"));
        self.draft = draft.map(|text| (name.into(), text)).or(self.draft.take());
        let after = run_editor(&before)?;
        if after.bytes() == before.as_bytes() && self.draft.is_none() {
            return GO_ON;
        }
        let outcome = self.run(&Source::new(format!("<edited {name}>"), after.bytes()));
        self.draft =
            outcome.is_err().then(|| (name.into(), String::from_utf8_lossy(after.bytes()).into()));
        outcome.map_err(|mut failure| {
            failure.diagnostics.iter_mut().for_each(|error| {
                error.notes.push(format!("`:edit {name}` opens this text again"))
            });
            failure
        })
    }

    fn load(&mut self, path: &str) -> Next {
        let source = match Path::new(path).is_file() || path.ends_with(".nv") {
            true => Decoding::default().read(path)?,
            false => Source::new(
                "<load>",
                format!("include {};", navel_core::engine::display::quote_text(path.as_bytes())),
            ),
        };
        let outcome = self.run(&source);
        if !self.loaded.iter().any(|other| other == path)
            && (outcome.is_ok() || Path::new(path).exists())
        {
            self.loaded.push(path.into());
        }
        outcome
    }

    fn save(&mut self, path: &Path, replace_any: bool) -> Result<(), Failure> {
        if !replace_any
            && path.is_file()
            && std::fs::read(path)
                .is_ok_and(|old| !old.is_empty() && !old.starts_with(SAVED.as_bytes()))
        {
            let error = Diagnostic::error(format!(
                "`{}` exists, and was not saved from this prompt",
                path.display()
            ));
            return Err(Failure::unusable(error.with_help("`:save!` replaces it")));
        }
        self.console.finish()?;
        save::replace(path, format!("{SAVED}\n{}", self.session.script()).as_bytes(), false)
    }
}

fn run_editor(text: &str) -> Result<Source, Failure> {
    let editor = ["EDITOR", "VISUAL"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.trim().is_empty()));
    let words = shell_words::split(editor.as_deref().unwrap_or("vi")).unwrap_or_default();
    let (program, arguments) = words.split_first().ok_or(misuse("$EDITOR is not a command"))?;
    let edit = || {
        let file =
            tempfile::Builder::new().prefix("navel-").suffix(".nv").tempfile()?.into_temp_path();
        std::fs::write(&file, text)?;
        Command::new(program).args(arguments).arg(&file).status().map(|status| (file, status))
    };
    match edit() {
        Ok((file, status)) if status.success() => Decoding::default().read(&file),
        Ok(_) => Err(misuse(format!("`{program}` failed, so nothing is changed"))),
        Err(error) => Err(misuse(format!("cannot run the editor `{program}`: {error}"))),
    }
}
