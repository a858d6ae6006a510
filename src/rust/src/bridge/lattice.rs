//! The routines of the lattice family.

use super::args::Arg;
use super::{pack, resample};
use crate::error::{ensure_memory, Result};
use crate::lattice::bootstrap::Bootstrap;
use crate::lattice::diagnostics::{kolmogorov_distance, DoublyGeometric, Symmetry};
use crate::lattice::estimate::{Estimate, Method};
use crate::lattice::filter::Filter;
use crate::lattice::gaps;
use crate::lattice::grid::{Grid, Lag};
use crate::lattice::layout::{Border, Layout};
use crate::lattice::minimum_distance::{Criterion, Options};
use crate::lattice::simulate::{Simulator, Study, Test};
use crate::lattice::structure::{Kind, Structure};
use crate::numeric::dense::{Matrix, Vector};
use crate::numeric::vector::{sum_about, zero_if_nan};
use crate::rng::Law;
use extendr_api::{list, Robj};

const LAWS: [(&str, Law); 4] = [
    ("normal", Law::Normal),
    ("logistic", Law::Logistic),
    ("laplace", Law::Laplace),
    ("cauchy", Law::Cauchy),
];
const SYMMETRY_TESTS: [(&str, Symmetry); 2] =
    [("smirnov", Symmetry::Smirnov), ("cvm", Symmetry::CramerVonMises)];

pub fn dispatch(job: &str, args: &Arg) -> Result<Robj> {
    match job {
        "simulate" => {
            let lags = lags(args)?;
            let simulator = simulator(args, &lags)?;
            let draw = |out: &mut [f64]| {
                simulator.draw(&mut resample::stream(args)?, &mut Vec::new(), out)
            };
            Ok(pack::filled(simulator.grid.rows, simulator.grid.cols, draw)?.0)
        }
        "study" => study(args),
        "fill" => fill(args),
        _ => {
            let y = args.get("y")?.matrix()?;
            let (grid, y) = (Grid { rows: y.rows, cols: y.cols }, args.get("y")?.reals()?);
            let layout = layout(args, grid, empty_cells(y))?;
            if job == "fit" {
                return fit(&layout, method(args)?, y);
            }
            with_fit(job, &layout, y, args)
        }
    }
}

fn with_fit(job: &str, layout: &Layout, y: &[f64], args: &Arg) -> Result<Robj> {
    let (theta, beta) = args.get("coefficients")?.reals()?.split_at(layout.structure.free());
    let gamma = layout.factor.matrix() * Vector::from_column_slice(beta).map(zero_if_nan);
    let fit =
        Estimate::new(theta.to_vec(), gamma.data.into(), args.get("sigma")?.real()?.powi(2), true);
    let (method, law) = (method(args)?, || args.get("dist")?.choice(&LAWS));
    let bootstrap =
        || Bootstrap::new(layout, method, y, &fit, resample::scheme(args.get("type")?)?);
    match job {
        "dg" => {
            let window = args.optional("window", Arg::real)?;
            let test = DoublyGeometric::test(layout, &layout.deviations(y, &fit.gamma), window)?;
            Ok(list!(
                D = test.drop,
                f0 = test.density,
                statistic = test.statistic(),
                p = test.p_value()
            )
            .into())
        }
        "symmetry" => {
            let (statistic, p) =
                args.get("type")?.choice(&SYMMETRY_TESTS)?.test(layout, method, &fit, y)?;
            Ok(list!(statistic = statistic, p = p).into())
        }
        "distance" => Ok(kolmogorov_distance(law()?, fit.complete_residuals(layout, y)).into()),
        "distances" => {
            resample::run(&Bootstrap::of_distance(layout, method, y, &fit, law()?)?, args)
        }
        "bootstrap" => {
            let mut bootstrap = bootstrap()?;
            bootstrap.block = args.optional("block", Arg::pair)?.unwrap_or((1, 1));
            resample::run(&bootstrap, args)
        }
        "rebuild" => {
            let (bootstrap, mut stream) = (bootstrap()?, resample::stream(args)?);
            let draw = |out: &mut [f64]| {
                bootstrap.rebuild(&mut stream, out);
                pack::nan_to_na(out);
                Ok(())
            };
            Ok(pack::filled(layout.grid.rows, layout.grid.cols, draw)?.0)
        }
        _ => Err(super::unknown(job)),
    }
}

fn empty_cells(y: &[f64]) -> Vec<usize> {
    if !sum_about(y, 0.0).is_nan() {
        return Vec::new();
    }
    (0..y.len()).filter(|&cell| y[cell].is_nan()).collect()
}

fn lags(args: &Arg) -> Result<Vec<Lag>> {
    let pairs = args.get("down")?.counts()?.into_iter().zip(args.get("across")?.counts()?);
    Ok(pairs.map(|(down, across)| Lag::new(down as isize, across as isize)).collect())
}

