//! Generalised space-time autoregression (Ruchjana, Borovkova and Lopuhaä, 2012):
//!
//! z(t) = sum over lags k and spatial orders l of Phi_kl W_l z(t - k)
//!      + sum over the same of Theta_kl W_l e(t - k) + e(t),
//!
//! where W_0 = I and each Phi and Theta is diagonal.

pub mod autocovariance;
pub mod backtest;
pub mod bootstrap;
pub mod box_cox;
pub mod choice;
mod coupling;
pub mod covariance;
pub mod direct;
pub mod errors;
pub mod estimate;
mod estimators;
pub mod forecast;
mod harmonics;
pub mod method;
mod moments;
mod prior;
pub mod process;
mod responses;
pub mod sample;
mod season;
mod series;
pub mod simulate;
pub mod spread;
pub mod stability;
pub mod study;
mod system;
pub mod types;
