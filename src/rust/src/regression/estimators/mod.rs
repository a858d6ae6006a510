//! One file per estimator. Only `method.rs` imports them all.

pub mod instrumental;
pub mod likelihood;
pub mod moments;
