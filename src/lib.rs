mod error;
pub mod text;
pub mod network;
pub mod powerflow;
pub mod search;
pub mod statistics;
pub use error::{Error, Result};
