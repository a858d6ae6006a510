//! Least squares for the lags and the mean together. With a zero border this is the maximum
//! likelihood estimator of Awang and Rahayu.

use crate::error::{Error, Result};
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::layout::{Layout, MEAN_UNIDENTIFIED};
use crate::lattice::products::Products;
use crate::lattice::structure::Structure;
use crate::lattice::types::Divisor;
use crate::numeric::dense::{column, Matrix, View};
use crate::numeric::least_squares::{project_out, Triangle};
use crate::numeric::vector::{add_scaled, dot};
use crate::parallel;
use std::f64::consts::TAU;

pub const COLLINEAR: Error = Error::Degenerate(
    "The lagged values are collinear, so the coefficients cannot be told apart. The field may be \
     constant along its rows or columns, or explained entirely by its mean.",
);

pub struct Solution {
    /// Theta, then the change in gamma.
    pub parameters: Vec<f64>,
    pub sum_of_squares: f64,
    /// Of the normal equations at the solution.
    pub factor: Triangle,
    pub converged: bool,
}

pub fn estimate(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    divisor: Divisor,
) -> Result<Estimate> {
    layout.require_enough(request.cells(layout))?;
    let (mut gamma, deviations) = remove_mean(layout, y);
    let fields = with_basis(layout, &deviations);
    let products =
        Products::new(request.cells(layout), &fields, &layout.structure.shifts(), request.buffer)?;
    let found = solve(&layout.structure, &products)?;
    if found.factor.rank() < layout.estimated() {
        return Err(MEAN_UNIDENTIFIED);
    }
    let (theta, change) = found.parameters.split_at(layout.structure.free());
    add_scaled(&mut gamma, 1.0, change);
    let cells = request.cells(layout).count() as f64;
    let variance = match divisor {
        Divisor::Cells => found.sum_of_squares / cells,
        Divisor::DegreesOfFreedom => found.sum_of_squares / (cells - layout.estimated() as f64),
    };
    let inverse = request.wants_covariance().then(|| found.factor.inverse_gram()).transpose()?;
    Ok(Estimate {
        covariance: inverse.map(|inverse| inverse * variance),
        log_lik: Some(-0.5 * cells * ((TAU * found.sum_of_squares / cells).ln() + 1.0)),
        ..Estimate::new(theta.to_vec(), gamma, variance, found.converged)
    })
}

/// Ordinary least squares for the mean. Cross-products of what is left lose no digits to it.
pub fn remove_mean(layout: &Layout, y: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut gamma = vec![0.0; layout.terms()];
    let mut deviations = layout.deviations(y, &[]);
    project_out((&layout.basis).into(), &mut deviations, &mut gamma);
    (gamma, deviations)
}

pub fn with_basis<'a>(layout: &'a Layout, deviations: &'a [f64]) -> Vec<&'a [f64]> {
    View::from(&layout.basis).columns().chain([deviations]).collect()
}

/// Gauss-Newton. The last field of `products` is the response, and the others span its mean.
pub fn solve(structure: &Structure, products: &Products) -> Result<Solution> {
    let size = structure.free() + products.fields - 1;
    let is_linear = products.fields == 1 && structure.is_linear();
    // Steps from zero cannot cross a unit root, where the mean is infinite; this start can.
    let start = (products.fields > 1).then(|| solve(structure, &products.adjusted()?));
    let mut parameters = start.and_then(Result::ok).map_or(Vec::new(), |start| start.parameters);
    parameters.resize(size, 0.0);
    let mut normal = linearise(structure, products, &parameters);
    let mut iterations = 0;
    loop {
        parallel::checkpoint()?;
        let factor = Triangle::from_gram(&normal, size)?;
        if !(0..structure.free()).all(|col| factor.is_kept(col)) {
            return Err(COLLINEAR);
        }
        let step = factor.solve(column(&normal, size));
        let squares = normal[(size, size)];
        let gain = dot(&step, &column(&normal, size)[..size]);
        let converged = is_linear || gain <= 1e-15 * squares + 1e-28 * products.total();
        iterations += 1;
        if converged || iterations > 200 {
            add_scaled(&mut parameters, 1.0, &step);
            if squares - gain <= 1e-13 * products.total() {
                return Err(Error::Degenerate(
                    "The model reproduces the field exactly, so it has no errors.",
                ));
            }
            return Ok(Solution { parameters, sum_of_squares: squares - gain, factor, converged });
        }
        for halvings in 0..30 {
            let mut trial = parameters.clone();
            add_scaled(&mut trial, 0.5f64.powi(halvings), &step);
            let at_trial = linearise(structure, products, &trial);
            if at_trial[(size, size)] <= squares + 1e-14 * products.total() {
                parameters = trial;
                normal = at_trial;
                break;
            }
        }
    }
}

/// The errors are e = sum over shifts s of taps_s(theta) B^s (y - Q gamma). This gives the
/// cross-products of their derivatives by theta and by gamma, and of the errors themselves.
fn linearise(structure: &Structure, products: &Products, parameters: &[f64]) -> Matrix {
    let (theta, gamma) = parameters.split_at(structure.free());
    let free = theta.len();
    let fields = products.fields;
    let last = parameters.len();
    let taps = structure.taps(theta);
    let jacobian = structure.jacobian(theta);
    let mix: Vec<f64> = gamma.iter().map(|g| -g).chain([1.0]).collect();
    let against = products.against(&mix);
    let mut filtered = Matrix::zeros(fields, fields);
    products.add_filtered(&mut filtered, 1.0, &taps);

    let mut normal = Matrix::zeros(last + 1, last + 1);
    normal.view_mut((free, free), (fields, fields)).copy_from(&filtered);
    let mut set =
        |a: usize, b: usize, value: f64| (normal[(a, b)], normal[(b, a)]) = (value, value);
    let mut products = vec![0.0; against.nrows()];
    let mut by_shift = vec![0.0; taps.len()];
    for a in 0..free {
        // The derivative by theta[a], against every shifted field and every shifted deviation.
        products.fill(0.0);
        for (lag, &slope) in column(&jacobian, a).iter().enumerate() {
            add_scaled(&mut products, slope, column(&against, lag + 1));
        }
        by_shift
            .iter_mut()
            .zip(products.chunks(fields))
            .for_each(|(sum, block)| *sum = dot(block, &mix));
        (0..=a).for_each(|b| set(a, b, dot(&by_shift[1..], column(&jacobian, b))));
        for field in 0..fields - 1 {
            set(
                a,
                free + field,
                taps.iter()
                    .zip(products.chunks(fields))
                    .map(|(tap, block)| tap * block[field])
                    .sum(),
            );
        }
        set(a, last, dot(&by_shift, &taps));
    }
    let with_errors: Vec<f64> =
        View::from(&filtered).columns().map(|entries| dot(entries, &mix)).collect();
    (0..fields - 1).for_each(|field| set(free + field, last, with_errors[field]));
    set(last, last, dot(&with_errors, &mix));
    normal
}
