//! One source of variation, and its block of the triangular matrix F that whitens it.
//!
//! A value of a field is predicted from up to three earlier ones. The coefficients depend only on
//! whether it is at the corner, in the first column, in the first row or inside. Independent
//! values are all like corners, and so are related ones once their kinship has whitened them.

use super::kinship::Kinship;
use crate::lattice::filter::Chains;
use crate::lattice::grid::Grid;
use crate::lattice::structure::Structure;
use crate::lattice::types::Form;
use crate::numeric::dense::Vector;
use crate::numeric::vector::{add_scaled, dot};
use std::ops::Range;
use std::sync::Arc;

const CORNER: usize = 0;
const FIRST_COLUMN: usize = 1;
const FIRST_ROW: usize = 2;
const INSIDE: usize = 3;
/// The taps that each position has, among the cell itself, above, left, and above left.
pub const TAPS: [&[usize]; 4] = [&[0], &[0, 1], &[0, 2], &[0, 1, 2, 3]];

/// The entries of a row of F, by position and tap.
pub type Stencil = [[f64; 4]; 4];

/// The step of the central differences of a stencil, which balances rounding and truncation.
const DIFFERENCE: f64 = 5e-5;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Term,
    Field,
    Nugget,
}

#[derive(Clone)]
pub struct Source {
    pub role: Role,
    /// Independent values stand in one column.
    pub grid: Grid,
    /// Its stretch of the stack.
    pub values: Range<usize>,
    /// Its variance, and then its correlations, among all the parameters.
    pub parameters: Range<usize>,
    pub kinship: Option<Arc<Kinship>>,
    structure: Structure,
}

impl Source {
    pub fn after(previous: Option<&Self>, role: Role, grid: Grid, form: Option<Form>) -> Self {
        let structure = Structure::first_order(form.unwrap_or(Form::DoublyGeometric));
        let correlations = match role {
            Role::Term | Role::Nugget => 0,
            Role::Field if form.is_none() => 0,
            Role::Field if grid.rows == 1 || grid.cols == 1 => 1,
            Role::Field => structure.free(),
        };
        let value = previous.map_or(0, |source| source.values.end);
        let parameter = previous.map_or(0, |source| source.parameters.end);
        let values = value..value + grid.size();
        let parameters = parameter..parameter + 1 + correlations;
        Self { role, grid, values, parameters, kinship: None, structure }
    }

    pub fn correlations(&self) -> Range<usize> {
        self.parameters.start + 1..self.parameters.end
    }

    fn has_neighbours(&self) -> bool {
        !self.correlations().is_empty()
    }

    /// A field that is one plot wide is an AR(1) series, with one coefficient. Independent values
    /// are a line with none.
    fn is_line(&self) -> bool {
        self.correlations().len() < self.structure.free()
    }

    pub fn theta(&self, free: &[f64]) -> Vec<f64> {
        match self.is_line() {
            true => free.iter().map(|free| free.tanh()).collect(),
            false => self.structure.constrain(&Vector::from_column_slice(free)),
        }
    }

    /// The inverse of `theta`.
    pub fn free(&self, theta: &[f64]) -> Vec<f64> {
        match self.is_line() {
            true => theta.iter().map(|theta| theta.atanh()).collect(),
            false => self.structure.unconstrain(theta).data.into(),
        }
    }

    /// The free parameters at a point of a scan. A line takes the coordinate of its own direction.
    pub fn free_at(&self, point: &[f64]) -> Vec<f64> {
        match self.is_line() {
            true if !self.has_neighbours() => Vec::new(),
            true => vec![point[usize::from(self.grid.rows == 1).min(point.len() - 1)]],
            false => self.structure.free_at(point).data.into(),
        }
    }

    /// a10, a01 and a11.
    pub fn alpha(&self, free: &[f64]) -> [f64; 3] {
        match self.theta(free)[..] {
            [] => [0.0; 3],
            [across] if self.grid.rows == 1 => [0.0, across, 0.0],
            [down] if self.grid.cols == 1 => [down, 0.0, 0.0],
            ref theta => self.structure.first_order_alpha(theta),
        }
    }

    /// `None` where rounding has taken the field out of the stationary region.
    pub fn stencil(&self, variance: f64, free: &[f64]) -> Option<Stencil> {
        let [a10, a01, a11] = self.alpha(free);
        let chains = Chains::new(&[a10, a01, a11])?;
        let error_variance = variance / chains.variance;
        let row =
            |taps: [f64; 4], ratio: f64| taps.map(|tap| tap / (ratio * error_variance).sqrt());
        Some([
            row([1.0, 0.0, 0.0, 0.0], chains.variance),
            row([1.0, -chains.down, 0.0, 0.0], chains.step_variance(chains.down)),
            row([1.0, 0.0, -chains.across, 0.0], chains.step_variance(chains.across)),
            row([1.0, -a10, -a01, -a11], 1.0),
        ])
    }

    /// The stencil's derivative by one of the free parameters.
    pub fn stencil_slope(&self, variance: f64, free: &[f64], which: usize) -> Option<Stencil> {
        let nudged = |step: f64| {
            let mut free = free.to_vec();
            free[which] += step;
            self.stencil(variance, &free)
        };
        let change = add_stencil(&nudged(DIFFERENCE)?, -1.0, &nudged(-DIFFERENCE)?);
        Some(add_stencil(&Stencil::default(), 0.5 / DIFFERENCE, &change))
    }

    /// log |F|
    pub fn log_det(&self, stencil: &Stencil) -> f64 {
        dot(&self.counts(), &stencil.map(|taps| taps[0].ln()))
            - self.kinship.as_ref().map_or(0.0, |kinship| kinship.log_det_root())
    }

