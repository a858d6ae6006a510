//! Everything about a trial that does not depend on the yields, so replicates share it.

use super::basis::{least_length, Basis};
use super::kinship::Kinship;
use super::source::{Role, Source};
use crate::error::{Error, Result};
use crate::lattice::grid::Grid;
use crate::lattice::types::{Divisor, Form};
use crate::numeric::vector::{norm, scale};
use crate::rng;
use std::ops::Range;
use std::sync::Arc;

/// A random term.
pub struct Term {
    pub levels: usize,
    /// The level of each observed plot.
    pub level_of: Vec<usize>,
    /// Without one, the levels are independent.
    pub kinship: Option<Arc<Kinship>>,
}

impl Term {
    /// Does it lie within the span of the mean, which leaves it no variance to estimate? One
    /// irregular set of effects tells.
    pub fn is_absorbed_by(&self, basis: &Basis) -> Result<bool> {
        let mut stream = rng::fixed_stream(0);
        let effects = Vec::from_iter((0..self.levels).map(|_| rng::normal(&mut stream)));
        let mut values = Vec::from_iter(self.level_of.iter().map(|&level| effects[level]));
        let least = least_length(&values);
        basis.regress(&mut values)?;
        Ok(norm(&values) <= least)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Nugget {
    Absent,
    Shared,
    ByField,
}

pub struct Trial {
    /// `None` for fields of independent errors.
    pub form: Option<Form>,
    /// Degrees of freedom for REML, and cells for ML.
    pub divisor: Divisor,
    pub fields: Vec<Grid>,
    /// The cell of each observed plot, counting through one field after another. They increase.
    pub cells: Vec<usize>,
    pub basis: Basis,
    pub terms: Vec<Term>,
    pub nugget: Nugget,
}

/// The yields less their least squares fit, in units of what is left.
pub struct Response {
    pub values: Vec<f64>,
    pub gamma: Vec<f64>,
    pub unit: f64,
}

impl Trial {
    pub fn residual_df(&self) -> usize {
        self.cells.len() - self.basis.rank()
    }

    /// One field of several rows and columns, and fixed terms alone: what the dense engine can fit.
    pub fn is_plain(&self) -> bool {
        let is_one_grid = matches!(self.fields[..], [grid] if grid.rows > 1 && grid.cols > 1);
        is_one_grid && self.form.is_some() && self.terms.is_empty() && self.nuggets() == 0
    }

    pub fn grid_cells(&self) -> usize {
        self.fields.iter().map(|grid| grid.size()).sum()
    }

    /// The observed plots of each field.
    pub fn plots_by_field(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let before = |end: usize| self.cells.partition_point(|&cell| cell < end);
        self.fields.iter().scan(0, move |end, grid| {
            *end += grid.size();
            Some(before(*end - grid.size())..before(*end))
        })
    }

    /// The plots that each nugget covers.
    pub fn nugget_plots(&self) -> Vec<Range<usize>> {
        match self.nugget {
            Nugget::Absent => Vec::new(),
            Nugget::Shared => std::iter::once(0..self.cells.len()).collect(),
            Nugget::ByField => self.plots_by_field().collect(),
        }
    }

    pub fn nuggets(&self) -> usize {
        self.nugget_plots().len()
    }

    /// The terms, the fields, and last those nuggets that are `kept`.
    pub(super) fn sources(&self, form: Option<Form>, kept: &[bool]) -> Vec<Source> {
        let column = |rows| Grid { rows, cols: 1 };
        let terms = self.terms.iter().map(|term| (Role::Term, column(term.levels)));
        let fields = self.fields.iter().map(|&grid| (Role::Field, grid));
        let nuggets = self.nugget_plots().into_iter().zip(kept).filter(|nugget| *nugget.1);
        let nuggets = nuggets.map(|(plots, _)| (Role::Nugget, column(plots.len())));
        let mut sources = Vec::new();
        for (role, grid) in terms.chain(fields).chain(nuggets) {
            sources.push(Source::after(sources.last(), role, grid, form));
        }
        for (source, term) in sources.iter_mut().zip(&self.terms) {
            source.kinship.clone_from(&term.kinship);
        }
        sources
    }

    /// The number of random effects, which is also where the fields start in the stack.
    pub fn effects(&self) -> usize {
        self.terms.iter().map(|term| term.levels).sum()
    }

    /// The random effects of one plot, numbered through one term after another.
    pub(super) fn effects_of(&self, plot: usize) -> impl Iterator<Item = usize> + '_ {
        self.terms.iter().scan(0, move |first, term| {
            *first += term.levels;
            Some(*first - term.levels + term.level_of[plot])
        })
    }

    pub fn response(&self, y: &[f64]) -> Result<Response> {
        let mut values = y.to_vec();
        let gamma = self.basis.regress(&mut values)?;
        if norm(&values) <= least_length(y) {
            return Err(Error::Degenerate(
                "The fixed terms reproduce the response exactly, so it has no errors.",
            ));
        }
        let unit = norm(&values) / (self.residual_df() as f64).sqrt();
        scale(&mut values, 1.0 / unit);
        Ok(Response { values, gamma, unit })
    }
}
