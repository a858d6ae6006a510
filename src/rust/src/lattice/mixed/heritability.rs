//! Cullis's heritability of each random term:
//!
//! 1 - (mean error variance of a difference) / (mean variance of a difference).
//!
//! For q levels with the covariance A, the mean variance of a difference is in proportion to
//! tr A - 1'A 1 / q. A level that the fixed terms absorb, such as a check, is not among the q.

use super::estimate::Fit;
use crate::error::Result;
use crate::numeric::dense::Matrix;
use crate::numeric::vector::dot;

pub fn heritabilities(fit: &Fit) -> Result<Vec<f64>> {
    let (equations, system) = (fit.equations, &fit.point.system);
    let trial = equations.trial;
    if trial.terms.is_empty() {
        return Ok(Vec::new());
    }
    let diagonal = equations.matrix.inverse_diagonal(&system.factor)?;
    let mut found = Vec::new();
    for ((term, source), variance) in
        trial.terms.iter().zip(&equations.sources).zip(fit.variances())
    {
        let absorbed = trial.basis.absorbs_groups(&term.level_of)?;
        let counted = Vec::from_iter(absorbed.iter().map(|&absorbed| f64::from(!absorbed)));
        let levels = dot(&counted, &counted);
        let first = trial.basis.rank() + source.values.start;
        let own = first..first + term.levels;
        let mut ones = Matrix::zeros(diagonal.len(), 1);
        ones.as_mut_slice()[own.clone()].copy_from_slice(&counted);
        let total = dot(&counted, &system.solve(ones).as_slice()[own.clone()]);
        let error = dot(&counted, &diagonal[own]) - total / levels;
        let spread = term.kinship.as_ref().map_or(levels - 1.0, |kinship| {
            let each = Vec::from_iter((0..term.levels).map(|level| kinship.variance_of(level)));
            dot(&counted, &each) - kinship.variance_of_sum(&counted) / levels
        });
        let whole = spread * variance / fit.response.unit.powi(2);
        found.push(if whole > 0.0 && levels > 1.0 { (1.0 - error / whole).max(0.0) } else { 0.0 });
    }
    Ok(found)
}
