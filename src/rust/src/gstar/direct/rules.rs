//! The rule for one horizon, which all the sites share: a base, and a ridge regression of what the
//! base misses. Each site then corrects it by a small ridge regression of its own.

use super::panel::Panel;
use super::signals::{Signals, BASES};
use crate::error::{Error, Result};
use crate::numeric::dense::{self, column, Matrix, View};
use crate::numeric::vector::{add_scaled, dot, scale, sum_squares};
use crate::parallel;
use faer::linalg::solvers::Solve;
use faer::{MatMut, MatRef, Side};

/// A base whose loss is higher by this share gets 1 / e of the weight of the best.
const NEAR_TIE: f64 = 1.0 / 30.0;
/// The pull of each ridge towards zero, in rows' worth.
const POOLED_PENALTY: f64 = 35.0;
const SITE_PENALTY: f64 = 300.0;
/// Added to a column's mean square, or one that hardly varies would hardly be pulled.
const LEAST_SIZE: f64 = 0.15;
const MOST_CORRELATION: f64 = 0.8;
/// Mean squared errors below this are those of an exact series, and count as alike.
const EXACT: f64 = 1e-6;
/// Room for a lesson's columns, which saves moving them as they are added.
const USUAL_WIDTH: usize = 48;
/// A fixed number of partial sums, so that the total does not depend on the threads.
const TASKS: usize = 16;

pub struct Rule {
    pub horizon: usize,
    /// The weight of each base.
    mix: [f64; BASES],
    /// Empty when no site has an example at this horizon.
    pub slopes: Vec<f64>,
    /// Each column's mean square.
    sizes: Vec<f64>,
}

/// One site's examples, weighted so that calm and wild times, and sites, count more alike.
pub struct Lesson {
    pub rows: Vec<usize>,
    /// What the base misses, then the pooled columns, then the site's gaps to its neighbours.
    table: Matrix,
    factors: Vec<f64>,
    firmness: Vec<f64>,
}

/// What the sites' lessons add up to.
#[derive(Clone, Default)]
struct Totals {
    gram: Option<Matrix>,
    firmness: Vec<f64>,
    /// At each row, the sum of the sites' standardised misses, and their number.
    by_row: Vec<(f64, f64)>,
    squares: f64,
}

/// Runs `add` over the sites in a few fixed groups, and gives each group's result.
pub fn in_groups<T: Send>(
    panel: &Panel,
    start: impl Fn() -> T + Sync,
    add: impl Fn(&mut T, usize, &Signals) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    let sites = Vec::from_iter(0..panel.tracks.len());
    let cost = 1000 * sites.len() * panel.average.len();
    parallel::map(sites.chunks(sites.len().div_ceil(TASKS)), cost, |group| {
        let mut result = start();
        for &site in group {
            parallel::checkpoint()?;
            add(&mut result, site, &Signals::new(panel, site))?;
        }
        Ok(result)
    })
}

pub fn learn(panel: &Panel, horizons: &[usize]) -> Result<Vec<Rule>> {
    let blank = |(&horizon, mix)| Rule { horizon, mix, slopes: Vec::new(), sizes: Vec::new() };
    let mut rules = Vec::from_iter(horizons.iter().zip(mixes(panel, horizons)?).map(blank));
    let start = || vec![Totals::default(); rules.len()];
    let groups = in_groups(panel, start, |totals, _, signals| {
        rules
            .iter()
            .zip(totals)
            .try_for_each(|(rule, totals)| totals.add(rule.lesson(signals, &[])))
    })?;
    for (number, rule) in rules.iter_mut().enumerate() {
        let totals = groups.iter().fold(Totals::default(), |sum, group| sum.plus(&group[number]));
        rule.fit(totals)?;
    }
    Ok(rules)
}