fn layout(args: &Arg, grid: Grid, empty: Vec<usize>) -> Result<Layout> {
    let kinds = [
        ("full", Kind::Full),
        ("dg", Kind::DoublyGeometric),
        ("nn", Kind::Nearest),
        ("nn_equal", Kind::NearestEqual),
    ];
    let borders = [
        ("stationary", Border::Stationary),
        ("zero", Border::Zero),
        ("condition", Border::Condition),
    ];
    let structure = Structure { kind: args.get("model")?.choice(&kinds)?, lags: lags(args)? };
    let x = args.optional("x", Arg::matrix)?;
    let is_robust = matches!(method(args)?, Method::Distance(_) | Method::Lad);
    let copies =
        if is_robust { 12 + 4 * structure.lags.len() } else { 4 } + 3 * x.map_or(1, |x| x.cols);
    ensure_memory(8 * grid.size() * copies)?;
    let x = match x {
        Some(x) => x.to_matrix(),
        None => Matrix::repeat(grid.size(), usize::from(args.find("mu").is_none()), 1.0),
    };
    Layout::new(grid, structure, args.get("border")?.choice(&borders)?, x, empty)
}

fn method(args: &Arg) -> Result<Method> {
    let (bound, scale) = (args.get("k")?.real()?, args.optional("scale", Arg::real)?);
    let distance = |criterion| Method::Distance(Options { criterion, bound, scale });
    let measure = args.get("G")?.choice(&LAWS).map_or(Criterion::Lebesgue, Criterion::Law);
    args.get("method")?.choice(&[
        ("ml", Method::Ml),
        ("reml", Method::Reml),
        ("ls", Method::LeastSquares),
        ("yw", Method::YuleWalker),
        ("md", distance(measure)),
        ("rank", distance(Criterion::Rank)),
        ("lad", Method::Lad),
    ])
}

fn fit(layout: &Layout, method: Method, y: &[f64]) -> Result<Robj> {
    let fit = method.fit(layout, y, true, &mut Vec::new())?;
    let write =
        |out: &mut [f64]| fit.write_residuals(layout, y, out).map(|()| pack::nan_to_na(out));
    Ok(list!(
        coefficients = pack::reals(fit.coefficients(layout)),
        covariance = pack::matrix(&fit.coefficient_covariance(layout)?)?,
        alpha = layout.structure.alpha(&fit.theta),
        residuals = pack::filled(layout.grid.rows, layout.grid.cols, write)?.0,
        variance = fit.variance,
        converged = fit.converged,
        log_lik = pack::optional(fit.log_lik),
        scale = pack::optional(fit.scale),
        gross_errors = fit.gross_errors as f64,
        observed = layout.observed() as i32,
        complete = layout.complete.count() as i32
    )
    .into())
}

/// The deviations from the mean, with the empty cells at their expected values.
fn fill(args: &Arg) -> Result<Robj> {
    let (shape, values) = (args.get("deviations")?.matrix()?, args.get("deviations")?.reals()?);
    let (grid, lags) = (Grid { rows: shape.rows, cols: shape.cols }, lags(args)?);
    let build =
        if args.get("zero_border")?.flag()? { Filter::zero_border } else { Filter::stationary };
    let filter = build(grid, &lags, args.get("alpha")?.reals()?.to_vec());
    let write = |out: &mut [f64]| {
        out.iter_mut().zip(values).for_each(|(out, &value)| *out = zero_if_nan(value));
        gaps::fill(&filter, &empty_cells(values), out)
    };
    Ok(pack::filled(grid.rows, grid.cols, write)?.0)
}

fn simulator<'a>(args: &'a Arg, lags: &'a [Lag]) -> Result<Simulator<'a>> {
    let (rows, cols) = args.get("size")?.pair()?;
    Ok(Simulator {
        grid: Grid { rows, cols },
        lags,
        alpha: args.get("alpha")?.reals()?,
        law: args.get("errors")?.choice(&LAWS)?,
        sd: args.get("sd")?.real()?,
        zero_border: args.get("zero_border")?.flag()?,
        burn_in: args.get("burn_in")?.count()?,
        outlier: args.optional("outlier", |outlier| {
            Ok((outlier.get("cell")?.count()?, outlier.get("value")?.real()?))
        })?,
    })
}

fn study(args: &Arg) -> Result<Robj> {
    let (lags, estimator) = (lags(args)?, args.get("estimator")?);
    let simulator = simulator(args, &lags)?;
    let test =
        |name: &Arg| Ok(name.choice(&SYMMETRY_TESTS).map_or(Test::DoublyGeometric, Test::Symmetry));
    let study = Study {
        layout: &layout(estimator, simulator.grid, Vec::new())?,
        method: method(estimator)?,
        known_mean: estimator.optional("mu", Arg::real)?.unwrap_or(0.0),
        tests: args.each("tests", test)?,
        window: args.optional("window", Arg::real)?,
        simulator,
    };
    resample::run(&study, args)
}
