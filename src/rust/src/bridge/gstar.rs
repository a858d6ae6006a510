//! The routines of the space-time family.

use super::args::Arg;
use super::{pack, resample};
use crate::error::{ensure_memory, Error, Result};
use crate::gstar::autocovariance::autocovariances;
use crate::gstar::backtest::{backtest, Origin};
use crate::gstar::bootstrap::Bootstrap;
use crate::gstar::covariance::Inference;
use crate::gstar::errors::Residuals;
use crate::gstar::fit::Fit;
use crate::gstar::forecast::{point_forecast, standard_errors};
use crate::gstar::model::{Model, Term};
use crate::gstar::process::Process;
use crate::gstar::sample::Sample;
use crate::gstar::simulate::{Noise, Simulator, Study};
use crate::numeric::weights::Weights;
use extendr_api::{list, Attributes, Robj};

pub fn dispatch(job: &str, args: &Arg) -> Result<Robj> {
    let weights = args.each("weights", Arg::weights)?;
    if job == "autocovariances" {
        let found =
            autocovariances(args.get("z")?.matrix()?, &weights, args.get("lags")?.count()?)?;
        return Ok(pack::reals(found.iter().flatten().copied().collect()));
    }
    let model = model(args, &weights)?;
    match job {
        "bound" => Ok(process(&model, args)?.radius_bound().into()),
        "radius" => {
            let root = process(&model, args)?.dominant_root()?;
            Ok(list!(radius = root.value.norm(), converged = root.converged).into())
        }
        "simulate" => {
            let simulator = simulator(&model, args)?;
            let draw = |out: &mut [f64]| simulator.draw(&mut resample::stream(args)?, out);
            Ok(pack::filled(simulator.times, simulator.process.sites(), draw)?.0)
        }
        "study" => study(&model, args),
        _ => {
            let xreg = args.each("xreg", Arg::matrix)?;
            let mut sample = Sample::new(&model, args.get("z")?.matrix()?, &xreg)?;
            sample.mask = args.optional("mask", Arg::matrix)?;
            with_data(job, &sample, args)
        }
    }
}

fn with_data(job: &str, sample: &Sample, args: &Arg) -> Result<Robj> {
    match job {
        "fit" => fit(sample, args),
        "covariance" | "homogeneity" => inference(job, sample, args),
        "forecast" => forecast(sample, args),
        "backtest" => rolling_forecasts(sample, args),
        "bootstrap" => resample::run(&bootstrap(sample, args)?, args),
        "rebuild" => {
            let bootstrap = bootstrap(sample, args)?;
            let draw = |out: &mut [f64]| {
                bootstrap.rebuild(&mut resample::stream(args)?, out).map(|()| pack::nan_to_na(out))
            };
            Ok(pack::filled(sample.z.rows, sample.sites(), draw)?.0)
        }
        _ => Err(super::unknown(job)),
    }
}

fn model<'a>(args: &Arg, weights: &'a [Weights]) -> Result<Model<'a>> {
    let terms = args.get("lag")?.counts()?.into_iter().zip(args.get("order")?.counts()?);
    let polynomial = args.get("difference")?.reals()?.iter().copied().enumerate();
    Ok(Model {
        weights,
        terms: terms.map(|(lag, order)| Term { lag, order }).collect(),
        difference: polynomial.skip(1).filter(|entry| entry.1 != 0.0).collect(),
        center: args.get("center")?.flag()?,
        pooled: args.get("pooled")?.flag()?,
        sur: args.get("method")?.choice(&[("ols", false), ("sur", true)])?,
    })
}

fn process<'a>(model: &'a Model, args: &Arg) -> Result<Process<'a>> {
    Ok(Process::without_drift(model, args.get("coefficients")?.matrix()?))
}

fn residuals<'a>(sample: &Sample, args: &'a Arg) -> Result<Residuals<'a>> {
    let df = args.get("df")?.reals()?.to_vec();
    Ok(Residuals::new(args.get("residuals")?.matrix()?, sample.model.memory(), df))
}

