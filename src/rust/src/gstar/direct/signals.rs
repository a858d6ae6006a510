//! What is known of a site at each origin: the bases that a forecast may start from, and the
//! columns that it is regressed on. All are in units of the site's changes.

use super::panel::{Panel, Track, FORTNIGHT, YEAR};
use super::smoother::{Ladder, RobustSmoother, Smoother, Squeezer, CLIP};
use crate::gstar::harmonics::wave;
use crate::numeric::vector::median;

/// The rates of the exponential means, from the last value to the mean of all.
const RATES: [f64; 6] = [1.0, 0.5, 0.2, 0.06, 0.015, 0.0];
/// Those means, then the last value with the site's drift, and with a drift half the panel's.
pub const BASES: usize = RATES.len() + 2;
const MEDIAN_OF: usize = 7;

/// How hard a column's coefficient is pulled towards zero. Those that matter only on unusual days
/// are seldom far from zero themselves, and need a free hand when they are.
const LOOSE: f64 = 0.3;
const USUAL: f64 = 1.0;
const FIRM: f64 = 1.5;
const FIRMEST: f64 = 3.0;

/// A site's own past, up to its latest value.
struct Memory {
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
struct Finds {
    robust_levels: [f64; 2],
    to_squeeze: [f64; 3],
}

impl Memory {
    fn new() -> Self {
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
    fn add(&mut self, row: usize, value: f64, panel_swing: f64) -> Finds {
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

    fn drift(&self) -> f64 {
        let steps = self.span.map_or(0, |(start, latest)| latest - start);
        self.means[0].level / steps.max(1) as f64
    }

    /// The size of the next change: mostly that of the recent ones, and a little that of all.
    fn spread(&self) -> f64 {
        let [slow, fast] = self.squared_changes.map(|mean| mean.level);
        (0.25 * slow + 0.65 * fast + 0.1).sqrt()
    }

    fn give_columns(&self, finds: &Finds, give: &mut impl FnMut(f64, f64)) {
        let levels = self.means.map(|mean| mean.level);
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

/// The state at one origin.
#[derive(Clone, Copy, Default)]
struct Origin {
    levels: [f64; 6],
    drifts: [f64; 2],
    spread: f64,
}

/// Its vectors start at the track's first origin. They have zeros at its gaps.
pub struct Signals<'a> {
    panel: &'a Panel<'a>,
    pub track: &'a Track,
    origins: Vec<Origin>,
    /// The columns that are the same at every horizon, each with its firmness.
    steady: Vec<(Vec<f64>, f64)>,
}

impl<'a> Signals<'a> {
    pub fn new(panel: &'a Panel, site: usize) -> Self {
        let track = &panel.tracks[site];
        let rows = track.values.len() - track.first;
        let mut signals =
            Self { panel, track, origins: vec![Origin::default(); rows], steady: vec![] };
        let around = if panel.has_neighbours() { panel.around(site) } else { Vec::new() };
        let period = panel.adjustment.calendar.periods().first().copied();
        let mut memory = Memory::new();
        let mut neighbours = Ladder::new();
        for (row, &value) in track.values.iter().enumerate() {
            let near = around.get(row).map(|&value| neighbours.add(value));
            if !track.is_seen[row] {
                continue;
            }
            let whole = panel.is_shared().then(|| panel.average_ladder[row]);
            let panel_swing = whole.map_or(0.0, |ladder| ladder[2] + ladder[3]);
            let finds = memory.add(row, value, panel_swing);
            let Some(at) = row.checked_sub(track.first) else { continue };

            let levels = memory.means.map(|mean| mean.level);
            let panel_drift = whole.map(|_| panel.average[row] / row.max(1) as f64);
            let drifts =
                [memory.drift(), 0.5 * (memory.drift() + panel_drift.unwrap_or(memory.drift()))];
            signals.origins[at] = Origin { levels, drifts, spread: memory.spread() };
            let mut col = 0;
            let mut give = |value: f64, firmness: f64| {
                if col == signals.steady.len() {
                    signals.steady.push((vec![0.0; rows], firmness));
                }
                signals.steady[col].0[at] = value;
                col += 1;
            };
            memory.give_columns(&finds, &mut give);
            near.into_iter()
                .chain(whole)
                .flatten()
                .chain(panel_drift)
                .for_each(|value| give(value, FIRM));
            // A swing may last longer at one time of the cycle than at another.
            let waves =
                period.map(|period| [0, 1].map(|n| wave(n, panel.start + row as i64, period)));
            for phase in waves.into_iter().flatten() {
                give(phase * (levels[1] - levels[3]), FIRMEST);
                give(phase * panel_swing, FIRMEST);
            }
        }
        signals
    }

    pub fn spread(&self, row: usize) -> f64 {
        self.origins[row - self.track.first].spread
    }

    pub fn bases(&self, row: usize, steps: usize) -> [f64; BASES] {
        let Origin { levels, drifts, .. } = self.origins[row - self.track.first];
        std::array::from_fn(|number| match number.checked_sub(levels.len()) {
            None => levels[number],
            Some(drift) => levels[0] + steps as f64 * drifts[drift],
        })
    }

    /// Adds the pooled regression's columns at `rows` to `values`, and gives the firmness of each.
    pub fn write_columns(&self, rows: &[usize], steps: usize, values: &mut Vec<f64>) -> Vec<f64> {
        let first = self.track.first;
        let mut firmness = Vec::new();
        let mut add = |series: &[f64], start: usize, ahead: usize, firm: f64| {
            match *rows {
                [from, .., to] if to - from + 1 == rows.len() => {
                    values.extend_from_slice(&series[from + ahead - start..][..rows.len()]);
                }
                _ => values.extend(rows.iter().map(|&row| series[row + ahead - start])),
            }
            firmness.push(firm);
        };
        self.steady.iter().for_each(|(series, firm)| add(series, first, 0, *firm));
        for ahead in [0, steps] {
            self.track.known.iter().for_each(|series| add(series, first, ahead, USUAL));
            if self.panel.is_shared() && !self.panel.adjustment.calendar.periods().is_empty() {
                add(&self.panel.average_season, 0, ahead, FIRMEST);
            }
        }
        if let Some(year_before) = &self.track.year_before {
            // Further on, the days around that one are not all known yet.
            let is_known = f64::from(steps + FORTNIGHT <= YEAR);
            for ahead in [steps, steps - 1] {
                values.extend(rows.iter().map(|&row| is_known * year_before[row + ahead - first]));
                firmness.push(LOOSE);
            }
        }
        firmness
    }
}

/// Two columns for each of a site's nearest neighbours: how its change, and its distance from its
/// slow mean, differ from the site's. They start at the site's first origin.
pub fn neighbour_gaps(panel: &Panel, site: usize) -> Vec<Vec<f64>> {
    let track = &panel.tracks[site];
    let gaps_to = |other: &Track| {
        let (mut slow, mut last) = (Smoother::new(RATES[3]), 0.0);
        let mut gaps = [Vec::new(), Vec::new()];
        for (row, (theirs, ours)) in other.values.iter().zip(&track.values).enumerate() {
            let gap = theirs - ours;
            let found = [gap - std::mem::replace(&mut last, gap), gap - slow.add(gap)];
            if row >= track.first {
                gaps.iter_mut().zip(found).for_each(|(column, value)| column.push(value));
            }
        }
        gaps
    };
    panel.nearest(site).into_iter().flat_map(gaps_to).collect()
}
