//! One file per estimator. Only `method.rs` imports them all.

pub mod moving_average;
pub mod pooled;
pub mod separate;
pub mod shrunk;
pub mod sur;
