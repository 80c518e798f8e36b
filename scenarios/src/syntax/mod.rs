//! From bytes to values, whatever they mean.

mod encoding;
pub mod number;
pub mod quantity;
pub mod source;
pub mod toml;
pub mod tree;
