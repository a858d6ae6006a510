//! The data under a model, and the regression that it gives at each site.

use super::series::Series;
use super::types::Model;
use crate::error::Result;
use crate::numeric::dense::{column_mut, Matrix, View};
use crate::numeric::vector::{copy_centred, sum_squares};

pub struct Sample<'a> {
    pub model: &'a Model<'a>,
    pub z: View<'a>,
    /// Each has one column, or one per site, and may run on past the end of `z`.
    pub xreg: &'a [View<'a>],
    pub(super) series: Series<'a>,
    pub(super) regressors: Vec<Series<'a>>,
    /// Shaped like `z`. Where it is NaN the site does not use that time.
    pub mask: Option<View<'a>>,
    /// Multiplies each row of every site's regression.
    pub row_factors: Option<&'a [f64]>,
}

/// One site's regression. A row that cannot be used is all zeros, so it adds nothing to any
/// cross-product and the rows of different sites stay aligned.
pub struct Design {
    pub x: Matrix,
    pub y: Vec<f64>,
    pub unused: Vec<usize>,
    lag: Vec<f64>,
}

impl<'a> Sample<'a> {
    pub fn new(model: &'a Model, z: View<'a>, xreg: &'a [View<'a>]) -> Result<Self> {
        let prepare = |raw: &View<'a>| Series::new(*raw, &model.difference, model.center, z.rows);
        let regressors = xreg.iter().map(prepare).collect::<Result<_>>()?;
        Ok(Self { model, z, xreg, series: prepare(&z)?, regressors, mask: None, row_factors: None })
    }

    pub fn sites(&self) -> usize {
        self.z.cols
    }

    /// Rows of each site's regression.
    pub fn rows(&self) -> usize {
        self.z.rows - self.model.memory()
    }

    /// Columns of each site's regression: the lags, then `xreg`.
    pub fn width(&self) -> usize {
        self.model.terms.len() + self.regressors.len()
    }

    pub fn means(&self) -> &[f64] {
        &self.series.means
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
        self.position(self.sites() - 1, self.width() - 1) + 1
    }

    pub fn empty_design(&self) -> Design {
        Design {
            x: Matrix::zeros(self.rows(), self.width()),
            y: vec![0.0; self.rows()],
            unused: Vec::new(),
            lag: vec![0.0; self.rows() + self.model.max_lag()],
        }
    }

    pub fn load(&self, site: usize, design: &mut Design) {
        let start = self.model.max_lag();
        let terms = &self.model.terms;
        let (own, mean) = self.series.at(site);
        copy_centred(&mut design.y, &own[start..], mean);
        for order in 0..=self.model.weights.len() {
            let (source, origin) = match order {
                0 => (own, mean),
                _ => {
                    self.series.spatial_lag(&self.model.weights[order - 1], site, &mut design.lag);
                    (&design.lag[..], 0.0)
                }
            };
            for (col, term) in terms.iter().enumerate().filter(|(_, term)| term.order == order) {
                copy_centred(column_mut(&mut design.x, col), &source[start - term.lag..], origin);
            }
        }
        for (number, regressor) in self.regressors.iter().enumerate() {
            let (values, mean) = regressor.at(site);
            copy_centred(column_mut(&mut design.x, terms.len() + number), &values[start..], mean);
        }
        self.blank_unusable_rows(site, design);
        for (row, &factor) in self.row_factors.unwrap_or_default().iter().enumerate() {
            design.x.row_mut(row).scale_mut(factor);
            design.y[row] *= factor;
        }
    }

    fn blank_unusable_rows(&self, site: usize, design: &mut Design) {
        design.unused.clear();
        let has_gaps = (sum_squares(design.x.as_slice()) + sum_squares(&design.y)).is_nan();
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

    /// Writes `y` to the end of a column of all times, with NaN where there is no fit.
    pub fn write_residuals(&self, column: &mut [f64]) {
        let (before, fitted) = column.split_at_mut(column.len() - self.y.len());
        before.fill(f64::NAN);
        fitted.copy_from_slice(&self.y);
        self.unused.iter().for_each(|&row| fitted[row] = f64::NAN);
    }
}
