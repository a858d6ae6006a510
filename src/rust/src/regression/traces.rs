//! The traces that log-determinants do not give, such as tr(G'G) for G = W (I - rho W)^-1.
//!
//! tr(G'H) - tr(GH) is half the inner product of G - G' and H - H'. Probing those differences has
//! far less variance than probing tr(G'H).

use super::log_det::Local;
use super::operator::Factor;
use crate::error::Result;
use crate::numeric::dense::Matrix;
use crate::numeric::vector::{dot, mean, minus_scaled, scale, sum_squares};
use crate::numeric::weights::Weights;
use crate::{parallel, rng};

/// Up to this many sites, a solve for each is cheap enough to sum the traces exactly.
const EXACT_SITES: usize = 2000;
const EXACT_BLOCK: usize = 32;
const PROBES_PER_ROUND: usize = 4;
/// The standard error allowed, relative to tr(GG) + tr(G'G). A coefficient's standard error is
/// about half as sensitive.
const PRECISION: f64 = 1e-3;
/// Coefficients closer than this lose more digits to a divided difference than to a mean of slopes.
const CLOSE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Side {
    Plain,
    Transposed,
}

/// I - rho W at one value of rho.
pub struct Filter<'a> {
    pub w: &'a Weights,
    pub at: Local,
    /// `None` at zero.
    pub factor: Option<Factor<'a>>,
    /// Arithmetic steps in one solve.
    pub cost: usize,
}

impl Filter<'_> {
    pub fn log_det(&self) -> f64 {
        self.factor.as_ref().map_or(0.0, Factor::log_det)
    }

    pub fn solve(&self, columns: &mut [f64], side: Side) {
        self.factor.iter().for_each(|factor| match side {
            Side::Plain => factor.solve(columns),
            Side::Transposed => factor.solve_transposed(columns),
        });
    }

    fn lag(&self, columns: &[f64], side: Side) -> Vec<f64> {
        match side {
            Side::Plain => self.w.lag(columns),
            Side::Transposed => self.w.transposed_lag(columns),
        }
    }
}

/// G = B W (I - rho W)^-1 B^-1, where B is `through` or the identity.
pub struct Spread<'a> {
    pub own: &'a Filter<'a>,
    pub through: Option<&'a Filter<'a>>,
}

impl Spread<'_> {
    pub fn apply(&self, columns: &[f64], side: Side) -> Vec<f64> {
        let spread = |mut columns: Vec<f64>| {
            self.own.solve(&mut columns, side);
            self.own.lag(&columns, side)
        };
        let Some(through) = self.through else { return spread(columns.to_vec()) };
        let filter = |x: &[f64]| minus_scaled(x, through.at.rho, &through.lag(x, side));
        let solve = |mut x: Vec<f64>| {
            through.solve(&mut x, side);
            x
        };
        match side {
            Side::Plain => filter(&spread(solve(columns.to_vec()))),
            Side::Transposed => solve(spread(filter(columns))),
        }
    }

    /// Gx and G'x.
    fn images(&self, columns: &[f64]) -> Result<Vec<Vec<f64>>> {
        let cost = columns.len() / self.own.w.sites() * self.own.cost;
        parallel::map([Side::Plain, Side::Transposed], cost, |side| Ok(self.apply(columns, side)))
    }
}

/// Rough values of tr(W^k) unit^k, for `count` powers from the third.
pub fn moments(w: &Weights, unit: f64, count: usize) -> Vec<f64> {
    if count == 0 {
        return Vec::new();
    }
    let mut stream = rng::fixed_stream(0);
    let probe = Vec::from_iter((0..w.sites()).map(|_| rng::sign(&mut stream)));
    let mut image = probe.clone();
    let powers = (0..count + 2).map(|_| {
        image = w.lag(&image);
        scale(&mut image, unit);
        dot(&probe, &image)
    });
    powers.skip(2).collect()
}

/// tr(G'G) - tr(GG). The caller will take `lost` from their sum, and needs what is left to be precise.
pub fn asymmetry(filter: &Filter, lost: f64) -> Result<f64> {
    let spread = Spread { own: filter, through: None };
    let sites = filter.w.sites();
    let sample = |probes: &[f64]| {
        let images = spread.images(probes)?;
        let skew = minus_scaled(&images[0], 1.0, &images[1]);
        Ok(skew.chunks(sites).map(|column| [0.5 * sum_squares(column)]).collect())
    };
    if let Some([found]) =
        probed(sites, sample, |[found]| [2.0 * filter.at.trace_gg + found - lost])?
    {
        return Ok(found);
    }
    let squares = |units: &[f64]| Ok(vec![[sum_squares(&spread.apply(units, Side::Plain))]]);
    Ok(summed(sites, filter.cost, squares)?[0] - filter.at.trace_gg)
}

