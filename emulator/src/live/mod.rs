//! The live view and its HTTP API.

use crate::failure::Result;
use crate::session::Session;

#[derive(clap::Args)]
pub struct Arguments {}

impl Arguments {
    /// Starts serving, if asked to. The server stops when the returned value is dropped.
    pub fn serve(&self, _session: &mut Session) -> Result<Option<()>> {
        Ok(None)
    }
}
