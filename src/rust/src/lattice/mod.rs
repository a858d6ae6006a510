//! Unilateral autoregression on a grid (Awang and Rahayu; Genton and Koul, 2008). To first order,
//!
//! u(i, j) = a10 u(i - 1, j) + a01 u(i, j - 1) + a11 u(i - 1, j - 1) + e(i, j),
//!
//! where u is the field less its mean.

pub mod bootstrap;
pub mod diagnostics;
pub mod estimate;
mod estimators;
pub mod filter;
pub mod gaps;
pub mod grid;
pub mod layout;
pub mod maxima;
pub mod method;
pub mod mixed;
mod orientation;
mod products;
mod robust;
mod scan;
pub mod simulate;
pub mod structure;
pub mod study;
pub mod types;
