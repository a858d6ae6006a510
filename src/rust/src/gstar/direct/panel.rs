//! A history after adjustment, with every site in units of its own changes.
//!
//! Nothing at a row depends on the values of later rows, so one panel serves every origin.

use super::adjustment::{Adjustment, Pieces, Site};
use super::memory::Memory;
use super::smoother::Ladder;
use crate::error::Result;
use crate::gstar::process::History;
use crate::numeric::vector::{add_scaled, median, zero_if_nan};
use crate::parallel;
use std::ops::Range;

/// Sites whose whole seasons are held at once. It changes no result.
const SITES_PER_BATCH: usize = 512;
/// A site is corrected by this many of its heaviest neighbours.
const NEAREST: usize = 8;
/// Weights that differ by less than this share are tied.
const TIE: f64 = 1e-9;
/// A period of a week means days, whose holidays come round after 52 weeks or a day more. A day is
/// unusual by its distance from the median of the fortnight on either side.
const WEEK: f64 = 7.0;
pub const YEAR: usize = 364;
pub const FORTNIGHT: usize = 14;

pub struct Panel<'a> {
    pub adjustment: &'a Adjustment<'a>,
    /// One for each site of the adjustment.
    pub tracks: Vec<Track>,
    /// The time of the first row.
    pub start: i64,
    /// The mean of the sites' values, and the ladder of that mean.
    pub average: Vec<f64>,
    pub average_ladder: Vec<[f64; 4]>,
    /// The mean of the sites' seasons, which runs on into the future.
    pub average_season: Vec<f64>,
    /// Each site's memory, and its neighbours' ladder, just before its first origin.
    pub memories: Vec<(Memory, Ladder)>,
}

pub struct Track {
    /// Less the first value, so that it is zero until then. A gap repeats the value before it.
    pub values: Vec<f64>,
    pub is_seen: Vec<bool>,
    /// The first row that can be an origin. The fields below start there, and run into the future.
    pub first: usize,
    /// What is known ahead: the parts of the season, and the ladder of the regressors' effect.
    pub known: Vec<Vec<f64>>,
    /// How unusual the day was that is 52 weeks before each row.
    pub year_before: Option<Vec<f64>>,
    taken: Vec<f64>,
    unit: f64,
}

impl<'a> Panel<'a> {
    /// The origins are each site's last value in the first `known` rows, the `window` rows before
    /// that, and all the rows after.
    pub fn new(
        adjustment: &'a Adjustment,
        history: History,
        (known, window): (usize, usize),
        horizon: usize,
    ) -> Result<Self> {
        let rows = history.z.rows;
        let mut average = vec![0.0; rows];
        let mut average_season = vec![0.0; rows + horizon];
        let mut tracks = Vec::new();
        let share = 1.0 / adjustment.sites.len() as f64;
        let has_years = adjustment.calendar.periods().first() == Some(&WEEK)
            && adjustment.problem.z.rows > YEAR;
        for sites in adjustment.sites.chunks(SITES_PER_BATCH) {
            let made = parallel::map(sites, 100 * rows * sites.len(), |site| {
                let pieces = adjustment.pieces(site, history, horizon);
                let mut season = vec![0.0; rows + horizon];
                pieces
                    .seasons
                    .iter()
                    .for_each(|part| add_scaled(&mut season, 1.0 / site.unit, part));
                let mut track = Track::new(site, pieces, known, window);
                track.year_before = has_years.then(|| track.unusual_days());
                Ok((track, season))
            })?;
            for (track, season) in made {
                add_scaled(&mut average, share, &track.values);
                add_scaled(&mut average_season, share, &season);
                tracks.push(track);
            }
        }
        let mut ladder = Ladder::new();
        let average_ladder = average.iter().map(|&value| ladder.add(value)).collect();
        let (start, memories) = (history.start, Vec::new());
        let panel =
            Self { adjustment, tracks, start, average, average_ladder, average_season, memories };
        let sites = 0..panel.tracks.len();
        let memories =
            parallel::map(sites, 100 * rows * panel.tracks.len(), |site| Ok(panel.remember(site)))?;
        Ok(Self { memories, ..panel })
    }

    fn remember(&self, site: usize) -> (Memory, Ladder) {
        let track = &self.tracks[site];
        let (mut memory, mut neighbours) = (Memory::new(), Ladder::new());
        self.around(site, 0..track.first).into_iter().for_each(|value| _ = neighbours.add(value));
        for row in (0..track.first).filter(|&row| track.is_seen[row]) {
            memory.add(row, track.values[row], self.swing(row));
        }
        (memory, neighbours)
    }

    /// How far the panel's quick mean is from its slow one.
    pub fn swing(&self, row: usize) -> f64 {
        let [.., upper, lower] = self.average_ladder[row];
        f64::from(self.is_shared()) * (upper + lower)
    }

