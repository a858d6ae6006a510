//! Spatial regression (Jajang, Pratikno and Mashuri, 2018):
//!
//! y = rho W y + X beta + effects + u, with u = lambda M u + e.
//!
//! The lag model has lambda = 0, and the error model rho = 0. M is W unless a second map is given.
//! A panel stacks its periods, and the maps act within each.
//!
//! Case weights never reach the estimators. With S the diagonal of their square roots, the weighted
//! model is the plain one for Sy, SX and S W S^-1, and R sends those.

pub mod bootstrap;
pub mod conditional;
mod conditions;
mod equation;
pub mod estimate;
mod estimators;
mod filtered;
pub mod generator;
mod information;
mod log_det;
pub mod method;
pub mod operator;
pub mod panel;
pub mod problem;
mod products;
mod range;
mod search;
pub mod spatial;
pub mod study;
mod surface;
mod survey;
mod theta;
mod traces;
pub mod types;
