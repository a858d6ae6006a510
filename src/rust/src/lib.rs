//! The numerical core of spacelag.
//!
//! R checks all input before it gets here. Missing values arrive as NaN, matrices are
//! column-major, and aliased coefficients leave as NaN.

#[cfg(feature = "bridge")]
mod bridge;
pub mod error;
pub mod gstar;
pub mod lattice;
pub mod memory;
pub mod numeric;
pub mod parallel;
pub mod regression;
pub mod resample;
pub mod rng;
pub mod table;
