//! Spatial lag and error regression (Jajang, Pratikno and Mashuri, 2018).

pub mod bootstrap;
pub mod estimator;
mod instrumental;
mod likelihood;
mod log_det;
mod moments;
pub mod operator;
mod range;
pub mod spatial;
pub mod study;
mod traces;
