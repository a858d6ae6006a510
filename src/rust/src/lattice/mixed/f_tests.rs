//! F tests of the fixed terms, added in order, that allow for the estimated variances and
//! correlations (Kenward and Roger, 1997).
//!
//! Write the covariance of gamma as T T', with T upper triangular. Then z = T^-1 gamma has unit
//! covariance, and a term's own l elements of z test it after the terms before it. Let H'e be
//! their errors, and let K change the covariance along one direction of the parameters'
//! uncertainty. Summing over those directions, with D = H'K H,
//!
//! A1 = sum of tr(D)^2, A2 = sum of tr(D D), and the covariance of z is I + 2 sum of H'K M K H.

use super::contrasts::{changes, stretch_along, Contrasts};
use super::estimate::Fit;
use super::information::{self, Uncertainty, BATCH};
use super::likelihood::{slopes, Slope};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::vector::sum_squares;
use crate::rng;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, MatRef, Par, Side};
use std::ops::Range;

/// The expected information takes a solve for every cell and random effect. Past this many cells,
/// Satterthwaite's approximation stands in.
const MOST_CELLS: usize = 2000;

#[derive(Clone, Copy)]
pub enum Correction {
    KenwardRoger,
    Satterthwaite,
}

pub struct FTest {
    pub statistic: f64,
    pub denominator_df: f64,
}

/// `sizes` has the number of columns of the basis in each term.
pub fn test_terms(fit: &Fit, sizes: &[usize]) -> Result<(Correction, Vec<FTest>)> {
    let system = &fit.point.system;
    let (correction, uncertainty) = match fit.equations.trial.grid_cells() <= MOST_CELLS {
        true => {
            (Correction::KenwardRoger, Uncertainty::new(system, &information::expected(system)?))
        }
        false => (Correction::Satterthwaite, fit.average_uncertainty()?),
    };
    let root = upper_root(fit)?;
    let mut z = fit.gamma();
    let column = MatMut::from_column_major_slice_mut(&mut z, root.nrows(), 1);
    solve_upper_triangular_in_place(root.as_ref(), column, Par::Seq);
    let tests = Tests { fit, root, z, slopes: slopes(system)?, uncertainty };
    let terms = sizes.iter().scan(0, |first, size| {
        *first += size;
        Some(*first - size..*first)
    });
    let found = terms.map(|term| match correction {
        Correction::KenwardRoger => tests.kenward_roger(term),
        Correction::Satterthwaite => Ok(tests.satterthwaite(term)),
    });
    Ok((correction, found.collect::<Result<_>>()?))
}

/// T, which is a Cholesky factor taken from the last row to the first.
fn upper_root(fit: &Fit) -> Result<Mat<f64>> {
    let size = fit.equations.trial.basis.rank();
    ensure_memory(24 * size * size)?;
    let mut covariance = vec![0.0; size * size];
    Contrasts::of_gamma(fit).write_covariance(&mut covariance, size)?;
    let reversed = MatRef::from_column_major_slice(&covariance, size, size).reverse_rows_and_cols();
    let factor = reversed.llt(Side::Lower).map_err(|_| Error::Singular("The terms' covariance"))?;
    Ok(factor.L().reverse_rows_and_cols().to_owned())
}

struct Tests<'a> {
    fit: &'a Fit<'a>,
    root: Mat<f64>,
    z: Vec<f64>,
    slopes: Vec<Slope<'a>>,
    uncertainty: Uncertainty,
}

