//! What is taken out of each site's series before it is forecast, and put back after.

use super::cycles::Calendar;
use super::power::{self, Power};
use super::{can_serve, effects, Problem};
use crate::error::Result;
use crate::gstar::process::History;
use crate::numeric::dense::{self, column, Matrix, Vector, View};
use crate::numeric::vector::{add_scaled, dot, zero_if_nan};
use crate::parallel;

/// What is left of a sum of squares below this share is rounding error.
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
        let fitted = History { z, xreg, start: 0 };
        let surveys = parallel::map(columns, 100 * z.rows * z.cols, |column| {
            let power = Power::new(kind, z.column(column));
            let mut site = Site { column, power, slopes: Vec::new(), unit: 1.0 };
            if !xreg.is_empty() {
                let regressors = xreg.iter().map(|x| &x.column(column.min(x.cols - 1))[..z.rows]);
                let (y, period) = (site.transformed(z), periods.first().copied());
                site.slopes = effects::slopes(&y, &Vec::from_iter(regressors), period)?;
            }
            let survey = Survey::new(&site.less_effect(fitted), &calendar)?;
            Ok((site, survey))
        })?;
        let swings = surveys.iter().map(|(_, survey)| survey.swings.clone());
        let shares = swings.reduce(|sum, gram| sum + gram).map_or_else(Vec::new, season_shares);
        let with_unit =
            |(site, survey): (Site, Survey)| Site { unit: survey.unit(&shares), ..site };
        let sites = surveys.into_iter().map(with_unit).filter(|site| site.unit > 0.0).collect();
        Ok(Self { problem, calendar, shares, sites })
    }

    pub fn fitted(&self) -> History<'a> {
        History { z: self.problem.z, xreg: self.problem.xreg, start: 0 }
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

    fn transformed(&self, z: View) -> Vec<f64> {
        z.column(self.column).iter().map(|&z| self.power.apply(z)).collect()
    }

    fn less_effect(&self, history: History) -> Vec<f64> {
        let mut y = self.transformed(history.z);
        if let Some(effect) = self.effect(history.xreg, y.len()) {
            add_scaled(&mut y, -1.0, &effect);
        }
        y
    }
}

/// Cross-products of the parts of a site's season and, last, of its series.
struct Survey {
    /// With the series about its moving average, and scaled so that every site counts alike.
    swings: Matrix,
    /// Of the changes from one value to the next, divided by their number.
    changes: Matrix,
}

impl Survey {
    fn new(y: &[f64], calendar: &Calendar) -> Result<Self> {
        let rows = Vec::from_iter((0..y.len()).filter(|&row| !y[row].is_nan()));
        let parts = calendar.parts(y, 0..y.len() as i64);
        let changes = parts.iter().map(Vec::as_slice).chain([y]).map(|values| {
            Vec::from_iter(rows.windows(2).map(|pair| values[pair[1]] - values[pair[0]]))
        });
        let count = rows.len().saturating_sub(1);
        let changes = dense::gram(&dense::stack(count, changes))? / count as f64;

        let swings = calendar.swings(y);
        let rows = Vec::from_iter((0..swings.len()).filter(|&row| !swings[row].is_nan()));
        let at_rows = |values: &Vec<f64>| Vec::from_iter(rows.iter().map(|&row| values[row]));
        let swings =
            dense::gram(&dense::stack(rows.len(), parts.iter().chain([&swings]).map(at_rows)))?;
        let size = swings[(parts.len(), parts.len())] / rows.len() as f64;
        Ok(Self { swings: swings.map(|product| zero_if_nan(product / size)), changes })
    }

    /// The root mean square change, once these shares of the parts are taken out.
    fn unit(&self, shares: &[f64]) -> f64 {
        let mix =
            Vector::from_iterator(shares.len() + 1, shares.iter().map(|share| -share).chain([1.0]));
        let whole = self.changes[(shares.len(), shares.len())];
        mix.dot(&(&self.changes * &mix)).max(ROUNDING * whole).sqrt()
    }
}

/// Each part's slope over all the sites, on what the parts before it have left. It is near one for
/// a part that repeats from cycle to cycle, and near zero for one that is noise.
fn season_shares(gram: Matrix) -> Vec<f64> {
    let parts = gram.nrows() - 1;
    let mut shares: Vec<f64> = Vec::new();
    for part in 0..parts {
        let taken = dot(&shares, &column(&gram, part)[..part]);
        let size = gram[(part, part)].max(ROUNDING * gram[(parts, parts)]);
        shares.push(zero_if_nan((gram[(part, parts)] - taken) / size).clamp(0.0, 1.0));
    }
    shares
}
