//! Spatial regression (Jajang, Pratikno and Mashuri, 2018):
//!
//! y = rho W y + X beta + u, with u = lambda W u + e.
//!
//! The lag model has lambda = 0, and the error model rho = 0.

pub mod bootstrap;
mod conditions;
pub mod estimate;
mod estimators;
mod filtered;
pub mod generator;
mod log_det;
pub mod method;
pub mod operator;
pub mod problem;
mod range;
pub mod spatial;
pub mod study;
mod traces;
pub mod types;
