//! What is taken out of each site's series before it is forecast, and put back after.

use super::cycles::Calendar;
use super::power::{self, Power};
use super::{can_serve, effects, Problem};
use crate::error::Result;
use crate::gstar::process::History;
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::vector::{
    add_scaled, largest_magnitude, mean, observed, sum_squares, zero_if_nan,
};
use crate::parallel;

/// Changes below this share of a series' size are rounding error.
const ROUNDING: f64 = 1e-10;

pub struct Adjustment<'a> {
    pub problem: Problem<'a>,
    pub calendar: Calendar,
    /// How much of each part of the seasons is taken out.
    shares: Vec<f64>,
    /// Those that can be served.
    pub sites: Vec<Site>,
}

pub struct Site {
    /// Its place in the data.
    pub column: usize,
    pub power: Power,
    slopes: Vec<f64>,
    /// The size of the changes in what is left.
    pub unit: f64,
}

/// A site's history in pieces, on the transformed scale. All but `rest` run on into the future.
pub struct Pieces {
    pub rest: Vec<f64>,
    /// All that was taken out.
    pub taken: Vec<f64>,
    pub seasons: Vec<Vec<f64>>,
    pub effect: Option<Vec<f64>>,
}

impl<'a> Adjustment<'a> {
    pub fn learn(problem: Problem<'a>) -> Result<Self> {
        let Problem { z, xreg, .. } = problem;
        let calendar = Calendar::new(problem.periods, z.rows)?;
        let periods = calendar.periods();
        let columns = Vec::from_iter((0..z.cols).filter(|&column| can_serve(z.column(column))));
        let kind = power::likeliest(problem, &columns, periods)?;
        let cost = 100 * z.rows * z.cols;
        let sites = parallel::map(columns, cost, |column| {
            let power = Power::new(kind, z.column(column));
            let y = Vec::from_iter(z.column(column).iter().map(|&z| power.apply(z)));
            let regressors = xreg.iter().map(|x| &x.column(column.min(x.cols - 1))[..z.rows]);
            let slopes =
                effects::slopes(&y, &Vec::from_iter(regressors), periods.first().copied())?;
            Ok(Site { column, power, slopes, unit: 1.0 })
        })?;
        let mut learnt = Self { problem, calendar, shares: Vec::new(), sites };
        learnt.shares = learnt.season_shares()?;
        let units = parallel::map(&learnt.sites, cost, |site| {
            let Pieces { rest, taken, .. } = learnt.pieces(site, learnt.fitted(), 0);
            let changes = Vec::from_iter(observed(&rest).windows(2).map(|pair| pair[1] - pair[0]));
            let least = ROUNDING * (largest_magnitude(&rest) + largest_magnitude(&taken));
            Ok((sum_squares(&changes) / changes.len() as f64).sqrt().max(least))
        })?;
        learnt.sites.iter_mut().zip(units).for_each(|(site, unit)| site.unit = unit);
        learnt.sites.retain(|site| site.unit > 0.0);
        Ok(learnt)
    }

    pub fn fitted(&self) -> History<'a> {
        History { z: self.problem.z, xreg: self.problem.xreg, start: 0 }
    }

    /// Each part's slope over all the sites, on what the parts before it have left. It is near one
    /// for a part that repeats from cycle to cycle, and near zero for one that is noise.
    fn season_shares(&self) -> Result<Vec<f64>> {
        if self.calendar.periods().is_empty() {
            return Ok(Vec::new());
        }
        let times = self.problem.z.rows;
        let grams = parallel::map(&self.sites, 100 * times * self.sites.len(), |site| {
            let y = site.less_effect(self.fitted());
            let swings = self.calendar.swings(&y);
            let size = mean(&observed(&Vec::from_iter(swings.iter().map(|d| d * d)))).sqrt();
            let mut columns = self.calendar.parts(&y, 0..times as i64);
            columns.push(swings.clone());
            let scaled = |row: usize, col: usize| {
                zero_if_nan((columns[col][row] + 0.0 * swings[row]) / size)
            };
            dense::gram(&Matrix::from_fn(times, columns.len(), scaled))
        })?;
        let Some(gram) = grams.into_iter().reduce(|sum, gram| sum + gram) else {
            return Ok(Vec::new());
        };
        let parts = gram.nrows() - 1;
        let mut shares: Vec<f64> = Vec::new();
        for part in 0..parts {
            let taken: f64 =
                shares.iter().enumerate().map(|(other, share)| share * gram[(part, other)]).sum();
            let size = gram[(part, part)].max(ROUNDING * gram[(parts, parts)]);
            shares.push(zero_if_nan((gram[(part, parts)] - taken) / size).clamp(0.0, 1.0));
        }
        Ok(shares)
    }

    pub fn pieces(&self, site: &Site, history: History, ahead: usize) -> Pieces {
        let rows = history.z.rows + ahead;
        let times = history.start..history.start + rows as i64;
        let seasons = match self.shares.is_empty() {
            true => Vec::new(),
            false => self.calendar.parts(&site.less_effect(self.fitted()), times),
        };
        let effect = site.effect(history.xreg, rows);
        let mut taken = effect.clone().unwrap_or_else(|| vec![0.0; rows]);
        seasons
            .iter()
            .zip(&self.shares)
            .for_each(|(part, &share)| add_scaled(&mut taken, share, part));
        let values = history.z.column(site.column).iter().zip(&taken);
        let rest = values.map(|(&z, taken)| site.power.apply(z) - taken).collect();
        Pieces { rest, taken, seasons, effect }
    }
}

impl Site {
    /// NaN past the end of the regressors, and `None` if there are none.
    fn effect(&self, xreg: &[View], rows: usize) -> Option<Vec<f64>> {
        let given = xreg.iter().map(|x| x.rows).min()?;
        let mut effect = vec![0.0; rows.min(given)];
        for (x, &slope) in xreg.iter().zip(&self.slopes) {
            add_scaled(&mut effect, slope, x.column(self.column.min(x.cols - 1)));
        }
        effect.resize(rows, f64::NAN);
        Some(effect)
    }

    fn less_effect(&self, history: History) -> Vec<f64> {
        let mut y =
            Vec::from_iter(history.z.column(self.column).iter().map(|&z| self.power.apply(z)));
        self.effect(history.xreg, y.len()).inspect(|effect| add_scaled(&mut y, -1.0, effect));
        y
    }
}
