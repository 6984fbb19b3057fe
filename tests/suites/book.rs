//! Runs the examples of the book and the README, in order, in one folder for each page.
//!
//! - A `navel` block is given to `navel eval`; its `-->` comments are the lines of its output.
//! - A block marked `file=NAME` is written to that file, and one marked `file+=NAME` is added to it.
//! - A `console` block holds `$ commands` and what they print, where `...` stands for any lines.

use libtest_mimic::{Failed, Trial};
use navel_tests::{Sandbox, files_under, root};

pub fn trials() -> Vec<Trial> {
    let pages =
        files_under(&root().join("book/src"), ".md").into_iter().chain([root().join("README.md")]);
    let trial = |path: std::path::PathBuf| {
        let name = format!("book::{}", path.strip_prefix(root()).unwrap_or(&path).display());
        Trial::test(name, move || run_page(&std::fs::read_to_string(path)?))
    };
    pages.map(trial).collect()
}

fn run_page(page: &str) -> Result<(), Failed> {
    let (sandbox, mut lines) = (Sandbox::new(crate::NAVEL), page.lines());
    while let Some(heading) = lines.find_map(|line| line.strip_prefix("```")) {
        let block: String = lines
            .by_ref()
            .take_while(|line| *line != "```")
            .map(|line| format!("{line}\n"))
            .collect();
        let (language, marks) = heading.split_once(' ').unwrap_or((heading, ""));
        if let Some(name) = marks.strip_prefix("file=") {
            sandbox.write(name, block);
        } else if let Some(name) = marks.strip_prefix("file+=") {
            sandbox.write(name, sandbox.read(name).unwrap_or_default() + &block);
        } else if language == "console" {
            run_commands(&sandbox, &block)?;
        } else if language == "navel" && !block.contains("{{#include") {
            let expected: Vec<&str> =
                block.lines().filter_map(|line| Some(line.split_once("--> ")?.1)).collect();
            compare(
                &block,
                &expected,
                &sandbox.write("example.nv", &block).shell("navel eval example.nv").output,
            )?;
        }
    }
    Ok(())
}

fn run_commands(sandbox: &Sandbox, block: &str) -> Result<(), Failed> {
    for session in format!("\n{block}").split("\n$ ").skip(1) {
        let mut lines = session.lines();
        let command = lines.next().unwrap_or("");
        compare(command, &lines.collect::<Vec<_>>(), &sandbox.shell(command).output)?;
    }
    Ok(())
}

fn compare(example: &str, expected: &[&str], actual: &str) -> Result<(), Failed> {
    let lines: Vec<&str> = actual.lines().collect();
    if fits(expected, &lines) {
        Ok(())
    } else {
        Err(format!("{example}\nshould print\n{}\nbut printed\n{actual}", expected.join("\n"))
            .into())
    }
}

fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match (expected, actual) {
        (["...", rest @ ..], _) => (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..])),
        ([wanted, rest @ ..], [line, others @ ..]) => {
            wanted.trim_end() == line.trim_end() && fits(rest, others)
        }
        _ => expected.iter().chain(actual).all(|line| line.trim().is_empty()),
    }
}
