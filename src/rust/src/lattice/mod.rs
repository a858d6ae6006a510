//! Unilateral autoregression on a grid (Awang and Rahayu; Genton and Koul, 2008).

pub mod bootstrap;
pub mod diagnostics;
mod dispersion;
pub mod estimate;
mod exact;
pub mod filter;
pub mod gaps;
pub mod grid;
mod lad;
pub mod layout;
mod least_squares;
pub mod minimum_distance;
mod moments;
mod robust;
mod search;
pub mod simulate;
pub mod structure;
mod yule_walker;
