//! A trace that one can step through.

use navel_core::{Failure, Location, Source, TraceStep};
use serde_json::{Value, json};

use super::{page, scripted};

const MOST_STEPS: usize = 10_000;
const LONGEST_TERM: usize = 2000;
const MOST_OUTPUT: usize = 1 << 20;

const BODY: &str = r#"<nav class="controls">
<button id="first">First</button><button id="back">Back</button><button id="forward">Forward</button><button id="last">Last</button>
<input id="slider" type="range" min="0" value="0" aria-label="Step"><span id="count"></span></nav>
<main class="halves"><section><h2>Program</h2><pre id="source"></pre><h2>Output so far</h2><pre id="output"></pre></section>
<section><h2>Step</h2><p id="rules"></p><pre id="detail"></pre><p id="ending"></p></section></main>
<section id="derivations" hidden><h2>Derivation</h2><div class="scroll" id="proof"></div></section>"#;

/// The first steps of a run, each with how much had been written before it.
#[derive(Default)]
pub struct Recording {
    steps: Vec<(TraceStep, usize)>,
    count: u64,
    output: Vec<u8>,
}

impl Recording {
    pub fn step(&mut self, mut step: TraceStep) {
        self.count += 1;
        if self.steps.len() < MOST_STEPS {
            if let Some(term) = step.term.as_mut().filter(|term| term.len() > LONGEST_TERM) {
                term.truncate(term.floor_char_boundary(LONGEST_TERM));
                term.push('…');
            }
            self.steps.push((step, self.output.len()));
        }
    }

    pub fn output(&mut self, bytes: &[u8]) {
        self.output.extend(bytes.iter().take(MOST_OUTPUT.saturating_sub(self.output.len())));
    }

    /// What `stepThrough` is given.
    pub fn data(&self, program: &Source, failure: Option<&Failure>) -> Value {
        let step = |(step, written): &(TraceStep, usize)| {
            let span = step
                .program
                .as_ref()
                .filter(|place| place.source() == program)
                .map_or(0..0, Location::span);
            let detail = step
                .term
                .clone()
                .or(step.definition.as_ref().map(|place| format!("defined at {place}")));
            json!({ "rules": step.rules, "detail": detail, "start": span.start, "end": span.end, "written": written, "depth": step.depth })
        };
        json!({
            "source": String::from_utf8_lossy(program.bytes()),
            "output": String::from_utf8_lossy(&self.output),
            "steps": Value::from_iter(self.steps.iter().map(step)),
            "ending": failure.map(Failure::to_string),
            "extent": self.extent(),
        })
    }

    fn extent(&self) -> String {
        match self.steps.len() as u64 {
            kept if kept < self.count => {
                format!("Only the first {kept} of {} steps are kept", self.count)
            }
            kept => format!("{kept} steps"),
        }
    }

    pub fn page(&self, language: &str, program: &Source, failure: Option<&Failure>) -> String {
        let subtitle = format!("Run as {language}. {}. The arrow keys step too.", self.extent());
        let start = "stepThrough(data, highlight, document.documentElement);\n";
        let body = BODY.to_owned() + &scripted(&self.data(program, failure), start);
        page(program.name(), &subtitle, &body)
    }
}
