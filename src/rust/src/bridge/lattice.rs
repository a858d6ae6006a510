//! The routines of the lattice family.

use super::reply::{nan_to_na, reply, Output, Reply};
use super::request::{choices, request, Counts};
use super::resample::{Draw, Replicates};
use crate::error::{ensure_memory, Result};
use crate::lattice::bootstrap::Bootstrap;
use crate::lattice::diagnostics::{kolmogorov_distance, DoublyGeometric, Symmetry};
use crate::lattice::estimate::Estimate;
use crate::lattice::filter::Filter;
use crate::lattice::grid::{Grid, Lag};
use crate::lattice::layout::Layout;
use crate::lattice::simulate::Simulator;
use crate::lattice::structure::Structure;
use crate::lattice::study::{Study, Test};
use crate::lattice::types::{Border, Criterion, Detail, Distance, Form, MeanRule, Method};
use crate::lattice::{gaps, method};
use crate::numeric::dense::{Matrix, Vector, View};
use crate::numeric::vector::{sum_about, zero_if_nan};
use crate::resample::Scheme;
use crate::rng::Law;

choices!(Law {
    "normal" => Law::Normal,
    "logistic" => Law::Logistic,
    "laplace" => Law::Laplace,
    "cauchy" => Law::Cauchy,
});

choices!(Form {
    "full" => Form::Full,
    "dg" => Form::DoublyGeometric,
    "nn" => Form::Nearest,
    "nn_equal" => Form::NearestEqual,
});

choices!(Border {
    "stationary" => Border::Stationary,
    "zero" => Border::Zero,
    "condition" => Border::Condition,
});

choices!(Criterion {
    "lebesgue" => Criterion::Lebesgue,
    "normal" => Criterion::Law(Law::Normal),
    "logistic" => Criterion::Law(Law::Logistic),
    "laplace" => Criterion::Law(Law::Laplace),
    "cauchy" => Criterion::Law(Law::Cauchy),
});

choices!(Symmetry {
    "smirnov" => Symmetry::Smirnov,
    "cvm" => Symmetry::CramerVonMises,
});

choices!(Test {
    "dg" => Test::DoublyGeometric,
    "smirnov" => Test::Symmetry(Symmetry::Smirnov),
    "cvm" => Test::Symmetry(Symmetry::CramerVonMises),
});

/// Makes a method from the robust options, which most methods do without.
struct MethodName(fn(Distance, MeanRule) -> Method);

choices!(MethodName {
    "ml" => MethodName(|_, _| Method::Ml),
    "reml" => MethodName(|_, _| Method::Reml),
    "ls" => MethodName(|_, _| Method::LeastSquares),
    "yw" => MethodName(|_, _| Method::YuleWalker),
    "md" => MethodName(Method::Distance),
    "rank" => MethodName(|options, rule| {
        Method::Distance(Distance { criterion: Criterion::Rank, ..options }, rule)
    }),
    "lad" => MethodName(|_, rule| Method::Lad(rule)),
});

request! {
    pub struct LagFields {
        down: Counts,
        across: Counts,
    }
}

impl LagFields {
    fn lags(&self) -> Vec<Lag> {
        let pairs = self.down.0.iter().zip(&self.across.0);
        pairs.map(|(&down, &across)| Lag::new(down as isize, across as isize)).collect()
    }
}

request! {
    pub struct SpecFields {
        lags: LagFields,
        form: Form,
        border: Border,
        method: MethodName,
        measure: Criterion,
        bound: f64,
        scale: Option<f64>,
        known_mean: Option<f64>,
        iterate: bool,
    }
}

impl SpecFields {
    fn method(&self) -> Method {
        let options = Distance { criterion: self.measure, bound: self.bound, scale: self.scale };
        (self.method.0)(options, if self.iterate { MeanRule::Iterated } else { MeanRule::Held })
    }

    /// With no `x`, the mean is one constant unless it is known.
    fn layout(&self, grid: Grid, x: Option<View>, empty: Vec<usize>) -> Result<Layout> {
        let structure = Structure { form: self.form, lags: self.lags.lags() };
        let copies = self.method().copies(structure.lags.len()) + 3 * x.map_or(1, |x| x.cols);
        ensure_memory(8 * grid.size() * copies)?;
        let x = match x {
            Some(x) => x.to_matrix(),
            None => Matrix::repeat(grid.size(), usize::from(self.known_mean.is_none()), 1.0),
        };
        Layout::new(grid, structure, self.border, x, empty)
    }
}

