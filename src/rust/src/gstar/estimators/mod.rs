//! One file per estimator. Only `method.rs` imports them all.

pub mod pooled;
pub mod separate;
pub mod sur;
