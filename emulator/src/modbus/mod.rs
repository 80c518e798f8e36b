//! Modbus/TCP in both roles, on one thread. Clause numbers refer to the Modbus Application
//! Protocol Specification V1.1b3.

mod checkup;
pub mod client;
pub mod connection;
mod hints;
mod hub;
mod identity;
pub mod listener;
pub mod poller;
pub mod pulse;
pub mod registers;

pub use hub::{Hub, Traffic, TrafficTable};
