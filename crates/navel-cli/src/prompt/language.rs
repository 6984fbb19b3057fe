//! The prompt of a defined language.

use navel_core::{Failure, Language, Limits, ParseOptions, Response, RunOptions, Source};

use super::reader::{Line, Reader};
use crate::console::Console;
use crate::subject::Opened;

pub fn converse(language: &mut Opened, console: &mut Console) -> Result<u8, Failure> {
    let mut limits = Limits::default();
    // A language in Rust may never look at the flag, and then nothing could stop it.
    limits.interrupt = language.plugin().map(|_| navel_os::catch_interrupts());
    language.limit(limits.clone());
    console.edit_lines_of(language.name());
    if let Some(outcome) = language.run_input(true, &RunOptions::default(), console) {
        return outcome;
    }
    let mut reader = Reader::new(language.name());
    let first = format!("{}> ", language.name());
    let further = format!("{:>width$}", ". ", width = first.chars().count());
    let (mut entry, mut accepted) = (String::new(), String::new());
    for number in 1.. {
        let name = format!("<entry {number}>");
        entry.clear();
        loop {
            console.finish()?;
            reader.offer(|| completions(&mut **language, &(accepted.clone() + &entry)));
            match reader.line(if entry.is_empty() { &first } else { &further }, console) {
                Line::Text(line) if entry.is_empty() && line.trim().is_empty() => continue,
                Line::Text(line) => entry += &(line + "\n"),
                Line::Cancelled => break,
                Line::End if entry.is_empty() => return Ok(0),
                Line::End => {
                    console.report_all(
                        language
                            .check(&Source::new(name, entry), &ParseOptions::default())?
                            .diagnostics,
                    );
                    return Ok(1);
                }
            }
            limits.take_interrupt();
            match language.respond(&Source::new(&name, entry.as_str()), console) {
                Ok(Response::Unfinished) => continue,
                Ok(Response::Exit(status)) => return Ok(status),
                Ok(_) if reader.is_terminal() => accepted += &entry,
                Ok(_) => {}
                Err(failure) => console.report_all(failure.diagnostics),
            }
            reader.remember(&entry);
            break;
        }
    }
    Ok(0)
}

/// The keywords that could come next, and the words that have been used.
fn completions(language: &mut dyn Language, text: &str) -> Vec<String> {
    let next = language.syntax().completions(&Source::new("", text)).unwrap_or_default();
    let used = text.split(|c: char| !c.is_alphanumeric() && c != '_').map(String::from);
    let mut words: Vec<_> = next
        .literals
        .into_iter()
        .chain(used)
        .filter(|word| word.starts_with(char::is_alphabetic))
        .collect();
    words.sort();
    words.dedup();
    words
}
