//! The one trace that the log-determinant does not give: tr(G'G), for G = W (I - rho W)^-1.

use super::operator::Factor;
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::vector::{mean, sum_squares};
use crate::numeric::weights::Weights;
use crate::{parallel, rng};

const EXACT_SITES: usize = 2000;
const EXACT_BLOCK: usize = 32;
const PROBES_PER_ROUND: usize = 4;
/// The standard error allowed, relative to tr(GG) + tr(G'G). A coefficient's standard error is
/// about half as sensitive.
const PRECISION: f64 = 1e-3;

/// tr(G'G) - tr(GG), which is half the squared norm of G - G'. Probing that difference has far
/// less variance than probing tr(G'G).
pub fn asymmetry(w: &Weights, factor: &Factor, trace_gg: f64, solve_cost: usize) -> Result<f64> {
    if w.sites() > EXACT_SITES {
        if let Some(estimate) = probed_asymmetry(w, factor, trace_gg, solve_cost)? {
            return Ok(estimate);
        }
    }
    Ok(squared_norm(w, factor, solve_cost)? - trace_gg)
}

#[derive(Clone, Copy)]
enum Side {
    Plain,
    Transposed,
}

/// The mean of |(G - G') x|^2 / 2 over random signs x. `None` if the exact sum would be cheaper.
fn probed_asymmetry(
    w: &Weights,
    factor: &Factor,
    trace_gg: f64,
    solve_cost: usize,
) -> Result<Option<f64>> {
    let sites = w.sites();
    let transposed = w.transpose();
    let mut samples = Vec::new();
    while 2 * samples.len() < sites {
        let mut stream = rng::fixed_stream(samples.len());
        let probes: Vec<f64> =
            (0..sites * PROBES_PER_ROUND).map(|_| rng::sign(&mut stream)).collect();
        let image = |side| {
            let mut solved = probes.clone();
            let weights = match side {
                Side::Plain => {
                    factor.solve(&mut solved);
                    w
                }
                Side::Transposed => {
                    factor.solve_transposed(&mut solved);
                    &transposed
                }
            };
            Ok(weights.lag_columns(View::new(&solved, sites, PROBES_PER_ROUND)))
        };
        let images =
            parallel::map([Side::Plain, Side::Transposed], PROBES_PER_ROUND * solve_cost, image)?;
        let differences = &images[0] - &images[1];
        samples.extend(View::from(&differences).columns().map(|column| 0.5 * sum_squares(column)));

        let estimate = mean(&samples);
        let count = samples.len() as f64;
        let squares: f64 = samples.iter().map(|sample| (sample - estimate).powi(2)).sum();
        let std_error = (squares / (count - 1.0)).sqrt() / count.sqrt();
        // The first few samples can agree by luck, hence the margin.
        if std_error * (1.0 + 12.0 / count) < PRECISION * (2.0 * trace_gg + estimate) {
            return Ok(Some(estimate));
        }
    }
    Ok(None)
}

/// tr(G'G), a block of columns at a time.
fn squared_norm(w: &Weights, factor: &Factor, solve_cost: usize) -> Result<f64> {
    let sites = w.sites();
    let parts = parallel::map((0..sites).step_by(EXACT_BLOCK), sites * solve_cost, |first| {
        let width = EXACT_BLOCK.min(sites - first);
        let mut columns = vec![0.0; sites * width];
        (0..width).for_each(|k| columns[k * sites + first + k] = 1.0);
        factor.solve(&mut columns);
        Ok(columns.chunks(sites).map(|column| sum_squares(&w.lag(column))).sum::<f64>())
    })?;
    Ok(parts.iter().sum())
}
