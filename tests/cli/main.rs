//! The program as its users run it.

mod commands;
mod decks;
mod failures;
mod formats;
mod outputs;
mod resume;
mod sandbox;
