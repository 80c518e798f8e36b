//! The live view and its HTTP API.
//!
//! Three threads take part. The loop's runs the [`tap`], which only fills queues. The collector
//! drains them into the scope's history, whether or not anyone looks. The server answers requests
//! from what those two have left, so no client can reach the loop.

mod bench;
mod http;
mod metrics;
mod operator;
mod page;
mod refusal;
mod scope;
mod snapshot;
mod state;
mod tap;
#[cfg(test)]
mod tests;
mod timeline;

use crate::commands::values;
use crate::failure::{Failure, Result};
use crate::session::Session;
use crate::summary::Summary;
use crate::{console, signals};
use bench::Bench;
use http::{Guard, Server};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

const COLLECT_EVERY: Duration = Duration::from_millis(5);
/// How long the port stays open after the end, for an open page to show it and fetch the scenario.
const LINGER: Duration = Duration::from_millis(1500);

#[derive(clap::Args)]
#[command(next_help_heading = "Live view")]
pub struct Arguments {
    /// Serve the live view, its API and /metrics here; port 0 takes a free one
    #[arg(long, value_name = "ADDR:PORT", value_parser = address_and_text)]
    http: Option<(SocketAddr, String)>,
    /// The token that every request must carry [default: none on loopback, else a random one]
    #[arg(long, value_name = "TOKEN", env = "DCRIG_HTTP_TOKEN", hide_env_values = true)]
    http_token: Option<String>,
    /// Further names by which clients reach this host
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "http")]
    http_host: Vec<String>,
    /// Stand at t = 0 until resumed from the page or the API
    #[arg(long, requires = "http")]
    paused: bool,
    /// Go on serving after the run has ended by itself, until stopped
    #[arg(long, requires = "http")]
    stay: bool,
}

fn address_and_text(text: &str) -> std::result::Result<(SocketAddr, String), String> {
    Ok((values::address(text)?, text.to_owned()))
}

/// Serves until it is dropped.
pub struct View {
    bench: Arc<Bench>,
    stays: bool,
    _server: Server,
}

impl Arguments {
    /// Starts serving, if asked to.
    pub fn serve(&self, session: &mut Session) -> Result<Option<View>> {
        let Some((address, as_typed)) = self.http.clone() else { return Ok(None) };
        // A name in --http is one by which the host is known.
        let named = as_typed.parse::<SocketAddr>().is_err().then_some(as_typed);
        let names: Vec<_> = self.http_host.iter().cloned().chain(named).collect();
        let guard = Guard::new(address.ip(), self.http_token.clone(), &names)?;
        let (listener, address) = crate::modbus::listener::bind(address)?;
        session.shared.set_paused(self.paused);
        let bench = Arc::new(Bench::attach(session));

        let collected = Arc::downgrade(&bench);
        let collecting = std::thread::Builder::new().name("collector".into()).spawn(move || {
            while collected.upgrade().map(|bench| bench.collect()).is_some() {
                std::thread::sleep(COLLECT_EVERY);
            }
        });
        collecting.map_err(|cause| Failure::bench(format!("cannot start the live view: {cause}")))?;

        // Not through the log, which ends up in summary.json.
        let query = guard.token().filter(|_| self.http_token.is_none()).map(|token| format!("?token={token}"));
        let server = Server::start(listener, Arc::clone(&bench), guard)?;
        console::note(&format!(
            "Live view on http://{}/{}",
            crate::session::reachable(address),
            query.unwrap_or_default()
        ));
        Ok(Some(View { bench, stays: self.stay, _server: server }))
    }
}

impl View {
    /// Shows how the run came out, for as long as anyone is to see it.
    pub fn conclude(self, summary: &Summary) {
        self.bench.conclude(summary);
        let stays = || self.stays && !self.bench.is_dismissed() && !signals::was_interrupted();
        if stays() {
            console::note("The run has ended. The live view stays until Stop or Ctrl-C.");
        }
        while stays() {
            std::thread::sleep(Duration::from_millis(20));
        }
        if self.bench.has_open_page() {
            std::thread::sleep(LINGER);
        }
    }
}
