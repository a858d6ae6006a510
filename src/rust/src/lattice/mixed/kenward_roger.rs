//! Errors and tests of the fixed terms that allow for the estimated variances and correlations
//! (Kenward and Roger, 1997).
//!
//! Let H'e be the errors of gamma, so that its plain covariance is P = H'H, and let K change the
//! whitened covariance along one direction of the parameters' uncertainty. Then P changes by
//! D = H'K H. Summing over the directions, the adjusted covariance is
//!
//! P + 2 sum of H'K M K H.
//!
//! Half of that sum is what the estimated parameters add to gamma's errors, and half is the bias of
//! P. The same holds for the errors of sums that include random effects, where the term is that of
//! Kackar and Harville, doubled as by Prasad and Rao.
//!
//! A hypothesis L, with G = (L P L')^-1, takes its F distribution from
//!
//! A1 = sum of tr(G L D L')^2, and A2 = sum of tr((G L D L')^2).

use super::contrasts::{stretch_along, Contrasts};
use super::estimate::Fit;
use super::information::{self, Uncertainty};
use super::likelihood::slopes;
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, column_mut, Matrix, View};
use crate::numeric::vector::add_scaled;
use crate::parallel;

/// The expected information takes several solves for every cell and random effect. Past this many
/// plots, or this many cells with the empty ones, it would cost many times the fit, and the average
/// information stands in.
const MOST_PLOTS: usize = 500;
const MOST_CELLS: usize = 2000;

/// All on the trial's basis.
pub struct Adjustment {
    pub plain: Matrix,
    pub adjusted: Matrix,
    /// D, for each direction.
    pub changes: Vec<Matrix>,
}

fn uncertainty(fit: &Fit) -> Result<Uncertainty> {
    let system = &fit.point.system;
    let trial = fit.equations.trial;
    match trial.cells.len() <= MOST_PLOTS && trial.grid_cells() <= MOST_CELLS {
        true => Ok(Uncertainty::new(system, &information::expected(system)?)),
        false => fit.average_uncertainty(),
    }
}

pub fn adjust(fit: &Fit) -> Result<Adjustment> {
    let system = &fit.point.system;
    let trial = fit.equations.trial;
    let uncertainty = uncertainty(fit)?;
    let slopes = slopes(system)?;
    ensure_memory(32 * trial.basis.rank() * fit.equations.stack_len())?;
    let influence = Contrasts::of_gamma(fit).influence();
    let plain = dense::gram(&influence)?;
    let mut adjusted = plain.clone();
    let mut changes = Vec::new();
    for direction in View::from(&uncertainty.directions).columns() {
        let mut stretched = stretch_along(&slopes, direction, &influence)?;
        changes.push(dense::cross(&influence, &stretched)?);
        system.project(&mut stretched);
        dense::add_gram(&mut adjusted, 2.0, (&stretched).into())?;
    }
    Ok(Adjustment { plain, adjusted, changes })
}

/// The adjusted covariance of any sums of the fixed and random effects. Where the sums outnumber
/// the effects, it is cheaper to adjust those and then to add them up.
pub fn covariance(fit: &Fit, sums: &Contrasts) -> Result<Matrix> {
    let effects = Contrasts::of_effects(fit);
    let count = sums.weights.cols();
    if count <= effects.weights.cols() {
        return direct_covariance(fit, sums);
    }
    let of_effects = direct_covariance(fit, &effects)?;
    ensure_memory(16 * count * count)?;
    let mut out = Matrix::zeros(count, count);
    for (col, weights) in sums.weights.columns().enumerate() {
        parallel::checkpoint()?;
        let half = weighted_columns(&of_effects, weights);
        let entries = column_mut(&mut out, col).iter_mut().zip(sums.weights.cross(&half));
        entries.for_each(|(out, entry)| *out = entry);
    }
    Ok(out)
}

/// Its diagonal.
pub fn variances(fit: &Fit, sums: &Contrasts) -> Result<Vec<f64>> {
    let effects = Contrasts::of_effects(fit);
    if sums.weights.cols() <= effects.weights.cols() {
        return Ok(direct_covariance(fit, sums)?.diagonal().data.into());
    }
    let of_effects = direct_covariance(fit, &effects)?;
    let of_sum = |weights: &[(usize, f64)]| {
        parallel::checkpoint()?;
        let half = weighted_columns(&of_effects, weights);
        Ok(weights.iter().map(|&(row, weight)| weight * half[row]).sum())
    };
    sums.weights.columns().map(of_sum).collect()
}

fn direct_covariance(fit: &Fit, sums: &Contrasts) -> Result<Matrix> {
    let system = &fit.point.system;
    let slopes = slopes(system)?;
    ensure_memory(32 * sums.weights.cols() * fit.equations.stack_len())?;
    let influence = sums.influence();
    let mut adjusted = dense::gram(&influence)?;
    for direction in View::from(&uncertainty(fit)?.directions).columns() {
        let mut stretched = stretch_along(&slopes, direction, &influence)?;
        system.project(&mut stretched);
        dense::add_gram(&mut adjusted, 2.0, (&stretched).into())?;
    }
    Ok(adjusted)
}

fn weighted_columns(matrix: &Matrix, weights: &[(usize, f64)]) -> Vec<f64> {
    let mut sum = vec![0.0; matrix.nrows()];
    for &(col, weight) in weights {
        add_scaled(&mut sum, weight, dense::column(matrix, col));
    }
    sum
}

/// Wald's statistic for l constraints, times `scale` / l, is F on l and `df` degrees of freedom.
pub struct Reference {
    pub scale: f64,
    pub df: f64,
}

