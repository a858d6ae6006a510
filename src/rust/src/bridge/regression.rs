//! The routines of the spatial regression family.

use super::args::Arg;
use super::{pack, resample};
use crate::error::Result;
use crate::regression::bootstrap::{Bootstrap, Generator};
use crate::regression::estimator::{Detail, Estimator, Method};
use crate::regression::spatial::Spatial;
use crate::regression::study::Study;
use extendr_api::{list, Robj};

pub fn dispatch(job: &str, args: &Arg) -> Result<Robj> {
    let w = args.get("W")?.weights()?;
    let mut spatial = Spatial::new(&w);
    spatial.is_reused = job == "study";
    match job {
        "range" => {
            let range = spatial.range_for(args.get("rho")?.real()?)?;
            Ok(list!(
                ends = [range.low, range.high],
                allows = range.contains(args.get("rho")?.real()?)
            )
            .into())
        }
        "multipliers" => {
            let found = spatial.multipliers(args.get("rho")?.real()?)?;
            Ok(list!(
                direct = [found.direct, found.direct_slope],
                total = [found.total, found.total_slope]
            )
            .into())
        }
        "simulate" => {
            let (mut y, sd) = (vec![0.0; w.sites()], args.get("sd")?.real()?);
            generator(&spatial, args)?.draw_normal(sd, &mut resample::stream(args)?, &mut y);
            Ok(pack::reals(y))
        }
        _ => with_estimator(job, &estimator(&spatial, args)?, args),
    }
}

fn with_estimator(job: &str, estimator: &Estimator, args: &Arg) -> Result<Robj> {
    match job {
        "fit" => fit(estimator, args),
        "profile" => estimator
            .profile(args.get("y")?.reals()?, args.get("values")?.reals()?)
            .map(pack::reals),
        "bootstrap" => {
            let (residuals, sd) = (args.get("residuals")?.reals()?, args.get("sd")?.real()?);
            let (generator, scheme) =
                (generator(estimator.spatial, args)?, resample::scheme(args.get("type")?)?);
            resample::run(&Bootstrap::new(estimator, generator, residuals, sd, scheme), args)
        }
        "study" => {
            let (generator, sd) = (generator(estimator.spatial, args)?, args.get("sd")?.real()?);
            resample::run(&Study { estimator, generator, sd }, args)
        }
        _ => Err(super::unknown(job)),
    }
}

fn generator<'a>(spatial: &'a Spatial, args: &'a Arg) -> Result<Generator<'a>> {
    let (rho, lambda) = (args.optional("rho", Arg::real)?, args.optional("lambda", Arg::real)?);
    Generator::new(spatial, args.get("trend")?.reals()?, rho, lambda)
}

fn estimator<'a>(spatial: &'a Spatial, args: &'a Arg) -> Result<Estimator<'a>> {
    let method = args.get("estimator")?.choice(&[
        ("lag_ml", Method::LagMl),
        ("lag_2sls", Method::TwoStage),
        ("lag_gs2sls", Method::GeneralisedTwoStage),
        ("error_ml", Method::ErrorMl),
        ("error_gmm", Method::ErrorMoments),
    ])?;
    Estimator::new(spatial, method, args.get("x")?.matrix()?, args.optional("offset", Arg::reals)?)
}

fn fit(estimator: &Estimator, args: &Arg) -> Result<Robj> {
    let detail =
        if args.get("robust")?.flag()? { Detail::RobustCovariance } else { Detail::Covariance };
    let estimate = estimator.fit(args.get("y")?.reals()?, detail)?;
    let allowed = estimate
        .rho
        .into_iter()
        .chain(estimate.lambda)
        .map(|value| estimator.spatial.allows(value));
    Ok(list!(
        coefficients = pack::reals(estimator.coefficients(&estimate)),
        covariance = pack::matrix(&estimator.covariance(&estimate)?)?,
        variance = estimate.variance,
        log_lik = pack::optional(estimate.log_lik),
        converged = estimate.converged,
        in_range = allowed.collect::<Result<Vec<bool>>>()?,
        residuals = estimate.residuals
    )
    .into())
}
