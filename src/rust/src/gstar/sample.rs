//! The data under a model, and the regression that it gives at each site.

use super::series::Series;
use super::types::{Model, Source};
use crate::error::Result;
use crate::numeric::dense::{column, column_mut, Matrix, View};
use crate::numeric::vector::{add_scaled, copy_centred, norm, observed, sum_squares, zero_if_nan};
use std::sync::Arc;

/// A search for moving averages stops when a step changes its objective by less than this share.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone)]
pub struct Sample<'a> {
    pub model: &'a Model<'a>,
    pub z: View<'a>,
    /// Each has one column, or one per site, and may run on past the end of `z`.
    pub xreg: &'a [View<'a>],
    pub(super) series: Arc<Series<'a>>,
    pub(super) regressors: Arc<[Series<'a>]>,
    /// For each spatial order, the lags of the series if they are worth storing. It may be empty.
    spatial_lags: Arc<[Option<Matrix>]>,
    /// Shaped like `z`. Where it is NaN the site does not use that time.
    pub mask: Option<View<'a>>,
    /// Multiplies each row of every site's regression.
    pub row_factors: Option<&'a [f64]>,
    pub tolerance: f64,
    /// Set once moving averages are fitted. Each site's regression is then the linearised one.
    pub(super) linearisation: Option<Linearisation>,
}

/// Coefficients and the errors that they give, each with a column per site.
#[derive(Clone)]
pub struct Linearisation {
    pub coefficients: Matrix,
    pub errors: Matrix,
}

/// One site's regression. A row that cannot be used is all zeros, so it adds nothing to any
/// cross-product and the rows of different sites stay aligned.
pub struct Design {
    pub x: Matrix,
    pub y: Vec<f64>,
    /// In increasing order.
    pub unused: Vec<usize>,
    lag: Vec<f64>,
}

