//! Reads entries: with editing, history and completion at a terminal, and plainly from a pipe.

use std::io::IsTerminal;
use std::path::PathBuf;

use navel_core::Host;
use navel_core::engine::display;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Behavior, CompletionType, Config, Context, Editor, Helper, Highlighter, Hinter, Validator,
};

use crate::console::Console;

const LONGEST_HISTORY: usize = 2000;

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

#[derive(Default, Helper, Highlighter, Hinter, Validator)]
struct Words {
    words: Vec<String>,
    files: FilenameCompleter,
    /// Every word is taken for the name of a file.
    are_files: bool,
}

impl Completer for Words {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        context: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let names_file =
            line.starts_with(":load ") || line.starts_with(":save") && line.contains(' ');
        if self.are_files || names_file {
            return self.files.complete(line, position, context);
        }
        let before = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        let start = if before == ":" { 0 } else { before.len() };
        let fitting = self.words.iter().filter(|word| word.starts_with(&line[start..position]));
        Ok((
            start,
            fitting.map(|word| Pair { display: word.clone(), replacement: word.clone() }).collect(),
        ))
    }
}

pub struct Reader {
    editor: Option<Editor<Words, FileHistory>>,
    history: Option<PathBuf>,
}

impl Reader {
    /// A reader whose history is kept under `name`.
    pub fn new(name: &str) -> Self {
        Self::with(name, Behavior::Stdio)
    }

    /// One for a shell, which completes the names of files, and may have redirected its output.
    pub fn of_commands(name: &str) -> Self {
        let mut reader = Self::with(name, Behavior::PreferTerm);
        if let Some(editor) = &mut reader.editor {
            editor.set_helper(Some(Words { are_files: true, ..Words::default() }));
        }
        reader
    }

    fn with(name: &str, behavior: Behavior) -> Self {
        let config = Config::builder()
            .behavior(behavior)
            .completion_type(CompletionType::List)
            .max_history_size(LONGEST_HISTORY);
        let editor = config.and_then(|config| Editor::with_config(config.build()));
        let mut editor = editor.ok().filter(|_| std::io::stdin().is_terminal());
        let state = std::env::var_os("XDG_STATE_HOME")
            .map(PathBuf::from)
            .or(std::env::home_dir().map(|home| home.join(".local/state")));
        let file = format!("navel/{}.history", name.replace(|c: char| !c.is_alphanumeric(), "-"));
        let history = state.map(|folder| folder.join(file));
        if let Some((editor, history)) = editor.as_mut().zip(history.as_ref()) {
            editor.load_history(history).ok();
        }
        Self { editor, history }
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// Sets what Tab completes.
    pub fn offer(&mut self, words: impl FnOnce() -> Vec<String>) {
        if let Some(editor) = &mut self.editor {
            let words = words().into_iter().map(display::line).collect();
            editor.set_helper(Some(Words { words, ..Words::default() }));
        }
    }

    pub fn line(&mut self, prompt: &str, console: &mut Console) -> Line {
        self.edited(&display::line(prompt)).unwrap_or_else(|| plain_line(console))
    }

    /// `None` if there is no terminal.
    pub fn edited(&mut self, prompt: &str) -> Option<Line> {
        Some(match self.editor.as_mut()?.readline(prompt) {
            Ok(line) => Line::Text(line),
            Err(ReadlineError::Interrupted) => Line::Cancelled,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                Line::Cancelled
            }
            Err(_) => Line::End,
        })
    }

    /// Adds a whole entry to the history. The prompt works without a place to keep that.
    pub fn remember(&mut self, entry: &str) {
        if let Some(editor) = &mut self.editor {
            editor.add_history_entry(entry.trim_end()).ok();
            if let Some(history) = &self.history {
                history.parent().map(std::fs::create_dir_all);
                editor.append_history(history).ok();
            }
        }
    }
}

/// Read through the host, which leaves what follows for the programs that read after it.
fn plain_line(console: &mut Console) -> Line {
    let mut bytes = Vec::new();
    while !bytes.ends_with(b"\n") {
        match console.read_byte() {
            Ok(Some(byte)) => bytes.push(byte),
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            _ if bytes.is_empty() => return Line::End,
            _ => break,
        }
    }
    let text = String::from_utf8_lossy(&bytes);
    Line::Text(
        text.trim_end_matches(['\r', '\n']).trim_start_matches('\u{feff}').replace('\r', "\n"),
    )
}
