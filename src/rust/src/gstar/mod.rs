//! Generalised space-time autoregression (Ruchjana, Borovkova and Lopuhaä, 2012).

pub mod autocovariance;
pub mod backtest;
pub mod bootstrap;
pub mod covariance;
pub mod errors;
pub mod fit;
pub mod forecast;
pub mod model;
pub mod process;
pub mod sample;
mod series;
pub mod simulate;
mod system;
