//! Space-time autocovariances (Pfeifer and Deutsch, 1980).

use super::series::Series;
use super::types::Model;
use crate::error::Result;
use crate::numeric::dense::{column, column_mut, Matrix, View};
use crate::numeric::vector::{copy_centred, dot, zero_if_nan};
use crate::numeric::weights::Weights;
use crate::parallel;

/// One matrix per time lag s from 0. Entry (l, k) is the mean product of the spatial lag of
/// order l at time t and that of order k at time t + s. Gaps count as the site's mean.
pub fn autocovariances(z: View, weights: &[Weights], max_lag: usize) -> Result<Vec<Matrix>> {
    let series = Series::new(z, &Model::new(&[], Vec::new()), z.rows, &[])?;
    let orders = weights.len() + 1;
    let mut sums = vec![Matrix::zeros(orders, orders); max_lag + 1];
    let mut lags = Matrix::zeros(z.rows, orders);
    let stored = weights.iter().map(|w| series.all_spatial_lags(w)).collect::<Result<Vec<_>>>()?;
    for site in 0..z.cols {
        parallel::checkpoint()?;
        copy_centred(column_mut(&mut lags, 0), z.column(site), series.centre.means[site]);
        for (order, w) in weights.iter().enumerate() {
            let out = column_mut(&mut lags, order + 1);
            match &stored[order] {
                Some(all) => out.copy_from_slice(column(all, site)),
                None => series.spatial_lag(w, site, out),
            }
        }
        lags.apply(|value| *value = zero_if_nan(*value));
        for (s, sum) in sums.iter_mut().enumerate() {
            let product = |l, k| dot(&column(&lags, l)[..z.rows - s], &column(&lags, k)[s..]);
            *sum += Matrix::from_fn(orders, orders, product);
        }
    }
    Ok(sums.into_iter().map(|sum| sum / (z.rows * z.cols) as f64).collect())
}