    /// How many values lie in each position.
    pub fn counts(&self) -> [f64; 4] {
        let (down, across) = (self.grid.rows as f64 - 1.0, self.grid.cols as f64 - 1.0);
        match self.has_neighbours() {
            true => [1.0, down, across, down * across],
            false => [self.grid.size() as f64, 0.0, 0.0, 0.0],
        }
    }

    #[inline]
    pub fn position(&self, cell: usize) -> usize {
        let (row, col) = self.grid.place(cell);
        self.position_at(row, col)
    }

    #[inline]
    fn position_at(&self, row: usize, col: usize) -> usize {
        match (self.has_neighbours(), row > 0, col > 0) {
            (false, _, _) | (true, false, false) => CORNER,
            (true, true, false) => FIRST_COLUMN,
            (true, false, true) => FIRST_ROW,
            (true, true, true) => INSIDE,
        }
    }

    /// How far back each tap lies.
    fn offsets(&self) -> [usize; 4] {
        [0, 1, self.grid.rows, self.grid.rows + 1]
    }

    /// Visits the products that sum to one row of F'F, with rows counted through the stack. Each
    /// comes as the other row, and the position and the two taps of the error that they share.
    #[inline]
    pub fn for_each_product(&self, row: usize, mut visit: impl FnMut(usize, usize, usize, usize)) {
        let offsets = self.offsets();
        for a in (0..4).filter(|&a| row + offsets[a] < self.values.end) {
            let error = row + offsets[a];
            let position = self.position(error - self.values.start);
            for &b in TAPS[position].iter().filter(|_| TAPS[position].contains(&a)) {
                visit(error - offsets[b], position, a, b);
            }
        }
    }

    /// The stretches of cells that share a position, in order.
    fn runs(&self) -> impl DoubleEndedIterator<Item = (usize, Range<usize>)> + '_ {
        let rows = self.grid.rows;
        (0..self.grid.cols).flat_map(move |col| {
            let top = col * rows;
            [
                (self.position_at(0, col), top..top + 1),
                (self.position_at(1, col), top + 1..top + rows),
            ]
        })
    }

    /// Calls `visit` with a run of cells, the same run one tap back, and the tap's coefficient.
    #[inline]
    fn for_each_tap(
        &self,
        stencil: &Stencil,
        mut visit: impl FnMut(Range<usize>, Range<usize>, f64),
    ) {
        let offsets = self.offsets();
        for (position, run) in self.runs().filter(|run| !run.1.is_empty()) {
            for &tap in TAPS[position] {
                let behind = run.start - offsets[tap]..run.end - offsets[tap];
                visit(run.clone(), behind, stencil[position][tap]);
            }
        }
    }

    /// `out += factor * F values`
    pub fn whiten(&self, stencil: &Stencil, factor: f64, values: &[f64], out: &mut [f64]) {
        if let Some(kinship) = &self.kinship {
            return add_scaled(out, factor * stencil[CORNER][0], &kinship.whiten(values));
        }
        self.for_each_tap(stencil, |run, behind, tap| {
            add_scaled(&mut out[run], factor * tap, &values[behind])
        });
    }

    /// `out += F' values`
    pub fn whiten_transposed(&self, stencil: &Stencil, values: &[f64], out: &mut [f64]) {
        if let Some(kinship) = &self.kinship {
            return add_scaled(out, stencil[CORNER][0], &kinship.whiten_transposed(values));
        }
        self.for_each_tap(stencil, |run, behind, tap| {
            add_scaled(&mut out[behind], tap, &values[run])
        });
    }

    /// Multiplies by F^-1, which turns independent errors into values of the source.
    pub fn colour(&self, stencil: &Stencil, values: &mut [f64]) {
        if let Some(kinship) = &self.kinship {
            values.copy_from_slice(&kinship.colour(values));
        }
        let offsets = self.offsets();
        for (position, run) in self.runs() {
            let taps = stencil[position];
            let sd = 1.0 / taps[0];
            for cell in run {
                let earlier = TAPS[position][1..].iter().rev();
                let known: f64 = earlier.map(|&tap| taps[tap] * values[cell - offsets[tap]]).sum();
                values[cell] = (values[cell] - known) * sd;
            }
        }
    }

    fn colour_transposed(&self, stencil: &Stencil, values: &mut [f64]) {
        let offsets = self.offsets();
        for (position, run) in self.runs().rev() {
            let taps = stencil[position];
            let sd = 1.0 / taps[0];
            for cell in run.rev() {
                values[cell] *= sd;
                for &tap in &TAPS[position][1..] {
                    values[cell - offsets[tap]] -= taps[tap] * values[cell];
                }
            }
        }
    }

    /// Multiplies by K, the change in the whitened covariance when F changes by `slope`, dF:
    ///
    /// K = -(dF F^-1 + F^-T dF').
    pub fn stretch(&self, stencil: &Stencil, slope: &Stencil, errors: &[f64]) -> Vec<f64> {
        if !self.has_neighbours() {
            let rate = -2.0 * slope[CORNER][0] / stencil[CORNER][0];
            return errors.iter().map(|error| rate * error).collect();
        }
        let mut out = vec![0.0; errors.len()];
        self.whiten_transposed(&add_stencil(&Stencil::default(), -1.0, slope), errors, &mut out);
        self.colour_transposed(stencil, &mut out);
        let mut values = errors.to_vec();
        self.colour(stencil, &mut values);
        self.whiten(slope, -1.0, &values, &mut out);
        out
    }
}

/// `base + factor * other`
pub fn add_stencil(base: &Stencil, factor: f64, other: &Stencil) -> Stencil {
    std::array::from_fn(|at| std::array::from_fn(|tap| base[at][tap] + factor * other[at][tap]))
}
