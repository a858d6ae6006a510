//! Each site's regression boiled down to its cross-products.

use super::sample::{Design, Sample};
use super::series::SITES_PER_TASK;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::vector::{dot, sum_squares};
use crate::parallel;

#[derive(Clone)]
pub struct Moments {
    /// X'X
    pub gram: Matrix,
    /// X'y
    pub cross: Vector,
    /// y'y
    pub squares: f64,
    pub used: usize,
}

impl Moments {
    pub fn new(design: &Design) -> Result<Self> {
        let cross = View::from(&design.x).columns().map(|x| dot(x, &design.y));
        Ok(Self {
            gram: dense::gram(&design.x)?,
            cross: Vector::from_iterator(design.x.ncols(), cross),
            squares: sum_squares(&design.y),
            used: design.used(),
        })
    }

    /// |y - X b|^2
    pub fn squares_at(&self, b: &Vector) -> f64 {
        (self.squares - 2.0 * self.cross.dot(b) + b.dot(&(&self.gram * b))).max(0.0)
    }

    /// The same regression with X b added to its response.
    pub fn shifted(&self, b: &Vector) -> Self {
        Self { cross: &self.cross + &self.gram * b, squares: self.squares_at(&-b), ..self.clone() }
    }
}

/// Applies `task` to each of `sites` with a design to work in, and keeps their order.
pub fn map_sites<T: Send>(
    sample: &Sample,
    sites: &[usize],
    task: impl Fn(usize, &mut Design) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    ensure_memory(32 * sites.len() * sample.width().pow(2))?;
    let per_site = sample.rows() * sample.model.step_cost(sample.sites()) / sample.sites();
    let found = parallel::map(sites.chunks(SITES_PER_TASK), sites.len() * per_site, |sites| {
        let mut design = sample.empty_design();
        sites.iter().map(|&site| task(site, &mut design)).collect::<Result<Vec<T>>>()
    })?;
    Ok(found.into_iter().flatten().collect())
}

pub fn of_all_sites(sample: &Sample) -> Result<Vec<Moments>> {
    map_sites(sample, &Vec::from_iter(0..sample.sites()), |site, design| {
        sample.load(site, design);
        Moments::new(design)
    })
}
