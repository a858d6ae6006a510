//! What a site remembers of its own past, and the columns that this gives a regression.

use super::smoother::{RobustSmoother, Smoother, Squeezer, CLIP};
use crate::numeric::vector::median;

/// The rates of the exponential means, from the last value to the mean of all.
pub const RATES: [f64; 6] = [1.0, 0.5, 0.2, 0.06, 0.015, 0.0];
const MEDIAN_OF: usize = 7;

/// How hard a column's coefficient is pulled towards zero. Those that matter only on unusual days
/// are seldom far from zero themselves, and need a free hand when they are.
pub const LOOSE: f64 = 0.3;
pub const USUAL: f64 = 1.0;
pub const FIRM: f64 = 1.5;
pub const FIRMEST: f64 = 3.0;

/// A site's own past, up to its latest value.
#[derive(Clone)]
pub struct Memory {
    /// The rows of its first and latest values.
    span: Option<(usize, usize)>,
    means: [Smoother; 6],
    robust_means: [RobustSmoother; 2],
    /// The latest change, and the one before.
    changes: [f64; 2],
    surprise: f64,
    squared_surprises: Smoother,
    absolute_changes: Smoother,
    /// Slow, then fast.
    squared_changes: [Smoother; 2],
    squeezers: [Squeezer; 3],
    recent: [f64; MEDIAN_OF],
    count: usize,
}

/// What `Memory::add` finds along the way.
pub struct Finds {
    robust_levels: [f64; 2],
    to_squeeze: [f64; 3],
}

impl Memory {
    pub fn new() -> Self {
        Self {
            span: None,
            means: RATES.map(Smoother::new),
            robust_means: [RATES[1], RATES[2]].map(RobustSmoother::new),
            changes: [0.0; 2],
            surprise: 0.0,
            squared_surprises: Smoother::new(0.02),
            absolute_changes: Smoother::new(0.02),
            squared_changes: [0.02, 0.15].map(Smoother::new),
            squeezers: std::array::from_fn(|_| Squeezer::new()),
            recent: [0.0; MEDIAN_OF],
            count: 0,
        }
    }

    /// A change across a gap is scaled to one step, as that of a random walk would be.
    pub fn add(&mut self, row: usize, value: f64, panel_swing: f64) -> Finds {
        let (start, before) = self.span.unwrap_or((row, row));
        self.span = Some((start, row));
        let mut change = value - self.means[0].level;
        if row > before + 1 {
            change /= ((row - before) as f64).sqrt();
        }
        self.changes = [change, self.changes[0]];
        self.surprise = value - self.means[2].level;
        self.squared_surprises.add(self.surprise * self.surprise);
        self.absolute_changes.add(change.abs());
        self.squared_changes.iter_mut().for_each(|mean| _ = mean.add(change * change));
        self.means.iter_mut().for_each(|mean| _ = mean.add(value));
        self.recent[self.count % MEDIAN_OF] = value;
        self.count += 1;
        let raw = [change, value - self.means[2].level, panel_swing];
        Finds {
            robust_levels: self.robust_means.each_mut().map(|mean| mean.add(value)),
            to_squeeze: std::array::from_fn(|number| self.squeezers[number].add(raw[number])),
        }
    }

    pub fn levels(&self) -> [f64; 6] {
        self.means.map(|mean| mean.level)
    }

    pub fn drift(&self) -> f64 {
        let steps = self.span.map_or(0, |(start, latest)| latest - start);
        self.means[0].level / steps.max(1) as f64
    }

    /// The size of the next change: mostly that of the recent ones, and a little that of all.
    pub fn spread(&self) -> f64 {
        let [slow, fast] = self.squared_changes.map(|mean| mean.level);
        (0.25 * slow + 0.65 * fast + 0.1).sqrt()
    }

    pub fn give_columns(&self, finds: &Finds, give: &mut impl FnMut(f64, f64)) {
        let levels = self.levels();
        self.changes.iter().for_each(|&change| give(change, USUAL));
        levels.windows(2).for_each(|pair| give(pair[0] - pair[1], USUAL));
        give(self.drift(), USUAL);

        let limit = CLIP * self.squared_surprises.level.sqrt();
        give(self.surprise - self.surprise.clamp(-limit, limit), FIRMEST);
        give(self.changes[0].abs() - self.absolute_changes.level, FIRM);
        finds.to_squeeze.iter().for_each(|value| give(value.tanh(), FIRMEST));

        // What unusual days have added to the means.
        give(levels[1] - finds.robust_levels[0], LOOSE);
        give(levels[2] - finds.robust_levels[1], LOOSE);
        give(levels[2] - median(self.recent[..self.count.min(MEDIAN_OF)].to_vec()), LOOSE);
    }
}
