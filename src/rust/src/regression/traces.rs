//! The one trace that the log-determinant does not give: tr(G'G), for G = W (I - rho W)^-1.

use super::operator::Factor;
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::vector::{add_scaled, mean, sum_squares};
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
    let sites = w.sites();
    if sites > EXACT_SITES {
        let (transposed, mut samples) = (w.transpose(), Vec::new());
        while 2 * samples.len() < sites {
            let mut stream = rng::fixed_stream(samples.len());
            let probes: Vec<f64> =
                (0..sites * PROBES_PER_ROUND).map(|_| rng::sign(&mut stream)).collect();
            let mut images =
                parallel::map([false, true], PROBES_PER_ROUND * solve_cost, |is_transposed| {
                    let mut solved = probes.clone();
                    let (solve, weights): (fn(&Factor, &mut [f64]), _) = match is_transposed {
                        true => (|factor, x| factor.solve_transposed(x), &transposed),
                        false => (|factor, x| factor.solve(x), w),
                    };
                    solve(factor, &mut solved);
                    Ok(weights.lag_columns(View::new(&solved, sites, PROBES_PER_ROUND)))
                })?;
            let (plain, other) = images.split_at_mut(1);
            add_scaled(plain[0].as_mut_slice(), -1.0, other[0].as_slice());
            samples.extend(
                View::from(&plain[0]).columns().map(|difference| 0.5 * sum_squares(difference)),
            );
            let (estimate, count) = (mean(&samples), samples.len() as f64);
            let spread = (samples.iter().map(|sample| (sample - estimate).powi(2)).sum::<f64>()
                / (count - 1.0))
                .sqrt();
            // The first few samples can agree by luck, hence the margin.
            if spread / count.sqrt() * (1.0 + 12.0 / count)
                < PRECISION * (2.0 * trace_gg + estimate)
            {
                return Ok(estimate);
            }
        }
    }
    let parts = parallel::map((0..sites).step_by(EXACT_BLOCK), sites * solve_cost, |first| {
        let width = EXACT_BLOCK.min(sites - first);
        let mut columns = vec![0.0; sites * width];
        (0..width).for_each(|k| columns[k * sites + first + k] = 1.0);
        factor.solve(&mut columns);
        Ok(columns.chunks(sites).map(|column| sum_squares(&w.lag(column))).sum::<f64>())
    })?;
    Ok(parts.iter().sum::<f64>() - trace_gg)
}
