//! Field trials as mixed models, by sparse REML or ML:
//!
//! y = X b + Z_1 u_1 + ... + Z_k u_k + field + nugget.
//!
//! Each random term, each field and each nugget is a *source* of variation. Put all their values in
//! one long vector v, the *stack*. The data fix some of it, and the rest follows from the unknowns
//! w = (b, u, unseen values of the fields):
//!
//! v = y - W w.
//!
//! A triangular F turns v into independent standard errors, e = F v. So the model is a
//! regression of F y on F W, whose normal equations, with C = W'F'F W, are Henderson's.

pub mod basis;
pub mod bootstrap;
pub mod contrasts;
mod equations;
pub mod estimate;
#[cfg(test)]
mod examples;
pub mod heritability;
mod information;
pub mod kenward_roger;
pub mod kinship;
mod likelihood;
mod normal_matrix;
pub mod outliers;
mod periodogram;
mod proposals;
mod search;
mod sketch;
mod source;
pub mod trial;
mod waves;