/// The weights of the bases at each horizon, from the geometric mean of the sites' losses.
fn mixes(panel: &Panel, horizons: &[usize]) -> Result<Vec<[f64; BASES]>> {
    let start = || vec![([0.0; BASES], 0.0); horizons.len()];
    let groups = in_groups(panel, start, |sums, _, signals| {
        for (&horizon, (logs, count)) in horizons.iter().zip(sums) {
            let rows = signals.track.examples(horizon);
            let mut losses = [0.0; BASES];
            for &row in &rows {
                let (target, weight) =
                    (signals.track.values[row + horizon], 1.0 / signals.spread(row));
                let misses = signals.bases(row, horizon).map(|base| (target - base).powi(2));
                add_scaled(&mut losses, weight / rows.len() as f64, &misses);
            }
            add_scaled(logs, rows.len() as f64, &losses.map(|loss| (loss + EXACT).ln()));
            *count += rows.len() as f64;
        }
        Ok(())
    })?;
    let mix = |number: usize| {
        let count: f64 = groups.iter().map(|group| group[number].1).sum();
        let mut losses = [0.0; BASES];
        groups
            .iter()
            .for_each(|group| add_scaled(&mut losses, 1.0 / count.max(1.0), &group[number].0));
        let least = losses.into_iter().fold(f64::INFINITY, f64::min);
        let mut mix = losses.map(|loss| ((least - loss) / NEAR_TIE).exp());
        let total: f64 = mix.iter().sum();
        scale(&mut mix, 1.0 / total);
        mix
    };
    Ok((0..horizons.len()).map(mix).collect())
}

fn ridge(
    mut gram: Matrix,
    cross: &[f64],
    penalties: impl Iterator<Item = f64>,
) -> Result<Vec<f64>> {
    penalties.enumerate().for_each(|(col, penalty)| gram[(col, col)] += penalty);
    let size = cross.len();
    let factor = MatRef::from_column_major_slice(gram.as_slice(), size, size).llt(Side::Lower);
    let factor = factor.map_err(|_| Error::Singular("The direct forecaster's regression"))?;
    let mut slopes = cross.to_vec();
    factor.solve_in_place(MatMut::from_column_major_slice_mut(&mut slopes, size, 1));
    Ok(slopes)
}

impl Totals {
    fn add(&mut self, lesson: Lesson) -> Result<()> {
        let Some(&last) = lesson.rows.last() else { return Ok(()) };
        let width = lesson.table.ncols();
        let gram = self.gram.get_or_insert_with(|| Matrix::zeros(width, width));
        dense::add_gram(gram, 1.0, (&lesson.table).into())?;
        self.by_row.resize(self.by_row.len().max(last + 1), (0.0, 0.0));
        let misses = column(&lesson.table, 0);
        for (&row, miss) in lesson.rows.iter().zip(misses) {
            self.by_row[row] = (self.by_row[row].0 + miss, self.by_row[row].1 + 1.0);
        }
        self.squares += sum_squares(misses);
        self.firmness = lesson.firmness;
        Ok(())
    }

    fn plus(mut self, other: &Self) -> Self {
        let Some(gram) = &other.gram else { return self };
        self.by_row.resize(self.by_row.len().max(other.by_row.len()), (0.0, 0.0));
        let pairs = self.by_row.iter_mut().zip(&other.by_row);
        pairs.for_each(|(sum, more)| *sum = (sum.0 + more.0, sum.1 + more.1));
        Self {
            gram: Some(self.gram.map_or_else(|| gram.clone(), |own| own + gram)),
            firmness: other.firmness.clone(),
            by_row: self.by_row,
            squares: self.squares + other.squares,
        }
    }

    /// How many cases say as much as one, since sites whose errors move together repeat each other.
    fn redundancy(&self, cases: f64) -> f64 {
        let pairs: f64 = self.by_row.iter().map(|&(_, count)| count * (count - 1.0)).sum();
        let products = self.by_row.iter().map(|&(sum, _)| sum * sum).sum::<f64>() - self.squares;
        1.0 + (products / pairs.max(1.0)).clamp(0.0, MOST_CORRELATION) * pairs / cases
    }
}

