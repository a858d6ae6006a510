//! Simulation studies of a lattice estimator.

use super::diagnostics::{DoublyGeometric, Symmetry};
use super::layout::Layout;
use super::method;
use super::simulate::Simulator;
use super::types::{Detail, Method};
use crate::error::Result;
use crate::resample::Experiment;
use crate::rng::Stream;

#[derive(Clone, Copy)]
pub enum Test {
    DoublyGeometric,
    Symmetry(Symmetry),
}

/// Yields the estimates, their standard errors, and each test's p-value.
pub struct Study<'a> {
    pub simulator: Simulator,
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
        let estimate =
            method::fit(self.method, layout, y, Detail::Covariance, buffer)?.require_converged()?;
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