fn grid_of(field: View) -> Grid {
    Grid { rows: field.rows, cols: field.cols }
}

fn empty_cells(y: &[f64]) -> Vec<usize> {
    if !sum_about(y, 0.0).is_nan() {
        return Vec::new();
    }
    (0..y.len()).filter(|&cell| y[cell].is_nan()).collect()
}

request! {
    pub struct FitRequest<'a> {
        spec: SpecFields,
        y: View<'a>,
        x: Option<View<'a>>,
    }
}

impl FitRequest<'_> {
    fn layout(&self) -> Result<Layout> {
        self.spec.layout(grid_of(self.y), self.x, empty_cells(self.y.as_slice()))
    }
}

pub fn fit(request: FitRequest) -> Result<Reply> {
    let layout = request.layout()?;
    let y = request.y.as_slice();
    let fit = method::fit(request.spec.method(), &layout, y, Detail::Covariance, &mut Vec::new())?;
    let mut residuals = Output::new(layout.grid.rows, layout.grid.cols)?;
    fit.write_residuals(&layout, y, residuals.values())?;
    nan_to_na(residuals.values());
    Ok(reply! {
        coefficients: fit.coefficients(&layout),
        covariance: fit.coefficient_covariance(&layout)?,
        alpha: layout.structure.alpha(&fit.theta),
        residuals: residuals,
        variance: fit.variance,
        converged: fit.converged,
        log_lik: fit.log_lik,
        rival: fit.rival.map(|rival| reply! { theta: rival.theta, fall: rival.fall }),
        scale: fit.scale,
        gross_errors: fit.gross_errors,
        observed: layout.observed(),
        complete: layout.complete.count(),
    })
}

request! {
    /// A fit as R stores it.
    pub struct FitFields<'a> {
        problem: FitRequest<'a>,
        coefficients: &'a [f64],
        sigma: f64,
    }
}

/// A fit as the core works with it.
struct Fitted<'a> {
    layout: Layout,
    method: Method,
    y: &'a [f64],
    estimate: Estimate,
}

impl<'a> FitFields<'a> {
    fn restore(&self) -> Result<Fitted<'a>> {
        let layout = self.problem.layout()?;
        let (theta, beta) = self.coefficients.split_at(layout.structure.free());
        let gamma = layout.factor.matrix() * Vector::from_column_slice(beta).map(zero_if_nan);
        let estimate = Estimate::new(theta.to_vec(), gamma.data.into(), self.sigma.powi(2), true);
        let method = self.problem.spec.method();
        Ok(Fitted { layout, method, y: self.problem.y.as_slice(), estimate })
    }
}

request! {
    pub struct DoublyGeometricRequest<'a> {
        fit: FitFields<'a>,
        window: Option<f64>,
    }
}

pub fn doubly_geometric(request: DoublyGeometricRequest) -> Result<Reply> {
    let Fitted { layout, y, estimate, .. } = request.fit.restore()?;
    let deviations = layout.deviations(y, &estimate.gamma);
    let test = DoublyGeometric::test(&layout, &deviations, request.window)?;
    Ok(reply! { D: test.drop, f0: test.density, statistic: test.statistic(), p: test.p_value() })
}

request! {
    pub struct SymmetryRequest<'a> {
        fit: FitFields<'a>,
        test: Symmetry,
    }
}

pub fn symmetry(request: SymmetryRequest) -> Result<Reply> {
    let Fitted { layout, method, y, estimate } = request.fit.restore()?;
    let (statistic, p) = request.test.test(&layout, method, &estimate, y)?;
    Ok(reply! { statistic: statistic, p: p })
}

request! {
    pub struct DistanceRequest<'a> {
        fit: FitFields<'a>,
        law: Law,
    }
}

pub fn distance(request: DistanceRequest) -> Result<Reply> {
    let Fitted { layout, y, estimate, .. } = request.fit.restore()?;
    Ok(kolmogorov_distance(request.law, estimate.complete_residuals(&layout, y)).into())
}

