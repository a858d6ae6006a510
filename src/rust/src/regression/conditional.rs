//! The normal distribution of unknown sites given the known ones.
//!
//! With Q the unknown sites' block of the precision, their mean is Q^-1 times the pull of the rest,
//! and their covariance is Q^-1.

use crate::error::{Error, Result};
use crate::numeric::sparse::{Cholesky, Pattern};
use crate::numeric::weights::Weights;

pub struct Conditional {
    pub means: Vec<f64>,
    pub variances: Option<Vec<f64>>,
}

pub fn condition(precision: &Weights, pull: &[f64], with_variances: bool) -> Result<Conditional> {
    let sites = 0..precision.sites();
    let upper = |site: usize| precision.row(site).filter(move |entry| entry.0 <= site);
    let columns = sites.clone().map(|site| upper(site).map(|entry| entry.0 as u32));
    let cholesky = Cholesky::analyse(Pattern::from_columns(columns))?;
    let entries: Vec<f64> = sites.clone().flat_map(upper).map(|entry| entry.1).collect();
    let factor = cholesky.factor(&entries)?;
    let factor = factor.ok_or(Error::Singular("The precision of the unknown sites"))?;
    let mut means = pull.to_vec();
    factor.solve(&mut means);
    let pattern = cholesky.pattern();
    let inverse = with_variances.then(|| factor.inverse_at(pattern)).transpose()?;
    let diagonal = |all: Vec<f64>| sites.map(|site| all[pattern.position(site, site)]).collect();
    Ok(Conditional { means, variances: inverse.map(diagonal) })
}
