//! Everything about a fit that does not depend on the observed values, so replicates share it.

use super::filter::Filter;
use super::grid::{Cells, Grid, Lag};
use super::structure::Structure;
use super::types::Border;
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;

pub struct Layout {
    pub grid: Grid,
    pub structure: Structure,
    pub border: Border,
    /// Orthonormal columns that span the mean, zero at empty cells. Estimators work with the
    /// mean's coordinates in this basis, gamma.
    pub basis: Matrix,
    pub factor: Triangle,
    /// In increasing order.
    pub empty: Vec<usize>,
    /// The cells that are observed along with all their lags.
    pub complete: Cells,
}

impl Layout {
    /// `x` has a row per cell, whatever it holds at the empty ones.
    pub fn new(
        grid: Grid,
        structure: Structure,
        border: Border,
        mut x: Matrix,
        empty: Vec<usize>,
    ) -> Result<Self> {
        empty.iter().for_each(|&cell| x.row_mut(cell).fill(0.0));
        let factor = Triangle::orthonormalise(&mut x)?;
        Ok(Self::with_basis(grid, structure, border, (x, factor), empty))
    }

    fn with_basis(
        grid: Grid,
        structure: Structure,
        border: Border,
        (basis, factor): (Matrix, Triangle),
        empty: Vec<usize>,
    ) -> Self {
        let corner = structure.first_complete(border);
        let mut complete = Cells::rectangle(grid, corner, (grid.rows, grid.cols));
        if !empty.is_empty() {
            let mut is_empty = vec![false; grid.size()];
            let shifts = structure.shifts();
            empty.iter().for_each(|&cell| is_empty[cell] = true);
            let has_lags = |&place: &_| {
                !shifts.iter().filter_map(|&lag| grid.behind(place, lag)).any(|c| is_empty[c])
            };
            complete = Cells::from_places(grid, complete.places().filter(has_lags));
        }
        Self { grid, structure, border, basis, factor, empty, complete }
    }

    /// Gamma means the same on the transposed grid.
    pub fn transposed(&self, structure: Structure) -> Self {
        let grid = self.grid;
        let columns = View::from(&self.basis).columns().map(|column| grid.transpose(column));
        let mean = (dense::stack(grid.size(), columns), self.factor.clone());
        let places = self.empty.iter().map(|&cell| grid.place(cell));
        let mut empty = Vec::from_iter(places.map(|(row, col)| row * grid.cols + col));
        empty.sort_unstable();
        Self::with_basis(grid.transposed(), structure, self.border, mean, empty)
    }

    /// The same cells under another structure, with a known mean.
    pub fn restructured(&self, structure: Structure) -> Result<Self> {
        let border = match self.border {
            Border::Zero => Border::Zero,
            Border::Stationary | Border::Condition => Border::Condition,
        };
        Self::new(
            self.grid,
            structure,
            border,
            Matrix::zeros(self.grid.size(), 0),
            self.empty.clone(),
        )
    }

    pub fn observed(&self) -> usize {
        self.grid.size() - self.empty.len()
    }

    pub fn terms(&self) -> usize {
        self.basis.ncols()
    }

    pub fn estimated(&self) -> usize {
        self.structure.free() + self.factor.rank()
    }

    pub fn require_enough(&self, cells: &Cells) -> Result<()> {
        if cells.count() > self.estimated() {
            return Ok(());
        }
        Err(Error::Degenerate(
            "Too few cells are observed along with all their neighbours. Lower the order, or use \
             exact likelihood (method = \"ml\"), which can use every observed cell.",
        ))
    }

    pub fn filter(&self, theta: &[f64]) -> Filter<'_> {
        let lags = &self.structure.lags;
        let alpha = self.structure.alpha(theta);
        match self.border {
            Border::Stationary => Filter::stationary(self.grid, lags, alpha),
            Border::Zero | Border::Condition => Filter::zero_border(self.grid, lags, alpha),
        }
    }

    /// The field less its mean, with zeros at the empty cells.
    pub fn deviations(&self, y: &[f64], gamma: &[f64]) -> Vec<f64> {
        let mut deviations = y.to_vec();
        self.empty.iter().for_each(|&cell| deviations[cell] = 0.0);
        View::from(&self.basis).add_product(&mut deviations, -1.0, gamma);
        deviations
    }

    pub fn errors_at(&self, cells: &Cells, theta: &[f64], deviations: &[f64]) -> Vec<f64> {
        let mut errors = vec![0.0; deviations.len()];
        self.filter(theta).errors(deviations, &mut errors);
        cells.gather(&errors, Lag::NONE)
    }

    /// How the errors at `cells` respond to the mean.
    pub fn filtered_basis(&self, cells: &Cells, theta: &[f64]) -> Matrix {
        let columns = View::from(&self.basis).columns();
        dense::stack(cells.count(), columns.map(|column| self.errors_at(cells, theta, column)))
    }
}

pub const MEAN_UNIDENTIFIED: Error = Error::Degenerate(
    "The mean cannot be estimated: the field has a unit root, or one of its terms only occurs in \
     cells that lack neighbours. Give `mu`, or use exact likelihood (method = \"ml\").",
);
