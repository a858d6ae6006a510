//! Sparse columns that span the mean, and whose normal equations are safe to solve.
//!
//! Aliased columns are dropped as `lm` drops them. A column that nearly follows from the earlier
//! ones, such as a covariate with a large offset, is replaced by its residual on them. The
//! coefficients on this basis are gamma, and those on the user's columns beta.

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::columns::{to_dense, Columns};
use crate::numeric::dense::{stack, Matrix};
use crate::numeric::sparse::Cholesky;
use crate::numeric::vector::{add_scaled, dot, mean, norm, sum_squares};
use crate::{parallel, rng};

/// A column with less than this share of its squared length to itself would cost the normal
/// equations too many digits.
const NEARLY_ALIASED: f64 = 1e-6;
/// `lm`'s tolerance, measured about the column's mean.
const ALIASED: f64 = 1e-7;
/// What is left of a column at this fraction of its length is rounding error.
const ROUNDING: f64 = 1e-12;

pub struct Basis {
    pub columns: Columns,
    /// For each of the user's columns, its place here unless it is aliased.
    pub places: Vec<Option<usize>>,
    /// A replaced column's place, and how much of each earlier column was taken from it.
    replaced: Vec<(usize, Vec<f64>)>,
    cholesky: Cholesky,
    gram: Vec<f64>,
}

impl Basis {
    pub fn new(x: &Columns) -> Result<Self> {
        let mut columns = Columns::new(x.rows);
        let places = Vec::from_iter(x.columns().map(|column| {
            (!column.is_empty()).then(|| {
                columns.push(column.iter().copied());
                columns.cols() - 1
            })
        }));
        let as_given = Self::of(columns, places, Vec::new())?;
        if as_given.is_well_conditioned()? {
            return Ok(as_given);
        }
        Self::in_order(x)
    }

    fn of(
        columns: Columns,
        places: Vec<Option<usize>>,
        replaced: Vec<(usize, Vec<f64>)>,
    ) -> Result<Self> {
        let (pattern, gram) = columns.gram();
        Ok(Self { columns, places, replaced, cholesky: Cholesky::analyse(pattern)?, gram })
    }

    fn is_well_conditioned(&self) -> Result<bool> {
        let Some(factor) = self.cholesky.factor(&self.gram)? else { return Ok(false) };
        let inverse = factor.inverse_at(self.cholesky.pattern())?;
        let mut diagonal = (0..self.rank()).map(|col| self.cholesky.pattern().position(col, col));
        Ok(diagonal.all(|at| inverse[at] * self.gram[at] < 1.0 / NEARLY_ALIASED))
    }

    /// Takes the columns one by one, with a dense Cholesky factor of those kept so far.
    fn in_order(x: &Columns) -> Result<Self> {
        ensure_memory(4 * x.cols() * x.cols())?;
        let mut columns = Columns::new(x.rows);
        let mut factor = GrowingFactor(Vec::new());
        let mut places = Vec::new();
        let mut replaced = Vec::new();
        for column in x.columns() {
            parallel::checkpoint()?;
            let mut values = to_dense(column, x.rows);
            let mut shares = factor.forward(columns.cross(&values).collect());
            if sum_squares(&shares) >= (1.0 - NEARLY_ALIASED) * sum_squares(&values) {
                let least = least_length(&values);
                let mut taken = vec![0.0; columns.cols()];
                // The second pass removes the rounding error of the first.
                for _ in 0..2 {
                    let step = factor.backward(shares);
                    columns.add_product(&mut values, -1.0, &step);
                    add_scaled(&mut taken, 1.0, &step);
                    shares = factor.forward(columns.cross(&values).collect());
                }
                if norm(&values) <= least {
                    places.push(None);
                    continue;
                }
                replaced.push((columns.cols(), taken));
            }
            places.push(Some(columns.cols()));
            shares.push((sum_squares(&values) - sum_squares(&shares)).sqrt());
            factor.0.push(shares);
            columns.push(values.into_iter().enumerate());
        }
        Self::of(columns, places, replaced)
    }

    pub fn rank(&self) -> usize {
        self.columns.cols()
    }

