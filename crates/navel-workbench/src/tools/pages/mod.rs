//! Self-contained web pages. A user's text reaches one only through `escape` or as JSON data.

mod grammar;
mod graph;
mod inferences;
mod trace;

use navel_core::Tree;
use serde_json::{Value, json};

pub use grammar::grammar_page;
pub use graph::graph_page;
pub use trace::Recording;

/// The looks of every page.
pub const STYLE: &str = include_str!("style.css");
/// The functions that draw a tree and step through a trace.
pub const VIEWS: &str =
    concat!(include_str!("shapes.js"), include_str!("tree.js"), include_str!("trace.js"));

const MOST_NODES: usize = 5000;
const LONGEST_LABEL: usize = 40;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn page(title: &str, subtitle: &str, body: &str) -> String {
    let (title, subtitle) = (escape(title), escape(subtitle));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n\
         <header><h1>{title}</h1><p>{subtitle}</p></header>\n{body}\n</html>\n"
    )
}

/// The data of a page, and the script that shows it.
fn scripted(data: &Value, script: &str) -> String {
    let (data, shared) = (data.to_string().replace('<', "\\u003c"), include_str!("source.js"));
    format!(
        "<script id=\"data\" type=\"application/json\">{data}</script>\n<script>\n{VIEWS}{shared}\n{script}</script>"
    )
}

/// What `drawTree` is given.
pub fn tree_data(tree: &Tree) -> Value {
    let node = |(depth, node): (usize, &Tree)| {
        let text = node.tag().or(node.value()).map_or(node.text(), Into::into);
        let label: String = text.chars().take(LONGEST_LABEL).collect();
        let span = node.location().span();
        json!({ "depth": depth, "label": label, "rule": node.tag().is_some(), "start": span.start, "end": span.end })
    };
    json!({
        "source": String::from_utf8_lossy(tree.location().source().bytes()),
        "nodes": Value::from_iter(tree.walk().take(MOST_NODES).map(node)),
        "extent": extent(tree),
    })
}

fn extent(tree: &Tree) -> String {
    match tree.walk().count() {
        count if count > MOST_NODES => format!("the first {MOST_NODES} of {count} nodes"),
        count => format!("{count} nodes"),
    }
}

/// A drawing of a tree, linked to its source.
pub fn tree_page(language: &str, tree: &Tree) -> String {
    let body = "<main class=\"stacked\"><section><h2>Source</h2><pre id=\"source\"></pre></section>\
                <section><h2>Tree</h2><div class=\"scroll\"><svg id=\"tree\"></svg></div></section></main>";
    let script = scripted(&tree_data(tree), "onClickInSource(drawTree(data.nodes, highlight));\n");
    let subtitle =
        format!("Parsed as {language}: {}. Point at a node, or click in the source.", extent(tree));
    page(tree.location().source().name(), &subtitle, &(body.to_owned() + &script))
}
