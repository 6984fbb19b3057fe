//! A drawing of the ways that a program can go.

use navel_core::Source;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{page, scripted};
use crate::tools::{Ending, Graph, Kind};

const MOST_NODES: usize = 400;

const BODY: &str = r#"<main><div class="scroll" id="picture"><svg id="graph">
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerUnits="userSpaceOnUse" markerWidth="8" markerHeight="8" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
</svg></div><h2>A shortest path to it</h2><pre id="path"></pre><h2>Program</h2><pre id="source"></pre></main>"#;

impl Ending {
    /// What has happened, in a line.
    pub fn summary(&self) -> String {
        let output = String::from_utf8_lossy(&self.output);
        let printed = format!("prints `{}`", output.trim_end_matches('\n').replace('\n', "⏎"));
        let end = match (&self.reason, self.kind, self.status) {
            (Some(reason), ..) => reason.message.clone(),
            (_, Kind::Abandoned, _) => "has nothing to choose".into(),
            (.., 0) if output.is_empty() => "ends".into(),
            (.., 0) => return printed,
            (.., status) => format!("exits with {status}"),
        };
        if output.is_empty() { end } else { format!("{printed}, then: {end}") }
    }
}

pub fn graph_page(language: &str, program: &Source, graph: &Graph) -> String {
    // The ways to the endings matter most, and then the nodes that are nearest to the start.
    let (loops, mut numbers) = (graph.loops(), FxHashMap::default());
    let ends = graph.endings().into_iter().map(|(node, _)| node);
    let paths = ends.chain(loops.iter().map(|it| it[0])).flat_map(|node| graph.path_to(node));
    for node in paths.chain(graph.order.iter().copied()) {
        if numbers.len() == MOST_NODES {
            break;
        }
        numbers.insert(node, 0);
    }
    let shown = Vec::from_iter(graph.order.iter().copied().filter(|it| numbers.contains_key(it)));
    numbers.extend(shown.iter().copied().zip(0..));
    let node = |&number: &usize| {
        let node = &graph.nodes[number];
        let kind = match &node.ending {
            Some(ending) => format!("{:?}", ending.kind).to_lowercase(),
            None if loops.iter().any(|round| round.contains(&number)) => "rule looping".into(),
            None => "rule".into(),
        };
        let text = match &node.ending {
            None if number == 0 => "start".into(),
            ending => ending.as_ref().map_or(node.text.clone(), Ending::summary),
        };
        let steps = node.steps.iter().filter_map(|(to, by)| Some(json!([numbers.get(to)?, by])));
        let before = graph.before(number).and_then(|it| numbers.get(&it));
        json!({ "text": text, "kind": kind, "before": before, "steps": Value::from_iter(steps) })
    };
    let data = json!({
        "source": String::from_utf8_lossy(program.bytes()),
        "nodes": Value::from_iter(shown.iter().map(node)),
    });
    let count = match graph.order.len() {
        all if all > shown.len() => format!("Only {} of {all} nodes are drawn", shown.len()),
        all => format!("{all} nodes"),
    };
    let subtitle = format!("Explored as {language}. {count}. Click on one, or reach it with Tab.");
    page(program.name(), &subtitle, &(BODY.to_owned() + &scripted(&data, include_str!("graph.js"))))
}