impl Rule {
    fn base(&self, signals: &Signals, row: usize, steps: usize) -> f64 {
        dot(&self.mix, &signals.bases(row, steps))
    }

    /// `gaps` are the site's own extra columns, if they are wanted.
    pub fn lesson(&self, signals: &Signals, gaps: &[Vec<f64>]) -> Lesson {
        let track = signals.track;
        let rows = track.examples(self.horizon);
        let miss =
            |&row: &usize| track.values[row + self.horizon] - self.base(signals, row, self.horizon);
        let mut values = Vec::with_capacity(rows.len() * (USUAL_WIDTH + gaps.len()));
        values.extend(rows.iter().map(miss));
        let mut factors =
            Vec::from_iter(rows.iter().map(|&row| signals.spread(row).sqrt().recip()));
        let squares: f64 = values.iter().zip(&factors).map(|(miss, by)| (miss * by).powi(2)).sum();
        scale(&mut factors, (squares / rows.len() as f64 + EXACT).sqrt().recip());

        let firmness = signals.write_columns(&rows, self.horizon, &mut values);
        gaps.iter().for_each(|gap| values.extend(rows.iter().map(|&row| gap[row - track.first])));
        for column in values.chunks_mut(rows.len().max(1)) {
            column.iter_mut().zip(&factors).for_each(|(value, factor)| *value *= factor);
        }
        let table = Matrix::from_vec(rows.len(), 1 + firmness.len() + gaps.len(), values);
        Lesson { rows, table, factors, firmness }
    }

    fn fit(&mut self, totals: Totals) -> Result<()> {
        let Some(gram) = &totals.gram else { return Ok(()) };
        let width = totals.firmness.len();
        let cases: f64 = totals.by_row.iter().map(|row| row.1).sum();
        self.sizes = (1..=width).map(|col| gram[(col, col)] / cases + LEAST_SIZE).collect();
        let pull = POOLED_PENALTY * totals.redundancy(cases);
        let penalties =
            self.sizes.iter().zip(&totals.firmness).map(|(size, firm)| pull * size * firm);
        self.slopes =
            ridge(gram.view((1, 1), (width, width)).into(), &column(gram, 0)[1..], penalties)?;
        Ok(())
    }

    /// The site's own slopes, and its errors under the pooled ones. Those errors have not been
    /// fitted by the site alone, so they are fair ones to take bounds from.
    pub fn at_site(&self, lesson: &Lesson) -> Result<(Vec<f64>, Vec<f64>)> {
        let (rows, width) = (lesson.rows.len(), lesson.table.ncols() - 1);
        let x = View::new(&lesson.table.as_slice()[rows..], rows, width);
        let mut errors = column(&lesson.table, 0).to_vec();
        x.add_product(&mut errors, -1.0, &self.slopes);
        let cross = Vec::from_iter(x.columns().map(|x| dot(x, &errors)));
        let own_size = |col| sum_squares(x.column(col)) / rows.max(1) as f64 + LEAST_SIZE;
        let sizes = self.sizes.iter().copied().chain((self.sizes.len()..width).map(own_size));
        let mut slopes = ridge(dense::gram(x)?, &cross, sizes.map(|size| SITE_PENALTY * size))?;
        add_scaled(&mut slopes, 1.0, &self.slopes);
        errors.iter_mut().zip(&lesson.factors).for_each(|(error, factor)| *error /= factor);
        Ok((slopes, errors))
    }

    /// `steps` on from a row, which may be more than the rule's own horizon.
    pub fn apply(
        &self,
        slopes: &[f64],
        signals: &Signals,
        gaps: &[Vec<f64>],
        row: usize,
        steps: usize,
    ) -> f64 {
        let mut x = Vec::new();
        signals.write_columns(&[row], steps, &mut x);
        x.extend(gaps.iter().map(|gap| gap[row - signals.track.first]));
        self.base(signals, row, steps) + dot(&x, slopes)
    }
}