/// `hypothesis` is L', with a column for each constraint.
pub fn reference(plain: View, changes: &[View], hypothesis: View) -> Result<Reference> {
    let factor = within(plain, hypothesis)?.cholesky();
    let precision = factor.ok_or(Error::Singular("The hypothesis's covariance"))?.inverse();
    let (mut a1, mut a2) = (0.0, 0.0);
    for &change in changes {
        let relative = dense::product(&precision, &within(change, hypothesis)?)?;
        a1 += relative.trace().powi(2);
        a2 += relative.tr_dot(&relative);
    }
    let count = hypothesis.cols as f64;
    let satterthwaite = Reference { scale: 1.0, df: 2.0 * count * count / a1 };
    Ok(match_moments(count, a1, a2).unwrap_or(satterthwaite))
}

/// L A L'. Most hypotheses weigh few coefficients, so their zeros are passed over.
fn within(matrix: View, hypothesis: View) -> Result<Matrix> {
    let mut half = Matrix::zeros(matrix.rows, hypothesis.cols);
    for (col, weights) in hypothesis.columns().enumerate() {
        for (row, &weight) in weights.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            add_scaled(column_mut(&mut half, col), weight, matrix.column(row));
        }
    }
    dense::cross(hypothesis, &half)
}

/// What gives the statistic the mean and the variance of an F distribution, in Kenward and Roger's
/// notation. `None` where nothing does, and for one constraint, where it is Satterthwaite's.
fn match_moments(l: f64, a1: f64, a2: f64) -> Option<Reference> {
    let b = (a1 + 6.0 * a2) / (2.0 * l);
    let g = ((l + 1.0) * a1 - (l + 4.0) * a2) / ((l + 2.0) * a2);
    let [c1, c2, c3] = [g, l - g, l + 2.0 - g].map(|top| top / (3.0 * l + 2.0 * (1.0 - g)));
    let mean = 1.0 / (1.0 - a2 / l);
    let variance = 2.0 / l * (1.0 + c1 * b) / ((1.0 - c2 * b).powi(2) * (1.0 - c3 * b));
    let rho = variance / (2.0 * mean * mean);
    let df = 4.0 + (l + 2.0) / (l * rho - 1.0);
    let scale = df / (mean * (df - 2.0));
    (l > 1.0 && df > 2.0 && mean > 0.0 && scale.is_finite()).then_some(Reference { scale, df })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::grid::Grid;
    use crate::lattice::mixed::basis::Basis;
    use crate::lattice::mixed::estimate::Fitter;
    use crate::lattice::mixed::trial::{Nugget, Trial};
    use crate::lattice::types::{Divisor, Form};
    use crate::numeric::columns::Columns;

    /// When only a common variance is estimated, on `df` degrees of freedom, D is P sqrt(2 / df).
    #[test]
    fn one_estimated_variance_keeps_the_exact_f_test() {
        let plain = Matrix::from_fn(6, 6, |a, b| 0.6_f64.powi(a.abs_diff(b) as i32));
        for (count, df) in [(1, 7.0_f64), (3, 12.0), (5, 3.0), (6, 120.0)] {
            let change = &plain * (2.0 / df).sqrt();
            let hypothesis = Matrix::from_fn(6, count, |a, b| f64::from(a >= b) * (1 + b) as f64);
            let found = reference((&plain).into(), &[(&change).into()], (&hypothesis).into());
            let Reference { scale, df: found } = found.unwrap();
            assert!((scale - 1.0).abs() + (found - df).abs() < 1e-8);
        }
    }

    /// Two independent means, with variances 1 and 4 on 5 and 9 degrees of freedom.
    #[test]
    fn a_difference_of_two_means_gets_the_degrees_of_freedom_of_welch() {
        let diagonal = |a: f64, b: f64| Matrix::from_vec(2, 2, vec![a, 0.0, 0.0, b]);
        let changes = [diagonal(0.4_f64.sqrt(), 0.0), diagonal(0.0, 4.0 * (2.0_f64 / 9.0).sqrt())];
        let changes = Vec::from_iter(changes.iter().map(View::from));
        let difference = View::new(&[1.0, -1.0], 2, 1);
        let found = reference((&diagonal(1.0, 4.0)).into(), &changes, difference).unwrap();
        assert!((found.df - 25.0 / (1.0 / 5.0 + 16.0 / 9.0)).abs() < 1e-10);
    }

    #[test]
    fn the_plain_covariance_of_a_series_is_the_dense_one_and_the_adjustment_adds_to_it() {
        let len = 30;
        let x = Matrix::from_fn(len, 2, |row, col| ((row * row % 7) as f64).powi(col as i32));
        let mut columns = Columns::new(len);
        View::from(&x).columns().for_each(|x| columns.push(x.iter().copied().enumerate()));
        let trial = Trial {
            form: Some(Form::DoublyGeometric),
            divisor: Divisor::DegreesOfFreedom,
            fields: vec![Grid { rows: len, cols: 1 }],
            cells: Vec::from_iter(0..len),
            basis: Basis::new(&columns).unwrap(),
            terms: Vec::new(),
            nugget: Nugget::Absent,
        };
        let y = Vec::from_iter((0..len).map(|row| (row as f64).sin()));
        let fitter = Fitter::new(&trial);
        let found = adjust(&fitter.restore(&y, &[2.0], &[0.5]).unwrap()).unwrap();
        let dense = Matrix::from_fn(len, len, |a, b| 2.0 * 0.5_f64.powi(a.abs_diff(b) as i32));
        let information = x.transpose() * dense.try_inverse().unwrap() * x;
        assert!((&found.plain * information - Matrix::identity(2, 2)).amax() < 1e-9);
        assert!((found.adjusted - found.plain).cholesky().is_some());
    }
}
