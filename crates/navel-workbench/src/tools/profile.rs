//! A profile, as text for the author of a definition.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use navel_compiler::Reach;
use navel_core::Location;
use navel_core::engine::{Cost, display};
use navel_vm::{Findings, Obstacle, Profile, Work};

use crate::Plugin;

const MOST_ROWS: usize = 12;
const LONGEST_LINE: usize = 60;
/// An obstacle that has been met less often than this is not worth the author's time.
const LEAST_MET: u64 = 1000;

impl Plugin {
    /// Measures all further work: rule by rule, or else line by line.
    #[doc(hidden)]
    pub fn start_profile(&mut self, is_by_rule: bool) {
        self.profile = Some((Profile::default(), is_by_rule));
    }

    /// What has been measured, if anything has.
    #[doc(hidden)]
    pub fn profile_report(&self) -> Option<String> {
        let (profile, is_by_rule) = self.profile.as_ref()?;
        let findings = self.vm.findings(profile);
        Some(if *is_by_rule { by_rule(&findings) } else { by_line(&findings) })
    }
}

/// `file:line`, and the start of what is written there.
fn line_of(place: &Location) -> (String, String) {
    let source = place.source();
    let (line, _) = source.line_and_column(place.span().start);
    let text = source
        .line_span(line)
        .map(|span| source.at(span).text().trim().chars().take(LONGEST_LINE).collect::<String>());
    (format!("{}:{line}", display::line(source.name())), display::line(text.unwrap_or_default()))
}

fn milliseconds(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}

/// The rows with the greatest measures.
fn section<M: Ord + Copy>(title: &str, rows: impl Iterator<Item = (M, String)>) -> String {
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let mut text = format!("\n{title}\n");
    rows.iter().take(MOST_ROWS).for_each(|(_, row)| text += &format!("{row}\n"));
    match rows.len() {
        0 => text += "  nothing\n",
        count if count > MOST_ROWS => text += &format!("  and {} more\n", count - MOST_ROWS),
        _ => {}
    }
    text
}

fn by_line(findings: &Findings) -> String {
    let total: Duration = findings.work.iter().map(|it| it.1).sum();
    let mut report = format!("Time: {}", milliseconds(total));
    for (work, time) in findings.work {
        let name = match work {
            Work::Matching => "matching",
            Work::Bytecode => "in bytecode",
            Work::Compiling => "specialising",
            Work::MachineCode => "in machine code",
        };
        write!(
            report,
            "{} {} {name}",
            if work == Work::Matching { ";" } else { "," },
            milliseconds(time)
        )
        .ok();
    }
    report += "\n";
    for (title, is_of_program) in
        [("By line of the definition", false), ("By line of the program", true)]
    {
        let mut lines = BTreeMap::<_, Duration>::new();
        for (definition, program, time) in &findings.time {
            if let Some(place) = if is_of_program { program } else { definition } {
                *lines.entry(line_of(place)).or_default() += *time;
            }
        }
        let share = |time: Duration| {
            100.0 * time.as_secs_f64() / total.as_secs_f64().max(f64::MIN_POSITIVE)
        };
        let rows = lines
            .into_iter()
            .map(|((place, text), time)| (time, format!("{:>6.1}%  {place}  {text}", share(time))));
        report += &section(title, rows);
    }
    let mut obstacles = BTreeMap::<_, u64>::new();
    for (place, obstacle, count) in &findings.obstacles {
        *obstacles
            .entry((
                place.as_ref().map_or("the library".into(), |it| line_of(it).0),
                explain(*obstacle),
            ))
            .or_default() += count;
    }
    let rows = obstacles
        .into_iter()
        .filter(|it| it.1 >= LEAST_MET)
        .map(|((place, why), count)| (count, format!("{count:>12} times  {place}  {why}")));
    report + &section("What has not been specialised", rows)
}

fn explain(obstacle: Obstacle) -> String {
    use navel_compiler::Primitive::{Bind, FindArm, Has, Lookup, Store};
    let name = |it: navel_compiler::Primitive| match it.reach() {
        Reach::Prelude => it.name().trim_start_matches('_'),
        _ => it.name(),
    };
    match obstacle {
        Obstacle::Call(FindArm) => "`rule … of` is given trees that are new, or too many".into(),
        Obstacle::Call(it @ (Lookup | Has | Bind | Store)) => {
            format!("`{}` is called: its key varies, or its map or table does", name(it))
        }
        Obstacle::Call(it) => format!("`{}` is called", name(it)),
        Obstacle::Untraced(Some(it)) => format!("`{}` is left to bytecode", name(it)),
        Obstacle::Untraced(None) => "a call is left to bytecode".into(),
        Obstacle::Variety => "too many kinds of value come here".into(),
        Obstacle::Budget => "there was no time to spare for specialising this way".into(),
    }
}

fn by_rule(findings: &Findings) -> String {
    let mut rules = BTreeMap::<_, (&Location, Cost)>::new();
    for (name, place, cost) in &findings.rules {
        let (first, sum) =
            rules.entry((name, place.source().name())).or_insert((place, Cost::default()));
        *first = if place.span().start < first.span().start { place } else { *first };
        *sum = Cost {
            tries: sum.tries + cost.tries,
            repeats: sum.repeats + cost.repeats,
            time: sum.time + cost.time,
        };
    }
    let mut rows = Vec::from_iter(rules);
    rows.sort_by_key(|(_, (_, cost))| std::cmp::Reverse(cost.time));
    let mut report = format!("{:>12} {:>10} {:>10}  rule\n", "time", "tries", "repeated");
    for ((name, _), (place, Cost { tries, repeats, time })) in rows {
        writeln!(
            report,
            "{:>12} {tries:>10} {repeats:>10}  {name}  {}",
            milliseconds(time),
            line_of(place).0
        )
        .ok();
    }
    report
}
