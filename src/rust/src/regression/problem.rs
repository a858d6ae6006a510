//! A regression with its regressors fixed, ready to be fitted to one response after another.

use super::estimate::Estimate;
use super::panel::Panel;
use super::spatial::Maps;
use super::types::{Method, Spec};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::{project_out, Triangle};
use crate::numeric::vector::{add_scaled, sum_squares};
use crate::numeric::weights::Weights;

pub struct Design<'a> {
    pub x: View<'a>,
    pub offset: Option<&'a [f64]>,
    /// The exogenous regressors and the outside instruments, if some regressors are endogenous.
    pub exogenous: Option<View<'a>>,
}

pub struct Problem<'a> {
    pub maps: Maps<'a>,
    pub spec: Spec,
    pub panel: Panel,
    offset: Option<&'a [f64]>,
    pub(super) has_endogenous: bool,
    /// Orthonormal columns that span the regressors, less the fixed effects. Estimators work with the
    /// coefficients on these, gamma, so the regressors' units and offsets never reach them.
    pub(super) basis: Matrix,
    /// Lagged by the errors' map, for the models that have spatial errors.
    pub(super) lagged_basis: Matrix,
    pub(super) instruments: Matrix,
    factor: Triangle,
}

/// A variable as its coordinates on the basis, and what is left of it.
pub(super) struct Split {
    pub along: Vec<f64>,
    pub rest: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(maps: Maps<'a>, spec: Spec, panel: Panel, design: Design<'a>) -> Result<Self> {
        let Design { x, offset, exogenous } = design;
        ensure_memory(8 * x.rows * (8 * x.cols.max(exogenous.map_or(0, |z| z.cols)) + 20))?;
        let (basis, factor) = basis_of(x.to_matrix(), &panel)?;
        let nothing = || Matrix::zeros(0, 0);
        let lagged_basis = match spec.form.has_errors() {
            true => maps.error.w.lag_columns((&basis).into()),
            false => nothing(),
        };
        let instruments = match (spec.method, exogenous) {
            (Method::Likelihood, _) => nothing(),
            (Method::Moments | Method::Heteroskedastic, _) if !spec.form.has_lag() => nothing(),
            (Method::Moments | Method::Heteroskedastic, None) => instruments(maps, &panel, &basis)?,
            (Method::Moments | Method::Heteroskedastic, Some(exogenous)) => {
                instruments(maps, &panel, &basis_of(exogenous.to_matrix(), &panel)?.0)?
            }
        };
        let has_endogenous = exogenous.is_some();
        Ok(Self {
            maps,
            spec,
            panel,
            offset,
            has_endogenous,
            basis,
            lagged_basis,
            instruments,
            factor,
        })
    }

    pub fn rows(&self) -> usize {
        self.basis.nrows()
    }

    pub fn rank(&self) -> usize {
        self.factor.rank()
    }

    pub fn width(&self) -> usize {
        self.spec.form.spatial_coefficients() + self.basis.ncols()
    }

    pub(super) fn split(&self, mut values: Vec<f64>) -> Split {
        self.panel.absorb(&mut values);
        let mut along = vec![0.0; self.basis.ncols()];
        project_out((&self.basis).into(), &mut values, &mut along);
        Split { along, rest: values }
    }

    /// The response less its offset. Fails if the regressors leave nothing of it.
    pub(super) fn response(&self, y: &[f64]) -> Result<Split> {
        let mut values = y.to_vec();
        add_scaled(&mut values, -1.0, self.offset.unwrap_or_default());
        let split = self.split(values);
        if sum_squares(&split.rest) <= 1e-26 * sum_squares(&split.along) {
            return Err(Error::Degenerate(
                "The response is constant, or the regressors and effects reproduce it exactly, so \
                 there is nothing spatial left to estimate.",
            ));
        }
        Ok(split)
    }

    /// The offset plus the regressors' part.
    pub fn trend(&self, gamma: &[f64]) -> Vec<f64> {
        let mut trend = self.offset.map_or_else(|| vec![0.0; self.rows()], <[f64]>::to_vec);
        View::from(&self.basis).add_product(&mut trend, 1.0, gamma);
        trend
    }

    /// Rho and lambda, then the coefficients of the user's own columns.
    pub fn coefficients(&self, estimate: &Estimate) -> Vec<f64> {
        estimate.spatial().chain(self.factor.coefficients_on_x(&estimate.gamma)).collect()
    }

    /// NaN for a coefficient on a bound, where the usual theory fails. That holds beyond the bound too
    /// for lambda, whose moments assume a stable process. Instruments need no such thing of rho.
    pub fn covariance(&self, estimate: &Estimate) -> Result<Matrix> {
        let on_q = estimate.covariance.as_ref();
        let on_q = on_q.ok_or_else(|| Error::Internal("no covariance was computed".into()))?;
        let mut covariance = self.factor.covariance_on_x(on_q);
        let mut is_unknown = estimate.on_bound.clone();
        if let (Some(lambda), Some(last)) = (estimate.lambda, is_unknown.last_mut()) {
            *last |= !self.maps.error.allows(lambda)?;
        }
        for place in (0..is_unknown.len()).filter(|&place| is_unknown[place]) {
            covariance.row_mut(place).fill(f64::NAN);
            covariance.column_mut(place).fill(f64::NAN);
        }
        Ok(covariance)
    }
}

/// Orthonormal columns for what the fixed effects leave of `x`, with zeros for the aliased ones.
fn basis_of(mut x: Matrix, panel: &Panel) -> Result<(Matrix, Triangle)> {
    let rows = x.nrows();
    x.as_mut_slice().chunks_mut(rows).for_each(|column| panel.absorb(column));
    let factor = Triangle::orthonormalise(&mut x)?;
    Ok((x, factor))
}

/// An orthonormal basis of X, WX and W^2 X, without the redundant columns. A second map lags all
/// of those once more.
fn instruments(maps: Maps, panel: &Panel, exogenous: &Matrix) -> Result<Matrix> {
    let lag = |w: &Weights, x: &Matrix| w.lag_columns(x.into());
    let once = lag(maps.lag.w, exogenous);
    let twice = lag(maps.lag.w, &once);
    let own = [exogenous, &once, &twice];
    let by_second = own.iter().filter(|_| !maps.are_same()).map(|x| lag(maps.error.w, x));
    let by_second: Vec<Matrix> = by_second.collect();
    let columns: Vec<&[f64]> =
        own.into_iter().chain(&by_second).flat_map(|x| View::from(x).columns()).collect();
    let (all, factor) = basis_of(dense::stack(exogenous.nrows(), columns), panel)?;
    let redundant: Vec<usize> = (0..all.ncols()).filter(|&col| !factor.is_kept(col)).collect();
    Ok(all.remove_columns_at(&redundant))
}
