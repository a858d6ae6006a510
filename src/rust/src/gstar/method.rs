//! Which estimator fits which model.

use super::estimate::Estimate;
use super::estimators::{pooled, separate, sur};
use super::sample::Sample;
use super::types::{Form, Method};
use crate::error::Result;

/// Also fills `residuals`, which is shaped like the data.
pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let least_squares = match sample.model.form {
        Form::BySite => separate::fit(sample, residuals)?,
        Form::Pooled => pooled::fit(sample, residuals)?,
    };
    match sample.model.method {
        Method::LeastSquares => Ok(least_squares),
        Method::Sur => sur::refit(sample, &least_squares, residuals),
    }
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
        let terms = vec![Term { lag: 1, order: 0 }, Term { lag: 1, order: 1 }];
        let methods = [Method::LeastSquares, Method::Sur];
        let specs = [Form::BySite, Form::Pooled].map(|form| methods.map(|method| (form, method)));
        for (form, method) in specs.concat() {
            let model =
                Model { center: false, form, method, ..Model::new(&weights, terms.clone()) };
            let sample = Sample::new(&model, (&z).into(), &[]).unwrap();
            for site in fit(&sample, &mut [0.0; 48]).unwrap().sites {
                assert!(
                    (site.coefficients[0] - 0.5).abs() + (site.coefficients[1] + 0.4).abs() < 1e-6
                );
            }
        }
    }
}
