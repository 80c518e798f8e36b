//! The control laws of a DC microgrid bus, and a board that runs them. No `std`, no heap.
//!
//! ```
//! use dcrig_devices::{Controller, Drive, FollowingGains, Law, SettingGains};
//! use dcrig_protocol::{Sample, Status};
//!
//! let (l, c) = (1.8e-3, 2.2e-3);
//! let setting = SettingGains { omega_v: 1e6, psi_v: 25e3, psi_i: 250.0, delta: 100.0 };
//! let following = FollowingGains { alpha: 1.0, beta: 20.0, tau: 100.0, delta: 100.0 };
//! let mut board = Controller::new(Law::setting(&setting, l, c), Law::following(&following, l, c), Drive::Split);
//!
//! let sample = Sample { number: 1, status: Status::POWER_AVAILABLE, v_set: 380.0, period: 1e-3, ..Sample::default() };
//! let command = board.answer(&sample);
//! assert_eq!((command.answers, command.k_v, command.v_0), (1, 25e3, 380.0));
//! ```
#![cfg_attr(not(test), no_std)]
#![warn(missing_docs)]

mod controller;
mod law;

pub use controller::{Controller, Drive};
pub use law::{FollowingGains, Law, SettingGains};