impl<'a> Sample<'a> {
    pub fn new(model: &'a Model, z: View<'a>, xreg: &'a [View<'a>]) -> Result<Self> {
        let prepare = |raw: &View<'a>| Series::new(*raw, model, z.rows, &[]);
        let regressors: Arc<[Series]> = xreg.iter().map(prepare).collect::<Result<_>>()?;
        Ok(Self {
            model,
            z,
            xreg,
            series: Series::new(z, model, z.rows, &regressors)?.into(),
            regressors,
            spatial_lags: Arc::new([]),
            mask: None,
            row_factors: None,
            tolerance: TOLERANCE,
            linearisation: None,
        })
    }

    /// Worth doing before a pass over all the sites.
    pub fn store_spatial_lags(&mut self) -> Result<()> {
        let lags = self.model.weights.iter().map(|w| self.series.all_spatial_lags(w));
        self.spatial_lags = lags.collect::<Result<_>>()?;
        Ok(())
    }

    /// The same prepared data under a model with the same weights, differences and centres.
    pub fn under<'b>(&self, model: &'b Model<'b>) -> Sample<'b>
    where
        'a: 'b,
    {
        Sample { model, row_factors: None, linearisation: None, ..self.clone() }
    }

    pub fn sites(&self) -> usize {
        self.z.cols
    }

    /// Rows of each site's regression.
    pub fn rows(&self) -> usize {
        self.z.rows - self.model.memory()
    }

    /// Columns of each site's regression: the terms, then `xreg`.
    pub fn width(&self) -> usize {
        self.model.terms.len() + self.regressors.len()
    }

    /// Where a site's coefficient stands among all the parameters.
    pub fn position(&self, site: usize, col: usize) -> usize {
        let shared = self.model.shared();
        if col < shared {
            return col;
        }
        site * (self.width() - shared) + col
    }

    pub fn parameters(&self) -> usize {
        self.model.shared() + self.sites() * (self.width() - self.model.shared())
    }

    /// How many parameters the seasons cost a site.
    pub fn seasonal_parameters(&self) -> f64 {
        self.series.centre.patterns.iter().fold(0.0, |sum, pattern| sum + pattern.parameters)
    }

    /// Each site's mean square about its centre.
    pub fn spreads(&self) -> Vec<f64> {
        let spread = |site| {
            let (values, mean) = self.series.at(site);
            let mut centred = observed(values);
            centred.iter_mut().for_each(|value| *value -= mean);
            zero_if_nan(sum_squares(&centred) / centred.len() as f64)
        };
        (0..self.sites()).map(spread).collect()
    }

    /// How many times over the sites tell the same news: the variance of the sum of their
    /// standardised changes, over the sum of those variances. It runs from one to their number.
    pub fn redundancy(&self) -> f64 {
        let mut total = vec![0.0; self.z.rows - self.model.degree() - 1];
        let mut varying = 0.0;
        for site in 0..self.sites() {
            let pairs = self.series.at(site).0.windows(2);
            let changes = Vec::from_iter(pairs.map(|pair| zero_if_nan(pair[1] - pair[0])));
            let size = norm(&changes);
            if size > 0.0 {
                add_scaled(&mut total, 1.0 / size, &changes);
                varying += 1.0;
            }
        }
        (sum_squares(&total) / varying).max(1.0)
    }

    pub fn empty_design(&self) -> Design {
        Design {
            x: Matrix::zeros(self.rows(), self.width()),
            y: vec![0.0; self.rows()],
            unused: Vec::new(),
            lag: vec![0.0; self.z.rows - self.model.degree()],
        }
    }

    pub fn load(&self, site: usize, design: &mut Design) {
        let Some(at) = &self.linearisation else {
            self.load_values(site, design);
            return self.weigh_rows(design);
        };
        self.load_unfiltered(site, &at.errors, design);
        self.filter_slopes(column(&at.coefficients, site), column(&at.errors, site), design);
    }

    /// The response and the columns that the data give, with zeros for the moving averages.
    pub(super) fn load_values(&self, site: usize, design: &mut Design) {
        let start = self.model.longest_lag(Source::Values);
        let (own, mean) = self.series.at(site);
        copy_centred(&mut design.y, &own[start..], mean);
        for order in 0..=self.model.weights.len() {
            let terms = self.model.terms_of(Source::Values).filter(|(_, term)| term.order == order);
            let (source, origin) = match order {
                0 => (own, mean),
                _ if terms.clone().next().is_none() => continue,
                _ => match self.spatial_lags.get(order - 1).and_then(Option::as_ref) {
                    Some(stored) => (column(stored, site), 0.0),
                    None => {
                        let weights = &self.model.weights[order - 1];
                        self.series.spatial_lag(weights, site, &mut design.lag);
                        (&design.lag[..], 0.0)
                    }
                },
            };
            for (col, term) in terms {
                copy_centred(column_mut(&mut design.x, col), &source[start - term.lag..], origin);
            }
        }
        for (col, _) in self.model.terms_of(Source::Errors) {
            column_mut(&mut design.x, col).fill(0.0);
        }
        for (col, regressor) in (self.model.terms.len()..).zip(self.regressors.iter()) {
            let (values, mean) = regressor.at(site);
            copy_centred(column_mut(&mut design.x, col), &values[start..], mean);
        }
        self.blank_unusable_rows(site, design);
    }

    /// The same with the lags of `errors`, which has a row for each row of the regressions.
    pub(super) fn load_unfiltered(&self, site: usize, errors: &Matrix, design: &mut Design) {
        self.load_values(site, design);
        for (col, term) in self.model.terms_of(Source::Errors) {
            let lagged = &mut column_mut(&mut design.x, col)[term.lag.min(self.rows())..];
            match term.order {
                0 => add_scaled(lagged, 1.0, column(errors, site)),
                order => {
                    let neighbours = self.model.weights[order - 1].row(site);
                    neighbours.for_each(|(other, w)| add_scaled(lagged, w, column(errors, other)));
                }
            }
            design.unused.iter().for_each(|&row| design.x[(row, col)] = 0.0);
        }
    }

    /// A linear regression that takes `errors` for data.
    pub(super) fn load_with_errors(&self, site: usize, errors: &Matrix, design: &mut Design) {
        self.load_unfiltered(site, errors, design);
        self.weigh_rows(design);
    }

    /// For a model with no spatial moving average: the site's errors under its coefficients, and
    /// in `design` their regression on their slopes.
    pub(super) fn load_own_slopes(
        &self,
        site: usize,
        coefficients: &[f64],
        design: &mut Design,
    ) -> Vec<f64> {
        self.load_values(site, design);
        let mut errors = design.y.clone();
        View::from(&design.x).add_product(&mut errors, -1.0, coefficients);
        self.filter(coefficients, &design.unused, &mut errors);
        for (col, term) in self.model.terms_of(Source::Errors) {
            add_scaled(
                &mut column_mut(&mut design.x, col)[term.lag.min(self.rows())..],
                1.0,
                &errors,
            );
        }
        self.filter_slopes(coefficients, &errors, design);
        errors
    }

    /// An error's slope by a coefficient is minus that coefficient's column, passed through the
    /// same filter that gave the errors. They become the response.
    pub(super) fn filter_slopes(&self, coefficients: &[f64], errors: &[f64], design: &mut Design) {
        for slopes in design.x.as_mut_slice().chunks_mut(errors.len()) {
            self.filter(coefficients, &design.unused, slopes);
        }
        design.y.copy_from_slice(errors);
        self.weigh_rows(design);
    }

    /// x(t) becomes x(t) - sum of theta_k x(t - k) over the site's own moving averages.
    fn filter(&self, coefficients: &[f64], unused: &[usize], values: &mut [f64]) {
        let own = self.model.terms_of(Source::Errors).filter(|(_, term)| term.order == 0);
        let taps =
            Vec::from_iter(own.map(|(col, term)| (term.lag, zero_if_nan(coefficients[col]))));
        let mut first = 0;
        for end in unused.iter().copied().chain([values.len()]) {
            for row in first..end {
                let reachable = taps.iter().filter(|tap| tap.0 <= row);
                values[row] -=
                    reachable.map(|&(lag, theta)| theta * values[row - lag]).sum::<f64>();
            }
            values.get_mut(end).into_iter().for_each(|value| *value = 0.0);
            first = end + 1;
        }
    }

    fn weigh_rows(&self, design: &mut Design) {
        for (row, &factor) in self.row_factors.unwrap_or_default().iter().enumerate() {
            design.x.row_mut(row).scale_mut(factor);
            design.y[row] *= factor;
        }
    }

    fn blank_unusable_rows(&self, site: usize, design: &mut Design) {
        design.unused.clear();
        let may_have_gaps =
            self.series.has_any_gap || self.regressors.iter().any(|x| x.has_any_gap);
        let has_gaps =
            may_have_gaps && (sum_squares(design.x.as_slice()) + sum_squares(&design.y)).is_nan();
        if !has_gaps && self.mask.is_none() {
            return;
        }
        let mask = self.mask.map(|mask| &mask.column(site)[self.model.memory()..]);
        for row in 0..self.rows() {
            let masked = mask.is_some_and(|mask| mask[row].is_nan());
            if masked || design.y[row].is_nan() || design.x.row(row).iter().any(|x| x.is_nan()) {
                design.x.row_mut(row).fill(0.0);
                design.y[row] = 0.0;
                design.unused.push(row);
            }
        }
    }
}

impl Design {
    pub fn used(&self) -> usize {
        self.y.len() - self.unused.len()
    }

    /// One at each row that is used, and zero at the others.
    pub fn usable(&self) -> Vec<f64> {
        let mut usable = vec![1.0; self.y.len()];
        self.unused.iter().for_each(|&row| usable[row] = 0.0);
        usable
    }

    /// For a site with so few times that they would be interpolated, not fitted.
    pub fn discard(&mut self) {
        self.x.fill(0.0);
        self.y.fill(0.0);
        self.unused = (0..self.y.len()).collect();
    }

    /// Writes `y` to the end of a column of all times, with NaN where there is no fit.
    pub fn write_residuals(&self, column: &mut [f64]) {
        let (before, fitted) = column.split_at_mut(column.len() - self.y.len());
        before.fill(f64::NAN);
        fitted.copy_from_slice(&self.y);
        self.unused.iter().for_each(|&row| fitted[row] = f64::NAN);
    }
}
