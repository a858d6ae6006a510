//! Which estimator fits which model.

use super::estimate::Estimate;
use super::estimators::{moving_average, pooled, separate, shrunk, sur};
use super::moments;
use super::sample::Sample;
use super::types::{Form, Method};
use crate::error::{Error, Result};
use crate::numeric::dense::column;
use crate::numeric::vector::{observed, sum_squares};

const LINEAR_ONLY: Error = Error::Degenerate("SUR supports neither moving averages nor shrinkage.");

/// Also fills `residuals`, which is shaped like the data. With moving averages, it leaves the
/// sample linearised about the estimate.
pub fn fit(sample: &mut Sample, residuals: &mut [f64]) -> Result<Estimate> {
    sample.store_spatial_lags()?;
    let has_moving_average = sample.model.has_moving_average();
    match (sample.model.form, sample.model.method) {
        (_, Method::LeastSquares) if has_moving_average => fit_moving_average(sample, residuals),
        (_, Method::LeastSquares) => fit_linear(sample, residuals),
        (Form::BySite | Form::Pooled, Method::Sur) if !has_moving_average => {
            sur::refit(sample, &fit_linear(sample, residuals)?, residuals)
        }
        (Form::BySite | Form::Pooled | Form::Shrunk, Method::Sur) => Err(LINEAR_ONLY),
    }
}

fn fit_linear(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    match sample.model.form {
        Form::BySite => separate::fit(sample, residuals),
        Form::Shrunk => shrunk::fit(sample, residuals),
        Form::Pooled => pooled::fit(sample, residuals),
    }
}

/// The linearised regressions say what is aliased and how precise the rest is. The coefficients and
/// the residuals are those of the search.
fn fit_moving_average(sample: &mut Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let solution = moving_average::solve(sample)?;
    let at = solution.at.clone();
    sample.linearisation = Some(solution.at);
    let mut estimate = match solution.prior {
        Some(prior) => {
            shrunk::fit_under(prior, sample, &moments::of_all_sites(sample)?, residuals)?
        }
        None => fit_linear(sample, residuals)?,
    };
    estimate.converged = solution.converged;
    for (site, (fit, out)) in
        estimate.sites.iter_mut().zip(residuals.chunks_mut(sample.z.rows)).enumerate()
    {
        keep_gaps(&mut fit.coefficients, column(&at.coefficients, site));
        keep_gaps(&mut out[sample.model.memory()..], column(&at.errors, site));
        fit.sum_of_squares = sum_squares(&observed(out));
    }
    Ok(estimate)
}

/// Copies `values` over all but the NaNs.
fn keep_gaps(target: &mut [f64], values: &[f64]) {
    let present = target.iter_mut().zip(values).filter(|(old, _)| !old.is_nan());
    present.for_each(|(old, value)| *old = *value);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::Matrix;
    use crate::numeric::weights::Weights;

    #[test]
    fn every_estimator_recovers_a_nearly_noiseless_recursion() {
        let weights = [Weights::ring(4, 0.9, 0.1)];
        let noise = crate::rng::normals(1, 48);
        let mut z =
            Matrix::from_fn(12, 4, |t, i| noise[t * 4 + i] * if t == 0 { 1.0 } else { 1e-9 });
        for t in 1..12 {
            let last: Vec<f64> = z.row(t - 1).iter().copied().collect();
            (0..4).for_each(|i| z[(t, i)] += 0.5 * last[i] - 0.4 * weights[0].lag_at(i, &last));
        }
        let terms = vec![Term::of_values(1, 0), Term::of_values(1, 1)];
        let methods = [Method::LeastSquares, Method::Sur];
        let specs = [Form::BySite, Form::Pooled].map(|form| methods.map(|method| (form, method)));
        for (form, method) in specs.concat() {
            let model =
                Model { center: false, form, method, ..Model::new(&weights, terms.clone()) };
            let mut sample = Sample::new(&model, (&z).into(), &[]).unwrap();
            for site in fit(&mut sample, &mut [0.0; 48]).unwrap().sites {
                assert!(
                    (site.coefficients[0] - 0.5).abs() + (site.coefficients[1] + 0.4).abs() < 1e-6
                );
            }
        }
    }
}
