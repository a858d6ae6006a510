//! Numerical tools that know nothing of any one model.

pub mod absolute_deviations;
pub mod bounded_newton;
pub mod columns;
pub mod contiguity;
pub mod dense;
pub mod lanes;
pub mod least_squares;
pub mod neighbours;
pub mod optimise;
pub mod sandwich;
pub mod sparse;
pub mod spectrum;
pub mod vector;
pub mod weights;