fn fit(sample: &Sample, args: &Arg) -> Result<Robj> {
    let (mut residuals, (fit, std_errors, log_lik)) =
        pack::filled(sample.z.rows, sample.sites(), |out| {
            let fit = Fit::new(sample, out)?;
            let inference = Inference::new(sample, &fit, out);
            let std_errors = inference.std_errors()?;
            let log_lik =
                sample.model.sur.then(|| inference.residuals.full_log_likelihood()).transpose()?;
            for (column, site) in out.chunks_mut(sample.z.rows).zip(&fit.sites) {
                let gaps_until =
                    if site.used < sample.rows() { column.len() } else { sample.model.memory() };
                pack::nan_to_na(&mut column[..gaps_until]);
            }
            Ok((fit, std_errors, log_lik))
        })?;
    // Naming it in R would cost a copy.
    let named = residuals.set_attrib("dimnames", args.get("dimnames")?.raw());
    named.map_err(|_| Error::Internal("the names do not fit the data".into()))?;
    Ok(list!(
        coefficients = pack::reals(fit.parameters(sample)),
        by_site = pack::matrix(&fit.coefficients())?,
        std_errors = pack::reals(std_errors),
        residuals = residuals,
        means = sample.means(),
        used = pack::counts(fit.sites.iter().map(|site| site.used)),
        df = pack::reals(fit.sites.iter().map(|site| site.df).collect()),
        sum_of_squares = pack::reals(fit.sites.iter().map(|site| site.sum_of_squares).collect()),
        log_lik = pack::optional(log_lik)
    )
    .into())
}

/// Refits, which costs less than storing what the covariance needs.
fn inference(job: &str, sample: &Sample, args: &Arg) -> Result<Robj> {
    let (sites, robust) = (args.get("chosen")?.counts()?, args.get("robust")?.flag()?);
    ensure_memory(8 * sample.z.rows * sample.sites())?;
    let mut residuals = vec![0.0; sample.z.rows * sample.sites()];
    let fit = Fit::new(sample, &mut residuals)?;
    let inference = Inference::new(sample, &fit, &residuals);
    if job == "covariance" {
        return pack::matrix(&inference.covariance(&sites, robust)?);
    }
    let (statistic, df) = inference.homogeneity(&sites, robust)?;
    Ok(list!(statistic = statistic, df = df as f64).into())
}

fn forecast(sample: &Sample, args: &Arg) -> Result<Robj> {
    let horizon = args.get("horizon")?.count()?;
    let process = Process::new(sample.model, args.get("coefficients")?.matrix()?, sample.means());
    let se = standard_errors(&process, sample, &residuals(sample, args)?.factor()?, horizon)?;
    let pred = point_forecast(&process, sample, horizon)?;
    Ok(list!(pred = pack::matrix(&pred)?, se = pack::matrix(&se)?).into())
}

fn rolling_forecasts(sample: &Sample, args: &Arg) -> Result<Robj> {
    let estimated =
        args.each("weights_by_origin", |origin| origin.each("weights", Arg::weights))?;
    let origin = |(number, times)| Origin {
        times,
        weights: estimated.get(number).map_or(sample.model.weights, Vec::as_slice),
    };
    let origins: Vec<Origin> =
        args.get("origins")?.counts()?.into_iter().enumerate().map(origin).collect();
    let found =
        backtest(sample.model, sample.z, sample.xreg, &origins, args.get("horizon")?.count()?)?;
    let gather =
        |which: usize| pack::reals(found.iter().flat_map(|pair| &pair[which]).copied().collect());
    Ok(list!(gstar = gather(0), ar = gather(1)).into())
}

fn bootstrap<'a>(sample: &'a Sample, args: &Arg) -> Result<Bootstrap<'a>> {
    let mut bootstrap = Bootstrap::new(
        sample,
        args.get("coefficients")?.matrix()?,
        &residuals(sample, args)?,
        resample::scheme(args.get("type")?)?,
        args.optional("block", Arg::count)?.unwrap_or(1),
    )?;
    bootstrap.horizon = args.optional("horizon", Arg::count)?;
    Ok(bootstrap)
}

fn simulator<'a>(model: &'a Model, args: &'a Arg) -> Result<Simulator<'a>> {
    let noise = match args.optional("factor", Arg::matrix)? {
        Some(factor) => Noise::Correlated(factor),
        None => Noise::Independent(args.get("sd")?.reals()?),
    };
    let (times, burn_in) = (args.get("times")?.count()?, args.get("burn_in")?.count()?);
    Ok(Simulator { process: process(model, args)?, noise, times, burn_in })
}

fn study(truth: &Model, args: &Arg) -> Result<Robj> {
    let estimator = args.get("estimator")?;
    let weights = estimator.each("weights", Arg::weights)?;
    let study = Study {
        simulator: simulator(truth, args)?,
        estimator: &model(estimator, &weights)?,
        tests_homogeneity: args.get("homogeneity")?.flag()?,
    };
    resample::run(&study, args)
}