request! {
    pub struct DistancesRequest<'a> {
        fit: FitFields<'a>,
        law: Law,
        replicates: Replicates,
    }
}

pub fn distances(request: DistancesRequest) -> Result<Reply> {
    let Fitted { layout, method, y, estimate } = request.fit.restore()?;
    request.replicates.run(&Bootstrap::of_distance(&layout, method, y, &estimate, request.law)?)
}

request! {
    pub struct BootstrapRequest<'a> {
        fit: FitFields<'a>,
        scheme: Scheme,
        block: Option<(usize, usize)>,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    let Fitted { layout, method, y, estimate } = request.fit.restore()?;
    let mut bootstrap = Bootstrap::new(&layout, method, y, &estimate, request.scheme)?;
    bootstrap.block = request.block.unwrap_or((1, 1));
    request.replicates.run(&bootstrap)
}

request! {
    pub struct RebuildRequest<'a> {
        fit: FitFields<'a>,
        draw: Draw,
    }
}

pub fn rebuild(request: RebuildRequest) -> Result<Reply> {
    let Fitted { layout, method, y, estimate } = request.fit.restore()?;
    let bootstrap = Bootstrap::new(&layout, method, y, &estimate, Scheme::Parametric)?;
    let mut field = Output::new(layout.grid.rows, layout.grid.cols)?;
    bootstrap.rebuild(&mut request.draw.stream(), field.values());
    nan_to_na(field.values());
    Ok(field.into())
}

request! {
    pub struct FillRequest<'a> {
        lags: LagFields,
        alpha: &'a [f64],
        border: Border,
        deviations: View<'a>,
    }
}

/// The deviations from the mean, with the empty cells at their expected values.
pub fn fill(request: FillRequest) -> Result<Reply> {
    let grid = grid_of(request.deviations);
    let lags = request.lags.lags();
    let alpha = request.alpha.to_vec();
    let filter = match request.border {
        Border::Zero => Filter::zero_border(grid, &lags, alpha),
        Border::Stationary | Border::Condition => Filter::stationary(grid, &lags, alpha),
    };
    let deviations = request.deviations.as_slice();
    let mut filled = Output::new(grid.rows, grid.cols)?;
    for (out, &value) in filled.values().iter_mut().zip(deviations) {
        *out = zero_if_nan(value);
    }
    gaps::fill(&filter, &empty_cells(deviations), filled.values())?;
    Ok(filled.into())
}

request! {
    pub struct OutlierFields {
        cell: usize,
        value: f64,
    }
}

request! {
    pub struct DesignFields<'a> {
        size: (usize, usize),
        lags: LagFields,
        alpha: &'a [f64],
        law: Law,
        sd: f64,
        border: Border,
        burn_in: usize,
        outlier: Option<OutlierFields>,
    }
}

impl DesignFields<'_> {
    fn simulator(&self) -> Simulator {
        Simulator {
            grid: Grid { rows: self.size.0, cols: self.size.1 },
            lags: self.lags.lags(),
            alpha: self.alpha.to_vec(),
            law: self.law,
            sd: self.sd,
            border: self.border,
            burn_in: self.burn_in,
            outlier: self.outlier.as_ref().map(|outlier| (outlier.cell, outlier.value)),
        }
    }
}

request! {
    pub struct SimulateRequest<'a> {
        design: DesignFields<'a>,
        draw: Draw,
    }
}

pub fn simulate(request: SimulateRequest) -> Result<Reply> {
    let simulator = request.design.simulator();
    let mut field = Output::new(simulator.grid.rows, simulator.grid.cols)?;
    simulator.draw(&mut request.draw.stream(), &mut Vec::new(), field.values())?;
    Ok(field.into())
}

request! {
    pub struct StudyRequest<'a> {
        design: DesignFields<'a>,
        spec: SpecFields,
        tests: Vec<Test>,
        window: Option<f64>,
        replicates: Replicates,
    }
}

pub fn study(request: StudyRequest) -> Result<Reply> {
    let simulator = request.design.simulator();
    request.replicates.run(&Study {
        layout: &request.spec.layout(simulator.grid, None, Vec::new())?,
        method: request.spec.method(),
        known_mean: request.spec.known_mean.unwrap_or(0.0),
        tests: request.tests,
        window: request.window,
        simulator,
    })
}
