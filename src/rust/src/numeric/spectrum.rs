//! Extreme eigenvalues of an operator that is only known by its products.
//!
//! Near-equal moduli are the rule for spatial operators, so this iteration also hands back its
//! best estimate when it has not converged.

use super::dense::{column, column_mut, Matrix, View};
use super::least_squares::project_out;
use super::vector::{norm, scale};
use crate::error::{Error, Result};
use crate::{parallel, rng};
use faer::{c64, MatRef};

const BASIS: usize = 40;
const RESTARTS: usize = 30;
const TOLERANCE: f64 = 1e-9;
const FAILED: Error = Error::NotConverged("The eigenvalue iteration");

pub struct Eigenvalue {
    pub value: c64,
    pub converged: bool,
}

/// The eigenvalue with the highest `score`, which must favour the rim of the spectrum.
/// An operator no larger than `dense_up_to` is written out and solved directly.
pub fn extreme(
    size: usize,
    dense_up_to: usize,
    apply: impl Fn(&[f64]) -> Vec<f64>,
    score: impl Fn(c64) -> f64,
) -> Result<Eigenvalue> {
    let best = |values: &[c64]| {
        (0..values.len()).max_by(|&a, &b| score(values[a]).total_cmp(&score(values[b])))
    };
    if size <= dense_up_to {
        let values = all_eigenvalues(size, apply)?;
        return Ok(Eigenvalue { value: values[best(&values).ok_or(FAILED)?], converged: true });
    }
    let mut stream = rng::fixed_stream(0);
    let mut start: Vec<f64> = (0..size).map(|_| 1.0 + rng::normal(&mut stream)).collect();
    let mut value = c64::new(0.0, 0.0);
    for _ in 0..RESTARTS {
        let (basis, hessenberg, steps) = arnoldi(&apply, &start)?;
        let square = MatRef::from_column_major_slice(hessenberg.as_slice(), BASIS + 1, BASIS);
        let eigen = square.submatrix(0, 0, steps, steps).eigen().map_err(|_| FAILED)?;
        let values: Vec<c64> = eigen.S().column_vector().iter().copied().collect();
        let chosen = best(&values).ok_or(FAILED)?;
        let vector = eigen.U().col(chosen);
        value = values[chosen];
        let residual = hessenberg[(steps, steps - 1)] * vector[steps - 1].norm() / vector.norm_l2();
        if residual <= TOLERANCE * value.norm() {
            return Ok(Eigenvalue { value, converged: true });
        }
        let mix: Vec<f64> = vector.iter().map(|entry| entry.re + entry.im).collect();
        start.fill(0.0);
        View::from(&basis).add_product(&mut start, 1.0, &mix);
    }
    Ok(Eigenvalue { value, converged: false })
}

fn all_eigenvalues(size: usize, apply: impl Fn(&[f64]) -> Vec<f64>) -> Result<Vec<c64>> {
    let identity = Matrix::identity(size, size);
    let entries: Vec<f64> = View::from(&identity).columns().flat_map(apply).collect();
    MatRef::from_column_major_slice(&entries, size, size).eigenvalues().map_err(|_| FAILED)
}

/// An orthonormal Krylov basis, the operator in that basis, and the number of steps taken.
fn arnoldi(apply: impl Fn(&[f64]) -> Vec<f64>, start: &[f64]) -> Result<(Matrix, Matrix, usize)> {
    let size = start.len();
    crate::error::ensure_memory(8 * size * (BASIS + 2))?;
    let mut basis = Matrix::zeros(size, BASIS);
    let mut hessenberg = Matrix::zeros(BASIS + 1, BASIS);
    let mut next = start.to_vec();
    for step in 0..BASIS {
        parallel::checkpoint()?;
        let length = norm(&next);
        scale(&mut next, 1.0 / length);
        column_mut(&mut basis, step).copy_from_slice(&next);
        next = apply(column(&basis, step));
        let entries = column_mut(&mut hessenberg, step);
        project_out(View::new(basis.as_slice(), size, step + 1), &mut next, entries);
        let left_over = norm(&next);
        if left_over <= 1e-12 * norm(entries) {
            return Ok((basis, hessenberg, step + 1));
        }
        entries[step + 1] = left_over;
    }
    Ok((basis, hessenberg, BASIS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_complex_pair_on_the_dense_and_the_iterative_path() {
        for size in [20, 2000] {
            // A rotation with eigenvalues 0.6 +- 0.7i, beside real ones below 0.8.
            let apply = |x: &[f64]| {
                let mut y: Vec<f64> =
                    (0..size).map(|i| 0.8 * i as f64 / size as f64 * x[i]).collect();
                (y[0], y[1]) = (0.6 * x[0] - 0.7 * x[1], 0.7 * x[0] + 0.6 * x[1]);
                y
            };
            let found = extreme(size, 100, apply, |value| value.norm()).unwrap();
            assert!(found.converged && (found.value.norm() - 0.85f64.sqrt()).abs() < 1e-8);
        }
    }
}
