//! The covariance when a moving average looks at the neighbours' errors, so that each coefficient
//! moves the errors of every site.

use crate::error::{ensure_memory, Result};
use crate::gstar::coupling::Coupling;
use crate::gstar::errors::Residuals;
use crate::gstar::sample::Sample;
use crate::numeric::dense::{self, column, Matrix};
use crate::numeric::least_squares::Triangle;
use crate::numeric::sandwich::{sandwich, Covariance};
use crate::parallel;

/// With more slopes than this, each site's own linearised regression has to do.
const MOST_SLOPES: usize = 30_000_000;

/// With J(t) the slopes of all errors at time t by all coefficients, the bread is the inverse of the
/// sum of J'J. The meat is the sum of J' Sigma J, or of J' e e' J.
pub fn covariance(
    sample: &Sample,
    residuals: &Residuals,
    kind: Covariance,
) -> Result<Option<Matrix>> {
    let cells = sample.rows() * sample.sites();
    if !sample.model.is_coupled() || cells * sample.parameters() > MOST_SLOPES {
        return Ok(None);
    }
    ensure_memory(3 * 8 * cells * sample.parameters())?;
    let Some(slopes) = slopes(sample)? else { return Ok(None) };
    let gram = dense::gram(&dense::stack(cells, slopes.iter().map(Matrix::as_slice)))?;
    let bread = Triangle::from_gram(&gram, slopes.len())?.inverse_gram()?;
    let scores = match kind {
        Covariance::Classical => {
            let factor = residuals.factor()?;
            let mixed = slopes.iter().map(|slopes| (&factor * slopes).data.into());
            dense::stack::<Vec<f64>>(factor.nrows() * sample.rows(), mixed)
        }
        Covariance::Robust => {
            let errors = residuals.zero_filled(&residuals.all_sites())?.transpose();
            let by_time =
                slopes.iter().map(|slopes| slopes.component_mul(&errors).row_sum().data.into());
            dense::stack::<Vec<f64>>(sample.rows(), by_time)
        }
    };
    sandwich(&bread, &dense::gram(&scores)?).map(Some)
}

/// For each parameter, a matrix of sites by times.
fn slopes(sample: &Sample) -> Result<Option<Vec<Matrix>>> {
    let Some(at) = &sample.linearisation else { return Ok(None) };
    let mut usable = Matrix::zeros(sample.sites(), sample.rows());
    let mut slopes = vec![usable.clone(); sample.parameters()];
    let mut design = sample.empty_design();
    for site in 0..sample.sites() {
        sample.load_unfiltered(site, &at.errors, &mut design);
        usable.row_mut(site).copy_from_slice(&design.usable());
        for col in 0..sample.width() {
            slopes[sample.position(site, col)]
                .row_mut(site)
                .copy_from_slice(column(&design.x, col));
        }
    }
    let coupling = Coupling::new(sample.model, &at.coefficients, usable);
    let cost = slopes.len() * sample.rows() * sample.model.step_cost(sample.sites());
    parallel::map(&mut slopes, cost, |slopes| coupling.filter(slopes))?;
    Ok(Some(slopes))
}
