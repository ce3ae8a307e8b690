//! Everything that touches the browser outside the page's own elements.

pub mod browser;
pub mod files;
pub mod pool;
pub mod storage;
mod worker;
