//! The HTTP server. `/` is the page, and every other path is posted JSON and answers with JSON.

use std::convert::Infallible;
use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use navel_core::{Failure, Limit, Source};
use navel_workbench::tools::{STYLE, VIEWS, navel_styles};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::io::AsyncWriteExt;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::guard::{self, Admission, Guard};
use super::offer::{Change, Offer};
use super::work::{self, Work};
use crate::options::misuse;

const LARGEST_REQUEST: usize = 4 << 20;
const MOST_WORKERS: usize = 4;
/// How long past its own limit a worker is waited for.
const GRACE: Duration = Duration::from_secs(2);

type Response = hyper::Response<Full<Bytes>>;

struct Server {
    guard: Guard,
    offers: Vec<Offer>,
    /// What tells a worker which languages are offered.
    language: Option<PathBuf>,
    workers: Semaphore,
    page: Bytes,
    /// No script runs but the page's own, and nothing is fetched from elsewhere.
    policy: String,
}

#[derive(Deserialize)]
struct Choice {
    language: usize,
    #[serde(default)]
    changes: Vec<Change>,
}

#[derive(Deserialize)]
struct Text {
    text: String,
}

pub fn serve(
    listener: std::net::TcpListener,
    guard: Guard,
    offers: Vec<Offer>,
    language: Option<PathBuf>,
) -> io::Result<u8> {
    let nonce = guard::secret()?;
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    let (page, workers) = (page(&nonce).into(), Semaphore::new(MOST_WORKERS));
    let server = Arc::new(Server { guard, offers, language, workers, page, policy });
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        loop {
            match listener.accept().await {
                Ok((stream, _)) => drop(tokio::spawn(server.clone().converse(stream))),
                // There may be descriptors again when other connections have ended.
                Err(_) => sleep(Duration::from_millis(100)).await,
            }
        }
    })
}

fn page(nonce: &str) -> String {
    let (body, style) = (include_str!("page/page.html"), include_str!("page/page.css"));
    let script = concat!(
        include_str!("page/layer.js"),
        include_str!("page/editor.js"),
        include_str!("page/link.js"),
        include_str!("page/results.js"),
        include_str!("page/files.js"),
        include_str!("page/start.js"),
    );
    let head = format!("<style id=\"common\">\n{STYLE}</style>\n<style>\n{style}</style>\n</head>");
    let foot = format!("<script nonce=\"{nonce}\">\n{VIEWS}{script}</script>\n</body>");
    body.replace("</head>", &head).replace("</body>", &foot)
}

fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Failure> {
    serde_json::from_slice(body).map_err(|error| misuse(format!("a faulty request: {error}")))
}

impl Server {
    async fn converse(self: Arc<Self>, stream: tokio::net::TcpStream) {
        stream.set_nodelay(true).ok();
        let respond =
            service_fn(|request| async { Ok::<_, Infallible>(self.respond(request).await) });
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).serve_connection(TokioIo::new(stream), respond).await.ok();
    }

    fn response(&self, status: StatusCode, kind: &str, body: impl Into<Bytes>) -> Response {
        let response = hyper::Response::builder()
            .status(status)
            .header(header::CONTENT_TYPE, format!("{kind}; charset=utf-8"))
            .header(header::CONTENT_SECURITY_POLICY, &self.policy)
            .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
            .header(header::REFERRER_POLICY, "same-origin")
            .header(header::CACHE_CONTROL, "no-store");
        let response = match status.is_redirection() {
            true => response.header(header::LOCATION, self.guard.address()),
            false => response,
        };
        response.body(Full::new(body.into())).unwrap_or_default()
    }

    async fn respond(&self, request: Request<Incoming>) -> Response {
        let (head, body) = request.into_parts();
        let plain = |status, text: &str| self.response(status, "text/plain", text.to_owned());
        match self.guard.admit(&head) {
            Admission::Refused(why) => return plain(StatusCode::FORBIDDEN, why),
            Admission::Invited => return plain(StatusCode::SEE_OTHER, ""),
            Admission::Granted if head.method == Method::GET && head.uri.path() == "/" => {
                return self.response(StatusCode::OK, "text/html", self.page.clone());
            }
            Admission::Granted if head.method != Method::POST => {
                return plain(StatusCode::NOT_FOUND, "there is no such page");
            }
            Admission::Granted => {}
        }
        let Ok(body) = Limited::new(body, LARGEST_REQUEST).collect().await else {
            let why = format!("the page can hold at most {} MiB of text", LARGEST_REQUEST >> 20);
            return plain(StatusCode::PAYLOAD_TOO_LARGE, &why);
        };
        let answer = match (head.uri.path(), body.to_bytes()) {
            ("/work", body) => self.delegate(&body).await,
            (path, body) => self.answer(path, &body).map(|it| it.to_string().into_bytes()),
        };
        match answer {
            Ok(answer) => self.response(StatusCode::OK, "application/json", answer),
            Err(failure) => plain(StatusCode::BAD_REQUEST, &failure.to_string()),
        }
    }

    /// What needs no definition to be run.
    fn answer(&self, path: &str, body: &[u8]) -> Result<Value, Failure> {
        let source = || Ok::<_, Failure>(Source::new("this file", read::<Text>(body)?.text));
        match path {
            "/languages" => Ok(self.offers.iter().map(Offer::name).collect()),
            "/open" => Offer::numbered(&self.offers, read::<Choice>(body)?.language)?.opened(),
            "/save" => {
                let Choice { language, changes } = read(body)?;
                Offer::numbered(&self.offers, language)?.save(&changes).map(|()| Value::Null)
            }
            "/colours" => Ok(work::colours(navel_styles(&source()?))),
            "/format" => navel_syntax::format(&source()?)
                .map(Value::from)
                .map_err(|it| Failure::unusable(*it)),
            _ => Err(misuse("there is no such request")),
        }
    }

    /// If the connection ends first, this is dropped, and so the worker is killed.
    async fn delegate(&self, body: &[u8]) -> Result<Vec<u8>, Failure> {
        let time = read::<Work>(body)?.task.time();
        let _turn = self.workers.acquire().await;
        let failure = match timeout(time + GRACE, self.run_worker(body)).await {
            Ok(Ok(ended)) if ended.status.success() => return Ok(ended.stdout),
            Ok(Ok(ended)) => {
                let said = String::from_utf8_lossy(&ended.stderr);
                misuse(format!("the work has ended early ({}) {}", ended.status, said.trim()))
            }
            Ok(Err(error)) => misuse(format!("the work cannot be started: {error}")),
            Err(_) => Limit::Time(time).into(),
        };
        Ok(work::failed(&failure).to_string().into_bytes())
    }

    async fn run_worker(&self, body: &[u8]) -> io::Result<std::process::Output> {
        let mut command = tokio::process::Command::new(std::env::current_exe()?);
        command.args(["play", "--worker", "--"]).args(&self.language).kill_on_drop(true);
        let mut worker =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        if let Some(mut input) = worker.stdin.take() {
            // If it has failed before reading this, its own message says more.
            input.write_all(body).await.ok();
        }
        worker.wait_with_output().await
    }
}