impl Tests<'_> {
    /// H times each column of `mix`, which has a row for each of the term's elements of z.
    fn influence(&self, term: &Range<usize>, mix: &Matrix) -> Matrix {
        let mut weights = Matrix::zeros(self.fit.equations.unknowns(), mix.ncols());
        weights.rows_mut(term.start, term.len()).copy_from(&(mix * self.fit.response.unit));
        let (rows, cols) = weights.shape();
        let all = MatMut::from_column_major_slice_mut(weights.as_mut_slice(), rows, cols);
        solve_lower_triangular_in_place(
            self.root.transpose(),
            all.subrows_mut(0, self.z.len()),
            Par::Seq,
        );
        self.fit.point.system.spread(&self.fit.point.system.solve(weights))
    }

    fn kenward_roger(&self, term: Range<usize>) -> Result<FTest> {
        ensure_memory(32 * term.len() * self.fit.equations.stack_len())?;
        let mut covariance = Matrix::identity(term.len(), term.len());
        let influence = self.influence(&term, &covariance);
        let mut a1 = 0.0;
        let mut a2 = 0.0;
        for direction in View::from(&self.uncertainty.directions).columns() {
            let mut stretched = stretch_along(&self.slopes, direction, &influence)?;
            let change = dense::cross(&influence, &stretched)?;
            a1 += change.trace().powi(2);
            a2 += change.norm_squared();
            self.fit.point.system.project(&mut stretched);
            dense::add_gram(&mut covariance, 2.0, (&stretched).into())?;
        }
        let z = Vector::from_column_slice(&self.z[term]);
        let factor = covariance.cholesky().ok_or(Error::Singular("The terms' covariance"))?;
        let count = z.len() as f64;
        let (scale, denominator_df) =
            match_moments(count, a1, a2).unwrap_or((1.0, 2.0 * count * count / a1));
        Ok(FTest { statistic: scale * z.dot(&factor.solve(&z)) / count, denominator_df })
    }

    /// The plain Wald statistic, with the 2 l^2 / A1 degrees of freedom that match the variance
    /// of its denominator. For a term with many columns, fixed random signs estimate each trace.
    fn satterthwaite(&self, term: Range<usize>) -> FTest {
        let mut stream = rng::fixed_stream(0);
        let probes = match term.len() <= BATCH {
            true => Matrix::identity(term.len(), term.len()),
            false => Matrix::from_fn(term.len(), BATCH, |_, _| rng::sign(&mut stream)),
        };
        let influence = self.influence(&term, &probes);
        let traces: Vector =
            View::from(&influence).columns().map(|h| changes(&self.slopes, h)).sum();
        let noise = self.uncertainty.directions.tr_mul(&traces) / probes.norm_squared();
        FTest {
            statistic: sum_squares(&self.z[term.clone()]) / term.len() as f64,
            denominator_df: 2.0 / noise.norm_squared(),
        }
    }
}

/// The factor and the denominator's degrees of freedom that give the statistic the mean and the
/// variance of an F distribution, in Kenward and Roger's notation. `None` where there are none,
/// and for one column, where they reduce to 1 and 2 / A1.
fn match_moments(l: f64, a1: f64, a2: f64) -> Option<(f64, f64)> {
    let b = (a1 + 6.0 * a2) / (2.0 * l);
    let g = ((l + 1.0) * a1 - (l + 4.0) * a2) / ((l + 2.0) * a2);
    let [c1, c2, c3] = [g, l - g, l + 2.0 - g].map(|top| top / (3.0 * l + 2.0 * (1.0 - g)));
    let mean = 1.0 / (1.0 - a2 / l);
    let variance = 2.0 / l * (1.0 + c1 * b) / ((1.0 - c2 * b).powi(2) * (1.0 - c3 * b));
    let rho = variance / (2.0 * mean * mean);
    let df = 4.0 + (l + 2.0) / (l * rho - 1.0);
    let scale = df / (mean * (df - 2.0));
    (l > 1.0 && df > 2.0 && mean > 0.0 && scale.is_finite()).then_some((scale, df))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_balanced_analysis_of_variance_keeps_its_exact_test() {
        for (l, df) in [(3.0, 12.0), (24.0, 120.0), (5.0, 3.0)] {
            let (scale, found) = match_moments(l, 2.0 * l * l / df, 2.0 * l / df).unwrap();
            assert!((scale - 1.0).abs() + (found - df).abs() < 1e-9);
        }
    }
}
