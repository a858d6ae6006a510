//! The loop under every bootstrap and simulation study: draw, rebuild the data, refit.

use crate::error::{Error, Result};
use crate::parallel;
use crate::rng::{self, Stream};

/// One kind of replicate. Whatever all replicates share lives in the implementing value.
pub trait Experiment: Sync {
    /// Buffers that successive replicates reuse. Results must not depend on what they held.
    type Buffers: Default;

    /// How many numbers a replicate yields.
    fn width(&self) -> usize;

    fn replicate(&self, stream: &mut Stream, buffers: &mut Self::Buffers) -> Result<Vec<f64>>;
}

/// How a bootstrap draws new data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scheme {
    Residual,
    Parametric,
    Wild,
    Block,
}

/// A stretch of consecutive replicates of one run.
#[derive(Clone, Copy)]
pub struct Batch {
    pub seed: u64,
    pub first: usize,
    pub count: usize,
}

/// Tasks per batch: enough to balance the threads, few enough for buffers to be reused.
const TASKS: usize = 64;

/// Fills `out` with one replicate after another. A failed one is left as NaN, and its number
/// and cause are returned.
pub fn run<E: Experiment>(
    experiment: &E,
    batch: Batch,
    out: &mut [f64],
) -> Result<Vec<(usize, Error)>> {
    let width = experiment.width();
    let per_task = batch.count.div_ceil(TASKS).max(1);
    let tasks = out.chunks_mut((per_task * width).max(1)).enumerate();
    let failures = parallel::map(tasks, parallel::LARGE_JOB, |(task, rows)| {
        let mut buffers = E::Buffers::default();
        let mut failures = Vec::new();
        for (offset, row) in rows.chunks_mut(width).enumerate() {
            parallel::checkpoint()?;
            let number = batch.first + task * per_task + offset;
            match experiment.replicate(&mut rng::stream(batch.seed, number), &mut buffers) {
                Ok(values) => row.copy_from_slice(&values),
                Err(fatal @ (Error::Interrupted | Error::OutOfMemory { .. })) => return Err(fatal),
                Err(cause) => {
                    row.fill(f64::NAN);
                    failures.push((number, cause));
                }
            }
        }
        Ok(failures)
    })?;
    Ok(failures.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    struct FailsWhenNegative;

    impl Experiment for FailsWhenNegative {
        type Buffers = ();

        fn width(&self) -> usize {
            1
        }

        fn replicate(&self, stream: &mut Stream, _: &mut ()) -> Result<Vec<f64>> {
            let value = rng::normal(stream);
            (value > 0.0).then(|| vec![value]).ok_or(Error::Singular("The draw"))
        }
    }

    #[test]
    fn a_replicate_depends_on_its_number_alone_and_failures_are_listed() {
        let mut whole = vec![0.0; 300];
        let mut tail = vec![0.0; 100];
        let failures = run(&FailsWhenNegative, Batch { seed: 7, first: 0, count: 300 }, &mut whole);
        parallel::begin(3, || false);
        run(&FailsWhenNegative, Batch { seed: 7, first: 200, count: 100 }, &mut tail).unwrap();
        assert!(whole[200..].iter().zip(&tail).all(|(a, b)| a.to_bits() == b.to_bits()));
        let failed: Vec<usize> = failures.unwrap().iter().map(|failure| failure.0).collect();
        assert_eq!(failed, (0..300).filter(|&i| whole[i].is_nan()).collect::<Vec<_>>());
    }
}
