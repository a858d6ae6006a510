//! Fields from given coefficients.

use super::filter::Filter;
use super::grid::{Grid, Lag};
use super::types::Border;
use crate::error::Result;
use crate::parallel;
use crate::rng::{Law, Stream};

pub struct Simulator {
    pub grid: Grid,
    pub lags: Vec<Lag>,
    pub alpha: Vec<f64>,
    pub law: Law,
    pub sd: f64,
    pub border: Border,
    /// Extra rows and columns that are generated first and then dropped.
    pub burn_in: usize,
    /// A cell, and the value that replaces it.
    pub outlier: Option<(usize, f64)>,
}

/// A column up to this long is drawn too quickly to be worth a look for an interrupt.
const QUICK_ROWS: usize = 1000;

impl Simulator {
    pub fn draw(&self, stream: &mut Stream, buffer: &mut Vec<f64>, out: &mut [f64]) -> Result<()> {
        let wider =
            Grid { rows: self.grid.rows + self.burn_in, cols: self.grid.cols + self.burn_in };
        buffer.clear();
        for _ in 0..wider.cols {
            if wider.rows > QUICK_ROWS {
                parallel::checkpoint()?;
            }
            buffer.extend((0..wider.rows).map(|_| self.sd * self.law.draw(stream)));
        }
        let build = match self.border {
            Border::Zero => Filter::zero_border,
            Border::Stationary | Border::Condition => Filter::stationary,
        };
        build(wider, &self.lags, self.alpha.clone()).generate(buffer);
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
