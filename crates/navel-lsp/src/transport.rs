//! Messages from the editor. They are read ahead, so that the server can tell when typing has paused.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// A message, or the response to what was none.
pub type Incoming = Result<Message, Value>;

/// The channel closes at the end of the input.
pub fn listen() -> Receiver<Incoming> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let input = &mut io::stdin().lock();
        while let Some(body) = next_body(input)
            && sender.send(understood(&body)).is_ok()
        {}
    });
    receiver
}

/// What is neither a header nor a body is passed over, up to the next `Content-Length`.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let (mut length, mut line) = (None, Vec::new());
    loop {
        line.clear();
        input.read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
        let header = String::from_utf8_lossy(&line).to_ascii_lowercase();
        match (header.rsplit_once("content-length:"), length) {
            (Some((_, number)), _) => length = number.trim().parse().ok(),
            (None, Some(length)) if header.trim().is_empty() => {
                let mut body = Vec::new();
                return input.take(length).read_to_end(&mut body).ok().map(|_| body);
            }
            _ => {}
        }
    }
}

fn understood(body: &[u8]) -> Incoming {
    let refusal = |id: &Value, code: ErrorCode, why: &str| json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": why } });
    let value: Value = serde_json::from_slice(body)
        .map_err(|error| refusal(&Value::Null, ErrorCode::ParseError, &error.to_string()))?;
    let invalid = refusal(&value["id"], ErrorCode::InvalidRequest, "this is no request");
    let is_request = value.get("id").is_some() && value.get("method").is_some();
    let message = serde_json::from_value(value).ok();
    message.filter(|it| is_request == matches!(it, Message::Request(_))).ok_or(invalid)
}

pub fn send(output: &mut impl io::Write, mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = "2.0".into();
    let text = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{text}", text.len()).and_then(|()| output.flush())
}
