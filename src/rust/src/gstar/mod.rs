//! Generalised space-time autoregression (Ruchjana, Borovkova and Lopuhaä, 2012):
//!
//! z(t) = sum over lags k and spatial orders l of Phi_kl W_l z(t - k) + e(t),
//!
//! where W_0 = I and each Phi is diagonal.

pub mod autocovariance;
pub mod backtest;
pub mod bootstrap;
pub mod covariance;
pub mod errors;
pub mod estimate;
mod estimators;
pub mod forecast;
pub mod method;
pub mod process;
pub mod sample;
mod series;
pub mod simulate;
pub mod study;
mod system;
pub mod types;
