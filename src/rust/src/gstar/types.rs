//! What is to be fitted, apart from the data.

use crate::numeric::weights::Weights;

/// One regressor: the spatial lag of the given order (0 is the site itself), `lag` times back.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub lag: usize,
    pub order: usize,
}

/// Whose the lag coefficients are.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    BySite,
    /// All sites share them, which is STAR.
    Pooled,
}

#[derive(Debug, Clone, Copy)]
pub enum Method {
    LeastSquares,
    /// Seemingly unrelated regressions: least squares weighted by the errors' covariance.
    Sur,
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
    pub form: Form,
    pub method: Method,
}

impl<'a> Model<'a> {
    /// Least squares on centred, undifferenced data.
    pub fn new(weights: &'a [Weights], terms: Vec<Term>) -> Self {
        Self {
            weights,
            terms,
            difference: Vec::new(),
            center: true,
            form: Form::BySite,
            method: Method::LeastSquares,
        }
    }

    pub fn max_lag(&self) -> usize {
        self.terms.iter().map(|term| term.lag).max().unwrap_or(0)
    }

    /// How many coefficients all sites have in common.
    pub fn shared(&self) -> usize {
        match self.form {
            Form::BySite => 0,
            Form::Pooled => self.terms.len(),
        }
    }

    /// How many times differencing uses up.
    pub fn degree(&self) -> usize {
        self.difference.last().map_or(0, |entry| entry.0)
    }

    /// How many past times one step of the model looks at.
    pub fn memory(&self) -> usize {
        self.degree() + self.max_lag()
    }

    /// Arithmetic steps to advance `sites` sites by one time.
    pub fn step_cost(&self, sites: usize) -> usize {
        let links: usize = self.weights.iter().map(Weights::links).sum();
        self.terms.len() * (sites + links)
    }

    /// Separate autoregressions with the same time lags.
    pub fn own_lags_only(&self) -> Self {
        let terms = self.terms.iter().copied().filter(|term| term.order == 0).collect();
        Self {
            weights: &[],
            terms,
            form: Form::BySite,
            method: Method::LeastSquares,
            ..self.clone()
        }
    }
}
