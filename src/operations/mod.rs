//! What turns a least-loss state into a decision: the order of switching, schedules, and restoring supply.

pub mod plan;
pub mod schedule;
pub mod shedding;
