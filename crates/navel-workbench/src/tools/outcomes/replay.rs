//! The host that follows a script of choices, and builds the graph from what the library tells it.

use std::collections::VecDeque;
use std::io;

use navel_core::{Data, Diagnostic, Failure, Host, MemoryHost};
use rustc_hash::FxHashMap;

use super::{Bounds, Ending, Graph, Kind, Node};

/// Many ways may lead to the same few states, so those that are tried have a bound of their own.
const WAYS_A_STATE: usize = 20;

/// A way to try: the choices that lead to `node`, and then one more.
#[derive(Default)]
struct Way {
    script: Vec<usize>,
    node: usize,
    depth: usize,
}

#[derive(Default)]
struct Run {
    /// Its node is where the run is, once it is past its script.
    way: Way,
    choices_made: usize,
    scopes_entered: usize,
    /// The rules and choices since the last state.
    labels: Vec<String>,
    streams: MemoryHost,
    bytes_read: usize,
    is_stuck: bool,
    /// It has been ended here, and not by the program.
    is_over: bool,
}

/// Two runs are at the same state if they agree in its scope and key, and in what they have printed
/// and read.
type Identity = (i64, Vec<u8>, Vec<u8>, usize);

pub struct Replay<'a> {
    bounds: Bounds,
    nodes: Vec<Node>,
    states: FxHashMap<Identity, usize>,
    endings: FxHashMap<(Kind, u8, Vec<u8>, String), usize>,
    /// Each call of a relation has a scope, as what comes after it depends on how it was reached.
    scopes: FxHashMap<(Vec<usize>, usize), i64>,
    queue: VecDeque<Way>,
    ways: usize,
    run: Run,
    /// What has been read from the `outer` host so far.
    input: Vec<u8>,
    outer: &'a mut dyn Host,
}

fn string(data: &Data) -> String {
    String::from_utf8_lossy(data.as_text().unwrap_or_default()).into()
}

impl<'a> Replay<'a> {
    pub fn new(bounds: Bounds, outer: &'a mut dyn Host) -> Self {
        let (nodes, queue) = (vec![Node::default()], VecDeque::from([Way::default()]));
        let (states, endings, scopes, run, input) = Default::default();
        Self { bounds, nodes, states, endings, scopes, queue, ways: 0, run, input, outer }
    }

    /// Gets ready for another run, if there is a way left to try.
    pub fn start_next(&mut self) -> bool {
        self.queue.pop_front().map(|way| self.run = Run { way, ..Run::default() }).is_some()
    }

    pub fn finish(&mut self, outcome: Result<u8, Failure>) -> Result<(), Failure> {
        if self.is_replaying() {
            let help = "what a run does must depend only on its input and its choices";
            let message = "the program has gone another way with the same choices";
            return Err(Failure::runtime(Diagnostic::error(message).with_help(help)));
        }
        match outcome {
            _ if self.run.is_over => {}
            Ok(status) => self.end(Kind::Finished, status, None),
            Err(failure) => {
                let kind = match (failure.limit, self.run.is_stuck) {
                    (Some(_), _) => Kind::Cut,
                    (None, true) => Kind::Stuck,
                    (None, false) => Kind::Error,
                };
                self.end(kind, failure.exit_status(), failure.diagnostics.into_iter().next());
            }
        }
        Ok(())
    }

    pub fn into_graph(self) -> Graph {
        Graph::new(self.nodes)
    }

    fn is_replaying(&self) -> bool {
        self.run.choices_made < self.run.way.script.len()
    }

    fn step_to(&mut self, node: usize) {
        let step = (node, std::mem::take(&mut self.run.labels).join(", "));
        let steps = &mut self.nodes[std::mem::replace(&mut self.run.way.node, node)].steps;
        if !steps.contains(&step) {
            steps.push(step);
        }
    }

    fn end(&mut self, kind: Kind, status: u8, reason: Option<Diagnostic>) {
        let output = if kind == Kind::Cut { Vec::new() } else { self.run.streams.output.clone() };
        // A run that has nothing else to show is known by its last state.
        let is_silent = output.is_empty() && self.run.labels.is_empty();
        let mark = match &reason {
            Some(reason) if kind == Kind::Cut => reason.message.clone(),
            Some(reason) => reason.to_string(),
            None if is_silent && kind == Kind::Finished => {
                self.nodes[self.run.way.node].text.clone()
            }
            None => String::new(),
        };
        let node = *self.endings.entry((kind, status, output.clone(), mark)).or_insert_with(|| {
            let ending = Some(Ending { kind, status, output, reason });
            self.nodes.push(Node { ending, ..Node::default() });
            self.nodes.len() - 1
        });
        self.step_to(node);
    }

