//! What is known of a site at each origin: the bases that a forecast may start from, and the
//! columns that it is regressed on. All are in units of the site's changes.

use super::memory::{FIRM, FIRMEST, LOOSE, RATES, USUAL};
use super::panel::{Panel, Track, FORTNIGHT, YEAR};
use super::smoother::Smoother;
use crate::gstar::harmonics::wave;

/// Those means, then the last value with the site's drift, and with a drift half the panel's.
pub const BASES: usize = RATES.len() + 2;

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
        let around = panel.around(site, track.first..track.values.len());
        let period = panel.adjustment.calendar.periods().first().copied();
        let (mut memory, mut neighbours) = panel.memories[site].clone();
        for (at, row) in (track.first..track.values.len()).enumerate() {
            let near = around.get(at).map(|&value| neighbours.add(value));
            if !track.is_seen[row] {
                continue;
            }
            let whole = panel.is_shared().then(|| panel.average_ladder[row]);
            let panel_swing = panel.swing(row);
            let finds = memory.add(row, track.values[row], panel_swing);
            let levels = memory.levels();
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
