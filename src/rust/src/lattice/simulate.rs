//! Fields from given coefficients, and simulation studies on them.

use super::diagnostics::{DoublyGeometric, Symmetry};
use super::estimate::Method;
use super::filter::Filter;
use super::grid::{Grid, Lag};
use super::layout::Layout;
use crate::error::Result;
use crate::parallel;
use crate::resample::Experiment;
use crate::rng::{Law, Stream};

pub struct Simulator<'a> {
    pub grid: Grid,
    pub lags: &'a [Lag],
    pub alpha: &'a [f64],
    pub law: Law,
    pub sd: f64,
    pub zero_border: bool,
    /// Extra rows and columns that are generated first and then dropped.
    pub burn_in: usize,
    /// A cell, and the value that replaces it.
    pub outlier: Option<(usize, f64)>,
}

impl Simulator<'_> {
    pub fn draw(&self, stream: &mut Stream, buffer: &mut Vec<f64>, out: &mut [f64]) -> Result<()> {
        let wider =
            Grid { rows: self.grid.rows + self.burn_in, cols: self.grid.cols + self.burn_in };
        buffer.clear();
        for _ in 0..wider.cols {
            if wider.rows > 1000 {
                parallel::checkpoint()?;
            }
            buffer.extend((0..wider.rows).map(|_| self.sd * self.law.draw(stream)));
        }
        let build = if self.zero_border { Filter::zero_border } else { Filter::stationary };
        build(wider, self.lags, self.alpha.to_vec()).generate(buffer);
        for (kept, column) in
            out.chunks_mut(self.grid.rows).zip(buffer.chunks(wider.rows).skip(self.burn_in))
        {
            kept.copy_from_slice(&column[self.burn_in..]);
        }
        if let Some((cell, value)) = self.outlier {
            out[cell] = value;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub enum Test {
    DoublyGeometric,
    Symmetry(Symmetry),
}

/// Yields the estimates, their standard errors, and each test's p-value.
pub struct Study<'a> {
    pub simulator: Simulator<'a>,
    pub layout: &'a Layout,
    pub method: Method,
    /// A mean that the estimator takes as known.
    pub known_mean: f64,
    pub tests: Vec<Test>,
    pub window: Option<f64>,
}

impl Experiment for Study<'_> {
    type Buffers = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        2 * (self.layout.structure.free() + self.layout.terms()) + self.tests.len()
    }

    fn replicate(&self, stream: &mut Stream, (y, buffer): &mut Self::Buffers) -> Result<Vec<f64>> {
        let layout = self.layout;
        y.resize(layout.grid.size(), 0.0);
        self.simulator.draw(stream, buffer, y)?;
        y.iter_mut().for_each(|value| *value -= self.known_mean);
        let estimate = self.method.fit(layout, y, true, buffer)?.require_converged()?;
        let mut values = estimate.coefficients(layout);
        values.extend(estimate.coefficient_covariance(layout)?.diagonal().iter().map(|v| v.sqrt()));
        for test in &self.tests {
            values.push(match test {
                Test::Symmetry(test) => test.test(layout, self.method, &estimate, y)?.1,
                Test::DoublyGeometric => DoublyGeometric::test(
                    layout,
                    &layout.deviations(y, &estimate.gamma),
                    self.window,
                )?
                .p_value(),
            });
        }
        Ok(values)
    }
}
