//! The JSON that commands write. Its keys are kept from release to release.

use navel_core::engine::display;
use navel_core::{Diagnostic, Failure, Location, Tree};
use serde_json::{Value, json};

/// JSON with an escape for each character that a terminal would act on.
fn written(value: Value) -> String {
    let escape = |character: char| match display::is_unsafe(character) {
        true => format!("\\u{:04x}", u32::from(character)),
        false => character.into(),
    };
    let text = value.to_string();
    if text.contains(display::is_unsafe) { text.chars().map(escape).collect() } else { text }
}

fn point(location: &Location, offset: usize) -> Value {
    let (line, column) = location.source().line_and_column(offset);
    json!({ "line": line, "column": column, "offset": offset })
}

fn placed(mut object: Value, location: Option<&Location>) -> Value {
    object["file"] = location.map(|place| place.source().name()).into();
    object["start"] = location.map(|place| point(place, place.span().start)).into();
    object["end"] = location.map(|place| point(place, place.span().end)).into();
    object
}

pub fn diagnostics(all: &[Diagnostic]) -> String {
    let one = |diagnostic: &Diagnostic| {
        let labels = diagnostic
            .labels
            .iter()
            .map(|label| placed(json!({ "message": label.message }), Some(&label.location)));
        let object = json!({
            "severity": diagnostic.severity.to_string(),
            "message": diagnostic.message,
            "labels": Value::from_iter(labels),
            "notes": diagnostic.notes,
            "help": diagnostic.help,
        });
        placed(object, diagnostic.location.as_ref())
    };
    written(all.iter().map(one).collect())
}

/// Writes a tree piece by piece, as it may be too deep for a recursive serialiser.
pub fn write_tree(
    tree: &Tree,
    write: &mut dyn FnMut(&str) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (mut open, mut is_first) = (0, true);
    for (depth, node) in tree.walk() {
        let separator = if is_first && open == depth { "" } else { "," };
        let (place, closers) = (node.location(), "]}".repeat(open - depth));
        let span = format!(
            r#""start":{},"end":{}"#,
            point(place, place.span().start),
            point(place, place.span().end)
        );
        write(&match (node.tag(), node.value()) {
            (Some(tag), _) => {
                format!(
                    r#"{closers}{separator}{{"rule":{},{span},"children":["#,
                    written(json!(tag))
                )
            }
            (_, Some(value)) => {
                format!(r#"{closers}{separator}{{"value":{},{span}}}"#, written(json!(value)))
            }
            _ => {
                format!(r#"{closers}{separator}{{"text":{},{span}}}"#, written(json!(node.text())))
            }
        })?;
        is_first = node.tag().is_some();
        open = depth + usize::from(is_first);
    }
    write(&("]}".repeat(open) + "\n"))
}
