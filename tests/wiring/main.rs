#[path = "../support/mod.rs"]
mod support;

mod doctor;
mod health;
mod registers;
