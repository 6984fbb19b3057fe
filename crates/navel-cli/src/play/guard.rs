//! Who may use the server: only a page that it has served, to someone who knows its address.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hyper::header::{HOST, ORIGIN};
use hyper::http::request::Parts;

pub struct Guard {
    port: u16,
    token: String,
    /// Other users can read the browser's command line, so that has a token which works only once.
    ticket: String,
    is_ticket_used: AtomicBool,
}

pub enum Admission {
    Granted,
    /// The ticket has been shown, and earns the true address.
    Invited,
    Refused(&'static str),
}

pub fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Takes as long wherever they differ.
fn are_equal(given: &str, secret: &str) -> bool {
    let difference = given.bytes().zip(secret.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    std::hint::black_box(difference) == 0 && given.len() == secret.len()
}

impl Guard {
    pub fn new(port: u16) -> io::Result<Self> {
        Ok(Self { port, token: secret()?, ticket: secret()?, is_ticket_used: false.into() })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    pub fn invitation(&self) -> String {
        self.address().replace(&self.token, &self.ticket)
    }

    pub fn admit(&self, request: &Parts) -> Admission {
        let is_own = |place: &str| {
            let (name, port) = place.split_once(':').unwrap_or((place, "80"));
            matches!(name, "127.0.0.1" | "localhost") && port.parse() == Ok(self.port)
        };
        let values =
            |name| request.headers.get_all(name).iter().map(|it| it.to_str().unwrap_or(""));
        let mut query = request.uri.query().unwrap_or("").split('&');
        let token = query.find_map(|pair| pair.strip_prefix("token=")).unwrap_or("");
        // A site that has its own name lead to this machine still sends that name.
        if values(HOST).count() != 1 || !values(HOST).all(is_own) {
            Admission::Refused("this server answers only to 127.0.0.1 and localhost")
        } else if !values(ORIGIN).all(|it| it.strip_prefix("http://").is_some_and(is_own)) {
            Admission::Refused("this server answers only its own page")
        } else if are_equal(token, &self.token) {
            Admission::Granted
        } else if are_equal(token, &self.ticket) && !self.is_ticket_used.swap(true, Relaxed) {
            Admission::Invited
        } else {
            Admission::Refused("open the whole address that `navel play` has printed")
        }
    }
}
