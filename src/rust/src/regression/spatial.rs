//! Everything that depends on W alone. Each part is computed when first needed, and then kept.

use super::log_det::{cached, Curve, Local, Peak, Table};
use super::operator::{Factor, Operator};
use super::range::{End, Range};
use super::traces::{asymmetry, moments, Filter};
use crate::error::{Error, Result};
use crate::numeric::vector::mean;
use crate::numeric::weights::Weights;
use crate::parallel;
use std::sync::OnceLock;

const OUT_OF_RANGE: Error = Error::Degenerate(
    "The spatial coefficient is outside the range that the eigenvalues of `W` allow, so the \
     model has no stable solution.",
);

/// From this many sites, one probe gives the moments of W well enough to start a search. This many
/// of them serve up to about rho = 0.9.
const PROBED_SITES: usize = 20_000;
const PROBED_MOMENTS: usize = 24;

/// A coefficient within this share of an end of its range is on it.
const AT_END: f64 = 1e-6;

/// How many fits will need standard errors.
#[derive(Clone, Copy)]
pub enum Usage {
    Once,
    /// Their costliest trace is then tabulated too.
    Repeated,
}

/// How much of the range a search covers.
#[derive(Clone, Copy)]
pub enum Reach {
    Safe,
    Full,
}

/// W and M, which are usually one object, and then share their factorisations.
#[derive(Clone, Copy)]
pub struct Maps<'a> {
    pub lag: &'a Spatial<'a>,
    pub error: &'a Spatial<'a>,
}

impl Maps<'_> {
    pub fn are_same(self) -> bool {
        std::ptr::eq(self.lag, self.error)
    }
}

pub struct Spatial<'a> {
    pub w: &'a Weights,
    pub safe_range: Range,
    usage: Usage,
    operator: OnceLock<Operator>,
    safe_table: OnceLock<Table>,
    full_table: OnceLock<Table>,
}

/// The mean diagonal and the mean row sum of (I - rho W)^-1 W, and their slopes in rho.
pub struct Multipliers {
    pub direct: f64,
    pub direct_slope: f64,
    pub total: f64,
    pub total_slope: f64,
}

impl<'a> Spatial<'a> {
    /// `level` is what a constant has become under any case weights.
    pub fn new(w: &'a Weights, level: Option<&[f64]>, usage: Usage) -> Self {
        Self {
            w,
            safe_range: Range::safe(w, level),
            usage,
            operator: OnceLock::new(),
            safe_table: OnceLock::new(),
            full_table: OnceLock::new(),
        }
    }

    fn operator(&self) -> Result<&Operator> {
        cached(&self.operator, || Operator::new(self.w))
    }

    fn table(&self, range: Range) -> Table {
        Table::new(range, self.w.sites(), self.w.trace_of_square())
    }

    fn safe_table(&self) -> &Table {
        self.safe_table.get_or_init(|| {
            let count = if self.w.sites() >= PROBED_SITES { PROBED_MOMENTS } else { 0 };
            self.table(self.safe_range).with_moments(&moments(self.w, self.safe_range.high, count))
        })
    }

    /// Eigenvalues are dear, and most fits never come near enough to an end to need them.
    fn full_table(&self) -> Result<&Table> {
        cached(&self.full_table, || Ok(self.table(self.safe_range.widened(self.w)?)))
    }

    /// The safe range if `rho` lies well within it, and otherwise the true one.
    fn table_for(&self, rho: f64) -> Result<&Table> {
        if self.safe_table().covers(rho) {
            return Ok(self.safe_table());
        }
        self.full_table()
    }

    pub fn range_for(&self, rho: f64) -> Result<Range> {
        if self.safe_range.contains(rho) {
            return Ok(self.safe_range);
        }
        Ok(self.full_table()?.range)
    }

    pub fn allows(&self, rho: f64) -> Result<bool> {
        Ok(self.range_for(rho)?.contains(rho))
    }

