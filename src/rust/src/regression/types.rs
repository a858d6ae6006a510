//! What is to be fitted, and how.

/// Where the dependence is.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    /// In the regressors, if anywhere.
    Plain,
    Lag,
    Error,
    Both,
}

#[derive(Debug, Clone, Copy)]
pub enum Method {
    Likelihood,
    /// Instruments for a lag, and Kelejian and Prucha's (1999) conditions for spatial errors.
    Moments,
    /// The same with their (2010) conditions, which hold whatever the errors' variances.
    Heteroskedastic,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effects {
    None,
    Site,
    Time,
    Both,
    /// A site's effect is a part of e that all its periods share.
    Random,
}

#[derive(Debug, Clone, Copy)]
pub struct Spec {
    pub form: Form,
    pub method: Method,
}

impl Form {
    pub fn has_lag(self) -> bool {
        matches!(self, Self::Lag | Self::Both)
    }

    pub fn has_errors(self) -> bool {
        matches!(self, Self::Error | Self::Both)
    }

    /// How many of rho and lambda it has.
    pub fn spatial_coefficients(self) -> usize {
        usize::from(self.has_lag()) + usize::from(self.has_errors())
    }
}
