//! One file per estimator. Only `method.rs` imports them all.

pub mod heteroskedastic;
pub mod instrumental;
pub mod likelihood;
pub mod moments;
