//! From bytes to values, whatever they mean.

mod encoding;
mod nesting;
pub mod number;
pub mod quantity;
pub mod source;
#[cfg(test)]
mod tests;
pub mod toml;
pub mod tree;
mod typography;
