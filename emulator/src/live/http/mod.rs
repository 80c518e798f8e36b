//! The HTTP server: its connections, the checks on every request, and the public routes.

mod api;
mod guard;
mod server;

pub use api::{not_allowed, parameters};
pub use guard::Guard;
pub use server::Server;