    /// Ordinary least squares. `y` becomes the residuals.
    pub fn regress(&self, y: &mut [f64]) -> Result<Vec<f64>> {
        let mut gamma = vec![0.0; self.rank()];
        if gamma.is_empty() {
            return Ok(gamma);
        }
        let factor =
            self.cholesky.factor(&self.gram)?.ok_or(Error::Singular("The model matrix"))?;
        for _ in 0..2 {
            let mut step: Vec<f64> = self.columns.cross(y).collect();
            factor.solve(&mut step);
            self.columns.add_product(y, -1.0, &step);
            add_scaled(&mut gamma, 1.0, &step);
        }
        Ok(gamma)
    }

    /// Which groups of plots have a mean of their own among the fixed terms? Every residual sums
    /// to zero over such a group, so those of two irregular responses tell.
    pub fn absorbs_groups(&self, group_of: &[usize]) -> Result<Vec<bool>> {
        let mut absorbed = vec![true; group_of.iter().max().map_or(0, |last| last + 1)];
        for probe in 0..2 {
            let mut stream = rng::fixed_stream(probe);
            let mut values = Vec::from_iter(group_of.iter().map(|_| rng::normal(&mut stream)));
            self.regress(&mut values)?;
            let mut totals = vec![0.0; absorbed.len()];
            group_of.iter().zip(values).for_each(|(&group, value)| totals[group] += value);
            absorbed.iter_mut().zip(totals).for_each(|(is, total)| *is &= total.abs() < ALIASED);
        }
        Ok(absorbed)
    }

    /// Beta, with NaN for aliased columns.
    pub fn coefficients_on_x(&self, gamma: &[f64]) -> Vec<f64> {
        let mut values = gamma[..self.rank()].to_vec();
        for (col, taken) in self.replaced.iter().rev() {
            let own = values[*col];
            add_scaled(&mut values, -own, taken);
        }
        self.places.iter().map(|place| place.map_or(f64::NAN, |col| values[col])).collect()
    }

    /// The matrix that turns gamma into beta, without the rows of aliased columns.
    pub fn to_beta(&self) -> Matrix {
        let of_unit = |col| {
            let beta = self.coefficients_on_x(&to_dense(&[(col, 1.0)], self.rank()));
            Vec::from_iter(beta.into_iter().filter(|value| !value.is_nan()))
        };
        stack(self.rank(), (0..self.rank()).map(of_unit))
    }

    /// The weights on gamma that give the same sum as `on_x` does on beta.
    pub fn weights_on_basis(&self, on_x: &[f64]) -> Vec<f64> {
        let kept = self.places.iter().zip(on_x).filter(|pair| pair.0.is_some());
        let mut weights: Vec<f64> = kept.map(|pair| *pair.1).collect();
        for (col, taken) in &self.replaced {
            weights[*col] -= dot(taken, &weights[..*col]);
        }
        weights
    }
}

/// A residual of these values that is no longer than this counts as nothing.
pub fn least_length(values: &[f64]) -> f64 {
    let centre = mean(values);
    let spread = values.iter().map(|value| (value - centre).powi(2)).sum::<f64>().sqrt();
    (ALIASED * spread).max(ROUNDING * norm(values))
}

/// The columns of an upper triangle R with R'R = X'X.
struct GrowingFactor(Vec<Vec<f64>>);

impl GrowingFactor {
    fn forward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (row, entries) in self.0.iter().enumerate() {
            values[row] = (values[row] - dot(&entries[..row], &values[..row])) / entries[row];
        }
        values
    }

    fn backward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (col, entries) in self.0.iter().enumerate().rev() {
            values[col] /= entries[col];
            let own = values[col];
            add_scaled(&mut values[..col], -own, &entries[..col]);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::Vector;

    #[test]
    fn gamma_and_beta_give_one_mean_when_a_column_is_offset_and_another_is_aliased() {
        let x = Matrix::from_fn(9, 4, |row, col| {
            let at = row as f64;
            [1.0, 1e6 + at, 2.0, at * at][col]
        });
        let mut columns = Columns::new(9);
        x.column_iter().for_each(|column| columns.push(column.iter().copied().enumerate()));
        let basis = Basis::new(&columns).unwrap();
        assert_eq!(basis.places, [Some(0), Some(1), None, Some(2)]);
        let gamma = [0.5, -2.0, 3.0];
        let mut mean = vec![0.0; 9];
        basis.columns.add_product(&mut mean, 1.0, &gamma);
        let beta = basis.to_beta() * Vector::from_row_slice(&gamma);
        assert!((x.remove_column(2) * beta - Vector::from_vec(mean)).amax() < 1e-7);
    }
}
