//! `navel play`, for as long as a test needs it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::Sandbox;

pub struct Workbench {
    server: Child,
    pub address: String,
}

impl Workbench {
    pub fn start(sandbox: &Sandbox, arguments: &[&str]) -> Self {
        let mut command = sandbox.command("navel");
        command.args(["play", "--no-open", "--port", "0"]).args(arguments);
        let mut server =
            command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("navel starts");
        let mut lines = BufReader::new(server.stdout.take().expect("a pipe")).lines();
        Self { server, address: lines.next().and_then(Result::ok).expect("an address") }
    }
}

impl Drop for Workbench {
    fn drop(&mut self) {
        self.server.kill().and_then(|()| self.server.wait()).expect("the server stops");
    }
}
