//! What is to be fitted, apart from the data.

use crate::numeric::weights::Weights;

/// What a term looks back at.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    /// The series: an autoregressive term.
    Values,
    /// Its errors: a moving-average term.
    Errors,
}

/// One regressor: the spatial lag of the given order (0 is the site itself), `lag` times back.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub source: Source,
    pub lag: usize,
    pub order: usize,
}

/// Whose the lag coefficients are.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    BySite,
    /// Each site has its own, pulled towards the pooled ones.
    Shrunk,
    /// All sites share them, which is STAR.
    Pooled,
}

#[derive(Debug, Clone, Copy)]
pub enum Method {
    LeastSquares,
    /// Seemingly unrelated regressions: least squares weighted by the errors' covariance.
    Sur,
}

/// A seasonal pattern that is taken out along with the mean, and its period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Season {
    Means(usize),
    Smooth(f64),
}

impl Season {
    pub fn period(self) -> f64 {
        match self {
            Self::Means(period) => period as f64,
            Self::Smooth(period) => period,
        }
    }
}

#[derive(Clone)]
pub struct Model<'a> {
    /// For spatial orders 1, 2, ...
    pub weights: &'a [Weights],
    pub terms: Vec<Term>,
    /// The non-zero coefficients of the differencing polynomial by increasing lag, less the
    /// leading one.
    pub difference: Vec<(usize, f64)>,
    pub center: bool,
    /// By increasing period.
    pub seasons: Vec<Season>,
    pub form: Form,
    /// Do the pooled coefficients of a shrunk fit have a prior of their own? Those of a fit that
    /// was saved without one do not.
    pub has_pooled_prior: bool,
    pub method: Method,
}

impl Term {
    pub fn of_values(lag: usize, order: usize) -> Self {
        Self { source: Source::Values, lag, order }
    }

    pub fn of_errors(lag: usize, order: usize) -> Self {
        Self { source: Source::Errors, lag, order }
    }
}

impl<'a> Model<'a> {
    /// Least squares on centred, undifferenced data.
    pub fn new(weights: &'a [Weights], terms: Vec<Term>) -> Self {
        Self {
            weights,
            terms,
            difference: Vec::new(),
            center: true,
            seasons: Vec::new(),
            form: Form::BySite,
            has_pooled_prior: true,
            method: Method::LeastSquares,
        }
    }

    /// The terms of one source, each with its place among all the terms.
    pub fn terms_of(&self, source: Source) -> impl Iterator<Item = (usize, Term)> + Clone + '_ {
        self.terms.iter().copied().enumerate().filter(move |(_, term)| term.source == source)
    }

    pub fn longest_lag(&self, source: Source) -> usize {
        self.terms_of(source).map(|(_, term)| term.lag).max().unwrap_or(0)
    }

    pub fn has_moving_average(&self) -> bool {
        self.longest_lag(Source::Errors) > 0
    }

    /// Do the errors of one site depend on the coefficients of others?
    pub fn is_coupled(&self) -> bool {
        self.terms_of(Source::Errors).any(|(_, term)| term.order > 0)
    }

    /// How many coefficients all sites have in common.
    pub fn shared(&self) -> usize {
        match self.form {
            Form::BySite | Form::Shrunk => 0,
            Form::Pooled => self.terms.len(),
        }
    }

    /// How many times differencing uses up.
    pub fn degree(&self) -> usize {
        self.difference.last().map_or(0, |entry| entry.0)
    }

    /// How many times come before the first that is fitted. Errors before that count as zero.
    pub fn memory(&self) -> usize {
        self.degree() + self.longest_lag(Source::Values)
    }

    /// Arithmetic steps to advance `sites` sites by one time.
    pub fn step_cost(&self, sites: usize) -> usize {
        let links: usize = self.weights.iter().map(Weights::links).sum();
        self.terms.len().max(1) * (sites + links)
    }

    /// Separate models with the same time lags and no neighbours.
    pub fn own_lags_only(&self) -> Self {
        let terms = self.terms.iter().copied().filter(|term| term.order == 0).collect();
        let form = match self.form {
            Form::BySite | Form::Pooled => Form::BySite,
            Form::Shrunk => Form::Shrunk,
        };
        Self { weights: &[], terms, form, method: Method::LeastSquares, ..self.clone() }
    }
}
