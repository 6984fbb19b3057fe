//! A page in a headless chromium, driven by the DevTools protocol through a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::Sandbox;

/// The protocol is spoken on descriptors 3 and 4. Chromium's own sandbox refuses to run as root.
const START: &str = r#"[ "$(id -u)" = 0 ] && set -- --no-sandbox
exec chromium "$@" --headless --remote-debugging-pipe --user-data-dir="$HOME/.chromium" \
  --window-size=1366,768 --no-first-run --disable-gpu --disable-quic --disable-sync \
  --disable-background-networking --disable-component-update 3<&0 4>&1 </dev/null >/dev/null 2>&1"#;

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    count: u64,
}

impl Browser {
    pub fn is_installed(sandbox: &Sandbox) -> bool {
        sandbox.shell("command -v chromium").status == 0
    }

    pub fn open(sandbox: &Sandbox, address: &str) -> Self {
        assert!(Self::is_installed(sandbox), "this needs the Debian package `chromium`");
        let mut command = sandbox.command("sh");
        command.args(["-c", START]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().expect("a shell");
        let replies = BufReader::new(process.stdout.take().expect("a pipe"));
        let mut browser = Self { process, replies, session: None, count: 0 };
        let mut target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        target["flatten"] = true.into();
        browser.session = Some(browser.call("Target.attachToTarget", target)["sessionId"].take());
        browser.call("Emulation.setFocusEmulationEnabled", json!({ "enabled": true }));
        browser.call("Runtime.enable", json!({}));
        browser.call("Page.enable", json!({}));
        browser.visit(address);
        browser
    }

    /// An exception in the page fails whatever is waiting.
    fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).expect("a message");
            assert_eq!(bytes.pop(), Some(0), "chromium has ended");
            let message: Value = serde_json::from_slice(&bytes).expect("JSON");
            assert_ne!(message["method"], "Runtime.exceptionThrown", "{message}");
            if is_wanted(&message) {
                return message;
            }
        }
    }

    fn send(&mut self, method: &str, params: Value) -> u64 {
        self.count += 1;
        let mut message = json!({ "id": self.count, "method": method, "params": params });
        self.session.iter().for_each(|session| message["sessionId"] = session.clone());
        write!(self.process.stdin.as_mut().expect("a pipe"), "{message}\0").expect("chromium");
        self.count
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params);
        let mut reply = self.receive(|message| message["id"] == id);
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    pub fn visit(&mut self, address: &str) {
        self.send("Page.navigate", json!({ "url": address }));
        self.receive(|message| message["method"] == "Page.loadEventFired");
    }

    /// The value of an expression of JavaScript, in which `$` finds an element.
    #[track_caller]
    pub fn value(&mut self, expression: &str) -> Value {
        let script = format!("(async ($) => ({expression}))((it) => document.querySelector(it))");
        let params = json!({ "expression": script, "awaitPromise": true, "returnByValue": true, "userGesture": true });
        let mut result = self.call("Runtime.evaluate", params);
        assert!(result["exceptionDetails"].is_null(), "{expression}: {result}");
        result["result"]["value"].take()
    }

    /// Waits until a condition holds.
    #[track_caller]
    pub fn expect(&mut self, condition: &str) {
        for _ in 0..3000 {
            if self.value(&format!("Boolean({condition})")) == true {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        panic!("never true: {condition}\n{}", self.value("document.body.innerText"));
    }

    #[track_caller]
    pub fn expect_text(&mut self, selector: &str, part: &str) {
        self.expect(&format!("$({})?.textContent.includes({})", json!(selector), json!(part)));
    }

    /// Types over what is selected.
    pub fn insert(&mut self, text: &str) {
        self.call("Input.insertText", json!({ "text": text }));
    }

    /// Types over the first `old` in a text box, or over all of it if that is empty.
    #[track_caller]
    pub fn edit(&mut self, selector: &str, old: &str, new: &str) {
        let (area, old) = (format!("$({})", json!(selector)), json!(old));
        self.expect(&format!("{area}.value.includes({old})"));
        let (start, length) =
            (format!("{area}.value.indexOf({old})"), format!("({old} || {area}.value).length"));
        self.value(&format!(
            "{area}.focus(), {area}.setSelectionRange({start}, {start} + {length})"
        ));
        self.insert(new);
    }

    /// Presses `Tab`, `Enter`, an arrow key, or a small letter after `Ctrl-`.
    pub fn press(&mut self, key: &str) {
        let (code, text, modifiers) = match key {
            "Tab" => (9, "", 0),
            "Enter" => (13, "\r", 0),
            _ if key.starts_with("Ctrl-") => (0, "", 2),
            _ => (0, "", 0),
        };
        let key = key.trim_start_matches("Ctrl-");
        for kind in ["keyDown", "keyUp"] {
            let event = json!({ "type": kind, "key": key, "text": text, "modifiers": modifiers, "windowsVirtualKeyCode": code });
            self.call("Input.dispatchKeyEvent", event);
        }
    }
}

impl Drop for Browser {
    /// It ends when its input does.
    fn drop(&mut self) {
        self.process.wait().expect("chromium stops");
    }
}
