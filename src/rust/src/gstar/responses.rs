//! The recursion with no mean, run for many impulses at once.
//!
//! A block holds one time. Each site has a stretch of it, with a lane for each impulse, so that a
//! step is vector arithmetic, and a matrix product if the weights are dense.

use super::process::Process;
use super::types::Source;
use crate::error::{ensure_memory, Result};
use crate::numeric::lanes::{add_scaled_by_site, WIDTH};
use crate::numeric::vector::add_scaled;
use std::collections::VecDeque;

/// Dense weights are read once for each step, so they are worth this many lanes.
const DENSE_LANES: usize = 256;

/// The latest blocks of one quantity, the newest first. Those before the first impulse are zeros,
/// and are not stored.
struct Past {
    blocks: VecDeque<Vec<f64>>,
    depth: usize,
}

impl Past {
    fn new(depth: usize) -> Self {
        Self { blocks: VecDeque::new(), depth }
    }

    /// The place of the newest block, with anything in it. `None` if nothing looks back at it.
    fn advance(&mut self, size: usize) -> Option<&mut [f64]> {
        let block = match self.blocks.len() < self.depth {
            true => vec![0.0; size],
            false => self.blocks.pop_back()?,
        };
        self.blocks.push_front(block);
        Some(&mut self.blocks[0])
    }
}

pub struct Responses<'a> {
    process: &'a Process<'a>,
    pub lanes: usize,
    level: Past,
    /// For the differenced series and then the errors, the past of each spatial order.
    sources: [Vec<Past>; 2],
    /// The newest of those two, which enter their pasts only if another step comes.
    newest: [Vec<f64>; 2],
    has_begun: bool,
}

/// How many lanes to run when there are this many impulses. Two runs or more keep two threads busy.
pub fn lanes_for(process: &Process, impulses: usize) -> usize {
    match process.model.weights.iter().any(|w| w.is_dense()) {
        true => impulses.div_ceil(2).next_multiple_of(WIDTH).clamp(WIDTH, DENSE_LANES),
        false => WIDTH,
    }
}

impl<'a> Responses<'a> {
    /// It will take no more than `steps` steps from rest.
    pub fn new(process: &'a Process, lanes: usize, steps: usize) -> Result<Self> {
        let model = process.model;
        let pasts = |source| {
            let of_order = |order| {
                let terms = model.terms_of(source).filter(|(_, term)| term.order == order);
                Past::new(terms.map(|(_, term)| term.lag).max().unwrap_or(0))
            };
            Vec::from_iter((0..=model.weights.len()).map(of_order))
        };
        let sources = [Source::Values, Source::Errors].map(pasts);
        let level = Past::new(model.degree());
        let stored = sources.iter().flatten().chain([&level]).map(|past| past.depth.min(steps));
        let size = lanes * process.sites();
        ensure_memory(8 * size * (stored.sum::<usize>() + 3))?;
        let newest =
            [vec![0.0; size], vec![0.0; if model.has_moving_average() { size } else { 0 }]];
        Ok(Self { process, lanes, level, sources, newest, has_begun: false })
    }

    pub fn return_to_rest(&mut self) {
        let pasts = self.sources.iter_mut().flatten().chain([&mut self.level]);
        pasts.for_each(|past| past.blocks.clear());
        self.has_begun = false;
    }

    fn store_newest(&mut self) -> Result<()> {
        for (pasts, newest) in self.sources.iter_mut().zip(&self.newest) {
            for (order, past) in pasts.iter_mut().enumerate() {
                match (past.advance(newest.len()), order.checked_sub(1)) {
                    (None, _) => {}
                    (Some(block), None) => block.copy_from_slice(newest),
                    (Some(block), Some(map)) => {
                        self.process.model.weights[map].lag_lanes(newest, block)?
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds a time, and gives its levels. Empty `shocks` are zeros. A site that is `observed` stays
    /// at zero, as its error is then whatever makes it so.
    pub fn step(&mut self, shocks: &[f64], observed: &[bool]) -> Result<&[f64]> {
        if std::mem::replace(&mut self.has_begun, true) {
            self.store_newest()?;
        }
        let model = self.process.model;
        let [values, errors] = &mut self.newest;
        for block in [&mut *values, &mut *errors] {
            block.fill(0.0);
            add_scaled(block, 1.0, shocks);
        }
        for (number, term) in model.terms.iter().enumerate() {
            let pasts = &self.sources[usize::from(term.source == Source::Errors)];
            if let Some(past) = pasts[term.order].blocks.get(term.lag - 1) {
                add_scaled_by_site(values, self.process.coefficients_of(number), past);
            }
        }
        let carried = || {
            let earlier =
                |&(lag, factor): &(usize, f64)| Some((self.level.blocks.get(lag - 1)?, factor));
            model.difference.iter().filter_map(earlier)
        };
        for site in (0..observed.len()).filter(|&site| observed[site]) {
            for at in site * self.lanes..(site + 1) * self.lanes {
                let needed: f64 = carried().map(|(level, factor)| factor * level[at]).sum();
                errors.get_mut(at).into_iter().for_each(|error| *error += needed - values[at]);
                values[at] = needed;
            }
        }
        if model.degree() == 0 {
            return Ok(values);
        }
        let mut level = values.clone();
        carried().for_each(|(earlier, factor)| add_scaled(&mut level, -factor, earlier));
        self.level.blocks.truncate(self.level.depth - 1);
        self.level.blocks.push_front(level);
        Ok(&self.level.blocks[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::View;
    use crate::numeric::weights::Weights;
    use crate::rng::normals;

    #[test]
    fn each_lane_follows_the_plain_recursion() {
        let weights = [Weights::ring(5, 0.7, 0.3)];
        let terms = vec![Term::of_values(1, 1), Term::of_values(3, 0), Term::of_errors(2, 1)];
        let difference = vec![(1, -1.0), (4, -1.0), (5, 1.0)];
        let model = Model { difference, ..Model::new(&weights, terms) };
        let coefficients = normals(1, 15);
        let process = Process::about_zero(&model, View::new(&coefficients, 3, 5));
        let mut responses = Responses::new(&process, WIDTH, 9).unwrap();
        let mut path = process.at_rest();
        for step in 0..9 {
            let shocks = normals(step, 5 * WIDTH);
            let observed = [step % 2 == 1, false, step == 4, false, true];
            let third_lane =
                |block: &[f64]| Vec::from_iter(block[2..].iter().step_by(WIDTH).copied());
            let known = observed.map(|is_observed| if is_observed { 0.0 } else { f64::NAN });
            process.step_through(&mut path, &[], &third_lane(&shocks), &known);
            let found = third_lane(responses.step(&shocks, &observed).unwrap());
            assert!(found.iter().zip(path.last()).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}
