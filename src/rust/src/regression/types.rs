//! What is to be fitted, and how.

/// Where the dependence is.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    Lag,
    Error,
    Both,
}

#[derive(Debug, Clone, Copy)]
pub enum Method {
    Likelihood,
    /// Instruments for a lag, and Kelejian and Prucha's conditions for spatial errors.
    Moments,
}

#[derive(Debug, Clone, Copy)]
pub struct Spec {
    pub form: Form,
    pub method: Method,
}

impl Form {
    /// How many of rho and lambda it has.
    pub fn spatial_coefficients(self) -> usize {
        match self {
            Self::Lag | Self::Error => 1,
            Self::Both => 2,
        }
    }
}