/// tr(GH) + tr(G'H) for each pair of the two. `lost` is as in `asymmetry`, for G and for H.
pub fn pair_traces(g: &Spread, h: &Spread, lost: [f64; 2]) -> Result<Matrix> {
    let w = g.own.w;
    let sites = w.sites();
    let [a, b] = [g.own.at, h.own.at];
    let has_one_map = g.through.is_none();
    if has_one_map && a.rho == 0.0 && b.rho == 0.0 {
        return Ok(Matrix::repeat(2, 2, a.trace_gg + w.sum_of_squares()));
    }
    // With one map, (rho - lambda) GH = G - H.
    let known = has_one_map.then(|| match (a.rho - b.rho).powi(2) * a.trace_gg / sites as f64 {
        gap if gap > CLOSE * CLOSE => (a.trace_g - b.trace_g) / (a.rho - b.rho),
        _ => 0.5 * (a.trace_gg + b.trace_gg),
    });
    let sample = |columns: &[f64]| {
        let [of_g, of_h] = [g.images(columns)?, h.images(columns)?];
        let one = |first: usize| {
            let span = first..first + sites;
            let [skew_g, skew_h] = [&of_g, &of_h]
                .map(|of| minus_scaled(&of[0][span.clone()], 1.0, &of[1][span.clone()]));
            let product = dot(&of_g[1][span.clone()], &of_h[0][span]);
            let mixed = 0.5 * dot(&skew_g, &skew_h) + known.map_or(2.0 * product, |_| 0.0);
            [0.5 * sum_squares(&skew_g), mixed, 0.5 * sum_squares(&skew_h)]
        };
        Ok((0..columns.len()).step_by(sites).map(one).collect())
    };
    let totals = |[gg, gh, hh]: [f64; 3]| {
        [gg + 2.0 * a.trace_gg, gh + 2.0 * known.unwrap_or(0.0), hh + 2.0 * b.trace_gg]
    };
    let sizes = |found| {
        let [gg, _, hh] = totals(found);
        let [gg, hh] = [gg - lost[0], hh - lost[1]];
        [gg, (gg * hh).sqrt(), hh]
    };
    let [gg, gh, hh] = totals(match probed(sites, sample, sizes)? {
        Some(found) => found,
        None => summed(sites, 2 * (g.own.cost + h.own.cost), sample)?,
    });
    Ok(Matrix::from_vec(2, 2, vec![gg, gh, gh, hh]))
}

/// The means of quadratic forms over random signs, each to a share of its size. `None` if the
/// exact sum is cheap, or cheaper.
fn probed<const K: usize>(
    sites: usize,
    sample: impl Fn(&[f64]) -> Result<Vec<[f64; K]>>,
    sizes: impl Fn([f64; K]) -> [f64; K],
) -> Result<Option<[f64; K]>> {
    let mut samples: Vec<[f64; K]> = Vec::new();
    while sites > EXACT_SITES && 2 * samples.len() < sites {
        let mut stream = rng::fixed_stream(samples.len());
        let probes: Vec<f64> =
            (0..sites * PROBES_PER_ROUND).map(|_| rng::sign(&mut stream)).collect();
        samples.extend(sample(&probes)?);

        let count = samples.len() as f64;
        let forms: [Vec<f64>; K] = std::array::from_fn(|k| samples.iter().map(|s| s[k]).collect());
        let means: [f64; K] = std::array::from_fn(|k| mean(&forms[k]));
        let is_precise = |(k, size): (usize, f64)| {
            let squares: f64 = forms[k].iter().map(|form| (form - means[k]).powi(2)).sum();
            let std_error = (squares / (count - 1.0)).sqrt() / count.sqrt();
            // The first few samples can agree by luck, hence the margin.
            std_error * (1.0 + 12.0 / count) < PRECISION * size
        };
        if sizes(means).into_iter().enumerate().all(is_precise) {
            return Ok(Some(means));
        }
    }
    Ok(None)
}

/// The sums of quadratic forms over the unit vectors, a block of them at a time.
fn summed<const K: usize>(
    sites: usize,
    cost_each: usize,
    sample: impl Fn(&[f64]) -> Result<Vec<[f64; K]>> + Sync,
) -> Result<[f64; K]> {
    let blocks = parallel::map((0..sites).step_by(EXACT_BLOCK), sites * cost_each, |first| {
        let width = EXACT_BLOCK.min(sites - first);
        let mut units = vec![0.0; sites * width];
        (0..width).for_each(|k| units[k * sites + first + k] = 1.0);
        sample(&units)
    })?;
    Ok(std::array::from_fn(|k| blocks.iter().flatten().map(|forms| forms[k]).sum()))
}
