//! What the resampling routines of all three families share.

use super::args::Arg;
use super::pack;
use crate::error::Result;
use crate::resample::{self, Batch, Experiment, Scheme};
use crate::rng::{self, Stream};
use extendr_api::{list, Robj};

pub fn scheme(arg: &Arg) -> Result<Scheme> {
    arg.choice(&[
        ("residual", Scheme::Residual),
        ("parametric", Scheme::Parametric),
        ("wild", Scheme::Wild),
        ("block", Scheme::Block),
    ])
}

/// The stream of one simulated data set.
pub fn stream(args: &Arg) -> Result<Stream> {
    let number = args.optional("number", Arg::count)?.unwrap_or(0);
    Ok(rng::stream(args.get("seed")?.count()? as u64, number))
}

/// Runs the batch named in `args`. The values come back with one column per replicate.
pub fn run(experiment: &impl Experiment, args: &Arg) -> Result<Robj> {
    let batch = Batch {
        seed: args.get("seed")?.count()? as u64,
        first: args.get("first")?.count()?,
        count: args.get("count")?.count()?,
    };
    let (values, failures) = pack::filled(experiment.width(), batch.count, |out| {
        let failures = resample::run(experiment, batch, out)?;
        pack::nan_to_na(out);
        Ok(failures)
    })?;
    let failed = pack::counts(failures.iter().map(|failure| failure.0 + 1));
    let causes: Vec<String> = failures.iter().map(|failure| failure.1.to_string()).collect();
    Ok(list!(values = values, failed = failed, causes = causes).into())
}