    fn cut<T>(&mut self, reason: String) -> Option<T> {
        self.end(Kind::Cut, 0, Some(Diagnostic::error(reason)));
        None
    }

    /// Goes on to a new node, if the bounds allow that.
    fn advance(&mut self, text: String) -> Option<usize> {
        let Bounds { states, depth } = self.bounds;
        if self.nodes.len() > states {
            return self
                .cut(format!("there are more states than the {states} set by --max-states"));
        }
        if self.run.way.depth > depth {
            return self.cut(format!("it takes more steps than the {depth} set by --max-depth"));
        }
        self.run.way.depth += 1;
        self.nodes.push(Node { text, ..Node::default() });
        self.step_to(self.nodes.len() - 1);
        Some(self.run.way.node)
    }

    /// A state that has no key is like no other.
    fn visit(&mut self, scope: i64, key: Option<&[u8]>, text: String) -> Option<()> {
        let Run { streams, bytes_read, .. } = &self.run;
        let identity = key.map(|key| (scope, key.into(), streams.output.clone(), *bytes_read));
        if let Some(&known) = identity.as_ref().and_then(|it| self.states.get(it)) {
            self.step_to(known);
            return None;
        }
        let node = self.advance(text)?;
        self.states.extend(identity.zip(Some(node)));
        Some(())
    }

    /// The index of the option to take, from 1.
    fn pick(&mut self, count: usize) -> Option<usize> {
        if count == 1 {
            return Some(1);
        }
        if let Some(&index) = self.run.way.script.get(self.run.choices_made) {
            self.run.choices_made += usize::from(index <= count);
            return Some(index).filter(|_| index <= count);
        }
        if count == 0 {
            self.end(Kind::Abandoned, 0, None);
            return None;
        }
        if !self.run.labels.is_empty() {
            self.advance(String::new())?;
        }
        let most = self.bounds.states.saturating_mul(WAYS_A_STATE);
        let (Way { script, node, depth }, allowed) = (&self.run.way, count.min(most - self.ways));
        let way =
            |index| Way { script: [script, &[index][..]].concat(), node: *node, depth: *depth };
        self.queue.extend((1..=allowed).map(way));
        self.ways += allowed;
        if allowed < count {
            return self
                .cut(format!("there are more choices than the {most} that --max-states allows"));
        }
        None
    }

    fn answer(&mut self, topic: &str, details: &Data) -> Option<Data> {
        let (no, is_replaying) = (Data::Boolean(false), self.is_replaying());
        match (topic, details, details.as_list()) {
            ("exploring", ..) => return Some(Data::Boolean(true)),
            ("replaying", ..) => return Some(Data::Boolean(is_replaying)),
            ("effects", ..) => {
                let Run { streams, bytes_read, choices_made, .. } = &self.run;
                return Some(Data::Integer(
                    (streams.output.len() + bytes_read + choices_made) as i64,
                ));
            }
            ("pick", &Data::Integer(count), _) => {
                return self.pick(count as usize).map(|index| Data::Integer(index as i64));
            }
            ("scope", ..) => {
                self.run.scopes_entered += 1;
                let script = self.run.way.script[..self.run.choices_made].to_vec();
                let fresh = self.scopes.len() as i64 + 1;
                let scope = self.scopes.entry((script, self.run.scopes_entered)).or_insert(fresh);
                return Some(Data::Integer(*scope));
            }
            _ if is_replaying => {}
            ("label", ..) => {
                self.run.labels.extend(Some(string(details)).filter(|it| !it.is_empty()))
            }
            ("stuck", ..) => self.run.is_stuck = true,
            ("state", _, Some([Data::Integer(scope), key, text])) => {
                self.visit(*scope, key.as_text(), string(text))?
            }
            _ => {}
        }
        Some(no)
    }
}

impl Host for Replay<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.run.streams.write(bytes)
    }

    fn write_error(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        if self.run.bytes_read == self.input.len() {
            self.input.extend(self.outer.read_byte()?);
        }
        let byte = self.input.get(self.run.bytes_read).copied();
        self.run.bytes_read += usize::from(byte.is_some());
        Ok(byte)
    }

    fn report(&mut self, _: Diagnostic) {}

    fn consult(&mut self, topic: &str, details: &Data) -> Option<Data> {
        let answer = self.answer(topic, details);
        self.run.is_over |= answer.is_none();
        answer
    }
}
