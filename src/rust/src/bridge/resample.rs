//! What the resampling routines of all three families share.

use super::reply::{nan_to_na, reply, Output, Reply};
use super::request::{choices, request};
use crate::error::Result;
use crate::resample::{self, Batch, Experiment, Scheme};
use crate::rng::{self, Stream};

choices!(Scheme {
    "residual" => Scheme::Residual,
    "parametric" => Scheme::Parametric,
    "wild" => Scheme::Wild,
    "block" => Scheme::Block,
});

request! {
    /// Which simulated data set is wanted.
    pub struct Draw {
        seed: usize,
        number: usize,
    }
}

impl Draw {
    pub fn stream(&self) -> Stream {
        rng::stream(self.seed as u64, self.number)
    }
}

request! {
    /// Which replicates are wanted.
    pub struct Replicates {
        seed: usize,
        first: usize,
        count: usize,
    }
}

impl Replicates {
    /// The values come back with one column per replicate.
    pub fn run(&self, experiment: &impl Experiment) -> Result<Reply> {
        let batch = Batch { seed: self.seed as u64, first: self.first, count: self.count };
        let mut values = Output::new(experiment.width(), batch.count)?;
        let failures = resample::run(experiment, batch, values.values())?;
        nan_to_na(values.values());
        Ok(reply! {
            values: values,
            failed: Vec::from_iter(failures.iter().map(|failure| failure.0 + 1)),
            causes: Vec::from_iter(failures.iter().map(|failure| failure.1.to_string())),
        })
    }
}