    /// Does a site look at the others at all?
    pub fn is_shared(&self) -> bool {
        self.tracks.len() > 1 && !self.adjustment.problem.is_alone
    }

    /// The tracks of a site's neighbours, with their weights.
    fn links(&self, site: usize) -> Vec<(&Track, f64)> {
        let Adjustment { problem, sites, .. } = self.adjustment;
        let weights = problem.weights.filter(|_| self.is_shared());
        let row = weights.into_iter().flat_map(|weights| weights.row(sites[site].column));
        let place = |column| sites.binary_search_by_key(&column, |site| site.column).ok();
        row.filter_map(|(column, w)| Some((&self.tracks[place(column)?], w))).collect()
    }

    /// The weighted mean of a site's neighbours. It is zero for an island, and empty with no weights.
    pub fn around(&self, site: usize, rows: Range<usize>) -> Vec<f64> {
        let has_weights = self.is_shared() && self.adjustment.problem.weights.is_some();
        let links = self.links(site);
        let total: f64 = links.iter().map(|link| link.1.abs()).sum();
        let mut sum = vec![0.0; if has_weights { rows.len() } else { 0 }];
        links
            .iter()
            .for_each(|(track, w)| add_scaled(&mut sum, w / total, &track.values[rows.clone()]));
        sum
    }

    /// Those tied with the first that is left out go too, or the order of the sites would matter.
    pub fn nearest(&self, site: usize) -> Vec<&Track> {
        let mut links = self.links(site);
        let mut cut = 0.0;
        if links.len() > NEAREST {
            cut = links.select_nth_unstable_by(NEAREST, |a, b| b.1.total_cmp(&a.1)).1 .1.max(0.0);
        }
        links.into_iter().filter(|link| link.1 > cut * (1.0 + TIE)).map(|link| link.0).collect()
    }
}

impl Track {
    fn new(site: &Site, pieces: Pieces, known: usize, window: usize) -> Self {
        let Pieces { rest, taken, mut seasons, effect } = pieces;
        let is_seen = Vec::from_iter(rest.iter().map(|value| !value.is_nan()));
        let start = rest.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        let carry = |last: &mut f64, value: &f64| {
            *last = if value.is_nan() { *last } else { (value - start) / site.unit };
            Some(*last)
        };
        let latest = is_seen[..known].iter().rposition(|&is_seen| is_seen);
        let first = latest.unwrap_or(0).saturating_sub(window);
        // A regressor's effect may linger, and its means at several rates let it.
        if let Some(effect) = effect {
            let mut ladder = Ladder::new();
            let add = |&value: &f64| if value.is_nan() { [0.0; 4] } else { ladder.add(value) };
            let rungs = Vec::from_iter(effect.iter().map(add));
            seasons.extend((1..4).map(|rung| rungs.iter().map(|row| row[rung]).collect()));
        }
        let cut = |piece: &Vec<f64>| piece[first..].iter().map(|value| value / site.unit).collect();
        Self {
            values: rest.iter().scan(0.0, carry).collect(),
            is_seen,
            first,
            known: seasons.iter().map(cut).collect(),
            year_before: None,
            taken: taken[first..].iter().map(|taken| taken + start).collect(),
            unit: site.unit,
        }
    }

    fn unusual_days(&self) -> Vec<f64> {
        let oddness = |row: usize| {
            let day = row.checked_sub(YEAR).filter(|day| day + FORTNIGHT < self.values.len())?;
            let around =
                (day.saturating_sub(FORTNIGHT)..=day + FORTNIGHT).filter(|&at| self.is_seen[at]);
            let usual = median(around.map(|at| self.values[at]).collect());
            self.is_seen[day].then(|| zero_if_nan(self.values[day] - usual))
        };
        (self.first..self.first + self.taken.len()).map(|row| oddness(row).unwrap_or(0.0)).collect()
    }

    /// The last row with a value, among the first `known`.
    pub fn latest(&self, known: usize) -> Option<usize> {
        self.is_seen[..known].iter().rposition(|&is_seen| is_seen)
    }

    /// The origins to learn from: they have a value, a change before it, and a value `steps` on.
    pub fn examples(&self, steps: usize) -> Vec<usize> {
        let start = self.is_seen.iter().position(|&is_seen| is_seen).unwrap_or(0);
        let rows = self.first.max(start + 1)..self.values.len().saturating_sub(steps);
        rows.filter(|&row| self.is_seen[row] && self.is_seen[row + steps]).collect()
    }

    /// A value at a row, back on the transformed scale.
    pub fn restore(&self, value: f64, row: usize) -> f64 {
        value * self.unit + self.taken[row - self.first]
    }
}
