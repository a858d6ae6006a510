//! The models that the search chooses among.

use crate::gstar::types::{Form, Model, Season, Term};
use crate::numeric::weights::Weights;

/// A long autoregression has this many lags, or one more than a cycle if that is not over twice it.
const LONG_ORDER: usize = 12;
const TIMES_PER_LONG_LAG: usize = 6;
/// Longer cycles get no lag of their own: a year ago says little of one day.
const LONGEST_SEASONAL_LAG: usize = 60;

/// What the forecasts head for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trend {
    /// The mean.
    Level,
    /// The latest level.
    Differences,
    /// A line through the latest level.
    Drift,
}

pub const TRENDS: [Trend; 3] = [Trend::Level, Trend::Differences, Trend::Drift];

#[derive(Debug, Clone, PartialEq)]
pub struct Candidate {
    pub trend: Trend,
    pub seasons: Vec<Season>,
    /// The period of a seasonal difference.
    pub cycle: Option<usize>,
    pub lags: Vec<usize>,
    pub error_lags: Vec<usize>,
    /// Which of the weight matrices gives the neighbours.
    pub weights: Option<usize>,
}

impl Candidate {
    pub fn autoregression(trend: Trend, seasons: &[Season], order: usize) -> Self {
        let (seasons, lags) = (seasons.to_vec(), (1..=order).collect());
        Self { trend, seasons, cycle: None, lags, error_lags: Vec::new(), weights: None }
    }

    /// Short and long memories, simplest first. `times` are known at the first origin.
    pub fn of_each_memory(
        trend: Trend,
        seasons: &[Season],
        periods: &[f64],
        times: usize,
    ) -> Vec<Self> {
        let plain = |order| Self::autoregression(trend, seasons, order);
        let smoothed = |base| Self { error_lags: vec![1], ..base };
        let mut all = vec![plain(0), plain(1), smoothed(plain(1)), plain(3)];
        if trend != Trend::Level {
            all.insert(2, smoothed(plain(0)));
        }
        let beyond_a_cycle = seasonal_lags(periods).map(|lag| lag + 1);
        let long = beyond_a_cycle.filter(|&order| order <= 2 * LONG_ORDER + 1);
        let long = long.fold(LONG_ORDER, usize::max).min(times / TIMES_PER_LONG_LAG);
        all.extend((long > 3).then(|| plain(long)));
        let seasonal = |lag| smoothed(Self { lags: vec![1, lag], ..plain(0) });
        all.extend(seasonal_lags(periods).map(seasonal));
        all
    }

    /// For a pattern that itself wanders: close to Box and Jenkins's airline model.
    /// Of two periods it is for the shorter, with or without the longer's part of `seasons`.
    pub fn with_changing_seasons(periods: &[f64], seasons: &[Season]) -> Vec<Self> {
        let Some(lag) = seasonal_lags(&periods[..periods.len().min(1)]).next() else {
            return Vec::new();
        };
        let longer =
            Vec::from_iter(seasons.iter().copied().filter(|season| season.period() > lag as f64));
        let airline = |seasons: &[Season]| Self {
            cycle: Some(lag),
            error_lags: vec![1, lag],
            ..Self::autoregression(Trend::Differences, seasons, 1)
        };
        vec![airline(&[]), airline(&longer)]
    }

    pub fn differences(&self) -> usize {
        usize::from(self.trend != Trend::Level)
    }

    pub fn is_centred(&self) -> bool {
        self.trend != Trend::Differences
    }

    /// The spatial order at each lag. A long memory looks at the neighbours' latest values alone.
    pub fn orders(&self) -> Vec<usize> {
        let reach = if self.lags.last() <= Some(&3) { 3 } else { 1 };
        self.lags.iter().map(|&lag| usize::from(self.weights.is_some() && lag <= reach)).collect()
    }

    pub fn model<'a>(&self, weights: &'a [Weights]) -> Model<'a> {
        let at_lag = |(&lag, highest)| (0..=highest).map(move |order| Term::of_values(lag, order));
        let values = self.lags.iter().zip(self.orders()).flat_map(at_lag);
        let errors = self.error_lags.iter().map(|&lag| Term::of_errors(lag, 0));
        let difference = match (self.differences(), self.cycle) {
            (0, None) => Vec::new(),
            (0, Some(cycle)) => vec![(cycle, -1.0)],
            (_, None) => vec![(1, -1.0)],
            (_, Some(cycle)) => vec![(1, -1.0), (cycle, -1.0), (cycle + 1, 1.0)],
        };
        let weights = self.weights.map_or(&[][..], |number| &weights[number..=number]);
        let terms = Vec::from_iter(values.chain(errors));
        Model {
            difference,
            center: self.is_centred(),
            seasons: self.seasons.clone(),
            form: if terms.is_empty() { Form::BySite } else { Form::Shrunk },
            ..Model::new(weights, terms)
        }
    }
}

/// No season, then a smooth one for each period, then means where they can say more. With two
/// periods, the shorter may also go beside a smooth pattern over the longer.
pub fn seasons(periods: &[f64]) -> Vec<Vec<Season>> {
    let kinds = |periods: &[f64]| {
        let smooth = periods.iter().map(|&period| Season::Smooth(period));
        Vec::from_iter(smooth.chain(whole(periods).map(Season::Means)))
    };
    let mut all = vec![Vec::new()];
    all.extend(kinds(periods).into_iter().map(|season| vec![season]));
    if let [shorter, longer] = *periods {
        all.extend(kinds(&[shorter]).into_iter().map(|first| vec![first, Season::Smooth(longer)]));
    }
    all
}

fn whole(periods: &[f64]) -> impl Iterator<Item = usize> + '_ {
    periods.iter().filter(|period| period.fract() == 0.0).map(|&period| period as usize)
}

fn seasonal_lags(periods: &[f64]) -> impl Iterator<Item = usize> + '_ {
    whole(periods).filter(|&lag| lag <= LONGEST_SEASONAL_LAG)
}
