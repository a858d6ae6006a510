//! One file per estimator, and the parts that they share. Only `method.rs` imports them all.

mod dispersion;
pub mod exact;
pub mod lad;
pub mod least_squares;
pub mod minimum_distance;
pub mod plain_mean;
mod search;
mod start;
pub mod yule_walker;