    /// Is `rho` as close to an end of the range as a search ever goes, on either side of it?
    pub(super) fn is_at_end(&self, rho: f64) -> Result<bool> {
        Ok(self.allows(rho * (1.0 - AT_END))? != self.allows(rho * (1.0 + AT_END))?)
    }

    pub fn factor(&self, rho: f64) -> Result<Factor<'_>> {
        if !self.allows(rho)? {
            return Err(OUT_OF_RANGE);
        }
        self.operator()?.factor(rho)?.ok_or(OUT_OF_RANGE)
    }

    /// On a large map, one thread probes the moments of W while the other orders the sites.
    fn prepare(&self) -> Result<()> {
        if self.w.sites() >= PROBED_SITES && self.safe_table.get().is_none() {
            parallel::map([true, false], parallel::LARGE_JOB, |orders| match orders {
                true => self.operator().map(|_| ()),
                false => Ok(self.safe_table()).map(|_| ()),
            })?;
        }
        Ok(())
    }

    /// A maximum, and the range in which its logit counts.
    pub(super) fn maximise(&self, rest: impl Fn(f64) -> (f64, f64)) -> Result<(Peak, Reach)> {
        self.prepare()?;
        let peak = self.safe_table().maximise(self.operator()?, &rest)?;
        let end =
            if peak.at.rho < 0.0 { self.safe_range.low_end } else { self.safe_range.high_end };
        if !peak.at_edge || end == End::True {
            return Ok((peak, Reach::Safe));
        }
        Ok((self.full_table()?.maximise(self.operator()?, rest)?, Reach::Full))
    }

    pub(super) fn curve(&self, reach: Reach) -> Result<Curve<'_>> {
        let table = match reach {
            Reach::Safe => self.safe_table(),
            Reach::Full => self.full_table()?,
        };
        Ok(Curve { table, operator: self.operator()? })
    }

    pub(super) fn local(&self, rho: f64) -> Result<Local> {
        if rho == 0.0 {
            let trace_gg = self.w.trace_of_square();
            return Ok(Local { rho, log_det: 0.0, trace_g: 0.0, trace_gg });
        }
        self.table_for(rho)?.at(self.operator()?, rho)
    }

    pub(super) fn filter(&self, at: Local) -> Result<Filter<'_>> {
        if at.rho == 0.0 {
            return Ok(Filter { w: self.w, at, factor: None, cost: self.w.links() });
        }
        let cost = self.operator()?.solve_cost();
        Ok(Filter { w: self.w, at, factor: Some(self.factor(at.rho)?), cost })
    }

    /// tr(GG) + tr(G'G), for G = W (I - rho W)^-1. `lost` is as in `asymmetry`.
    pub(super) fn traces(&self, filter: &Filter, lost: f64) -> Result<f64> {
        let Local { rho, trace_gg, .. } = filter.at;
        let excess = match self.usage {
            Usage::Once | Usage::Repeated if self.operator()?.is_symmetric() => 0.0,
            Usage::Once => asymmetry(filter, lost)?,
            Usage::Repeated => (self.table_for(rho)?)
                .interpolate(rho, |rho| asymmetry(&self.filter(self.local(rho)?)?, lost))?,
        };
        Ok(2.0 * trace_gg + excess)
    }

    pub fn multipliers(&self, rho: f64) -> Result<Multipliers> {
        let factor = self.factor(rho)?;
        let sites = self.w.sites() as f64;
        let apply = |x: &[f64]| {
            let mut image = self.w.lag(x);
            factor.solve(&mut image);
            image
        };
        let once = apply(&vec![1.0; self.w.sites()]);
        let total = mean(&once);
        let total_slope = mean(&apply(&once));
        drop(factor);
        let at = self.local(rho)?;
        Ok(Multipliers {
            direct: at.trace_g / sites,
            direct_slope: at.trace_gg / sites,
            total,
            total_slope,
        })
    }
}
