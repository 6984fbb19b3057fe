//! Draws diagnostics for a terminal.

use std::io::IsTerminal;
use std::ops::Range;

use ariadne::{Color, Config, Fmt, Label, Report, ReportKind};
use navel_core::engine::{display, text};
use navel_core::{Diagnostic, Location};

/// How much of a long line is shown on each side of what is marked, and how much of the mark.
const CONTEXT: usize = 50;
const LONGEST_MARK: usize = 80;

pub fn stderr_has_colour() -> bool {
    std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

struct Mark<'a> {
    location: &'a Location,
    message: &'a str,
    colour: Color,
    line: usize,
}

pub fn render(diagnostic: &Diagnostic, coloured: bool) -> String {
    let colour = if diagnostic.is_error() { Color::Red } else { Color::Yellow };
    let paint = |text: &str, colour| text.fg(Some(colour).filter(|_| coloured)).to_string();
    let severity = paint(&format!("{}:", diagnostic.severity), colour);
    let mut out =
        format!("{severity} {}\n", display::lines(diagnostic.message.trim_end_matches('\n')));

    let primary = diagnostic.location.iter().map(|location| (location, "here", colour));
    let others = diagnostic
        .labels
        .iter()
        .map(|label| (&label.location, label.message.as_str(), Color::Cyan));
    let mut groups: Vec<Vec<Mark>> = Vec::new();
    for (location, message, colour) in primary.chain(others) {
        let mark = Mark {
            location,
            message,
            colour,
            line: location.source().line_of(location.span().start),
        };
        match groups
            .iter_mut()
            .find(|group| group.iter().all(|other| belong_together(other, &mark)))
        {
            Some(group) => group.push(mark),
            None => groups.push(vec![mark]),
        }
    }
    groups.iter().for_each(|group| out += &snippet(group, coloured));

    let notes = diagnostic.notes.iter().map(|note| ("note:", note));
    for (kind, text) in notes.chain(diagnostic.help.iter().map(|help| ("help:", help))) {
        out += &format!("  {} {}\n", paint(kind, Color::Cyan), display::line(text));
    }
    out
}

fn belong_together(a: &Mark, b: &Mark) -> bool {
    let near = match a.line.abs_diff(b.line) {
        0 => a.location.span().start.abs_diff(b.location.span().start) < 2 * CONTEXT,
        lines => lines < 1000,
    };
    near && a.location.source() == b.location.source()
}

/// Draws the marked lines from an excerpt, so that the size of the file does not matter.
fn snippet(marks: &[Mark], coloured: bool) -> String {
    let source = marks[0].location.source();
    let lines = marks.iter().map(|mark| mark.line);
    let (first, last) = (lines.clone().min().unwrap_or(1), lines.max().unwrap_or(1));
    let (mut excerpt, mut labels) = (Vec::new(), Vec::new());
    for line in first..=last {
        let here: Vec<&Mark> = marks.iter().filter(|mark| mark.line == line).collect();
        if let Some(whole) = source.line_span(line).filter(|_| !here.is_empty()) {
            let on_line = |mark: &Mark| {
                let Range { start, end } = mark.location.span();
                start
                    ..end
                        .min(whole.end)
                        .min(boundary(source.bytes(), start + LONGEST_MARK))
                        .max(start)
            };
            let from = here.iter().map(|mark| on_line(mark).start).min().unwrap_or(0);
            let to = here.iter().map(|mark| on_line(mark).end).max().unwrap_or(0);
            let shown = match whole.len() <= 2 * CONTEXT {
                true => whole.clone(),
                false => {
                    boundary(source.bytes(), from.saturating_sub(CONTEXT)).max(whole.start)
                        ..boundary(source.bytes(), to + CONTEXT).min(whole.end)
                }
            };
            excerpt.extend((shown.start > whole.start).then_some('…'));
            let place =
                |offset| excerpt.len() + text::chars(&source.bytes()[shown.start..offset]).count();
            for mark in here {
                let (start, end) = (place(on_line(mark).start), place(on_line(mark).end));
                let label =
                    Label::new(start..end.max(start + 1)).with_color(mark.colour).with_order(
                        ((line - first) * 1000 + 999 - (start - place(shown.start)).min(999))
                            as i32,
                    );
                labels.push(label.with_message(display::line(mark.message)));
            }
            excerpt.extend(text::chars(&source.bytes()[shown.clone()]).map(display::character));
            excerpt.push(if shown.end < whole.end { '…' } else { ' ' });
        }
        excerpt.push('\n');
    }
    let excerpt = ariadne::Source::from(String::from_iter(excerpt));
    let report =
        Report::build(ReportKind::Error, 0..0).with_config(Config::new().with_color(coloured));
    let mut drawn = Vec::new();
    report.with_labels(labels).finish().write(excerpt, &mut drawn).ok();

    renumber(&String::from_utf8_lossy(&drawn), marks[0].location, first..last)
}

/// Puts the real place and line numbers in a drawing of an excerpt.
fn renumber(drawn: &str, place: &Location, lines: Range<usize>) -> String {
    let width = lines.end.to_string().len() + 1;
    let mut out = format!("{:width$} ╭─[ {place} ]\n", "");
    for line in drawn.lines().skip(2) {
        let Some(edge) = line.find(['│', '┆']) else { continue };
        let without_colours = line[..edge]
            .split('\u{1b}')
            .map(|part| part.split_once('m').map_or(part, |(_, text)| text));
        let number = without_colours.collect::<String>().trim().parse::<usize>();
        let number = number.map_or(String::new(), |number| (number + lines.start - 1).to_string());
        out += &format!("{number:>width$} {}\n", line[edge..].trim_end());
    }
    out + &format!("{}╯\n", "─".repeat(width + 1))
}

/// The start of the character at `offset`.
fn boundary(bytes: &[u8], offset: usize) -> usize {
    let offset = offset.min(bytes.len());
    let starts = (offset.saturating_sub(3)..=offset)
        .rev()
        .find(|&at| bytes.get(at).is_none_or(|byte| byte & 0xC0 != 0x80));
    starts.unwrap_or(offset)
}
