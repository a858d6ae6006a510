//! What is to be fitted, and how.

use crate::rng::Law;

/// How the coefficients of the lags are restricted.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    Full,
    /// a11 = -a10 a01
    DoublyGeometric,
    /// a11 = 0
    Nearest,
    /// a11 = 0 and a10 = a01
    NearestEqual,
}

#[derive(Debug, Clone, Copy)]
pub enum Border {
    Stationary,
    Zero,
    Condition,
}

#[derive(Debug, Clone, Copy)]
pub enum Method {
    Ml,
    Reml,
    LeastSquares,
    YuleWalker,
    Distance(Distance, MeanRule),
    Lad(MeanRule),
}

/// How a robust estimator finds the mean.
#[derive(Debug, Clone, Copy)]
pub enum MeanRule {
    /// From the field alone, before the lags.
    Held,
    /// From the errors, in turn with the lags, as Genton and Koul do.
    Iterated,
}

/// The options of the minimum distance and rank estimators.
#[derive(Debug, Clone, Copy)]
pub struct Distance {
    pub criterion: Criterion,
    /// The longest weight vector, in scales. It may be infinite.
    pub bound: f64,
    /// The errors' known standard deviation, in place of a robust estimate.
    pub scale: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub enum Criterion {
    Lebesgue,
    Law(Law),
    Rank,
}

/// What "the mean" is to an estimator.
#[derive(Debug, Clone, Copy)]
pub enum Location {
    Mean,
    Huber,
    Median,
}

/// Does the divisor of the variance allow for what was estimated?
#[derive(Debug, Clone, Copy)]
pub enum Divisor {
    Cells,
    DegreesOfFreedom,
}

/// How much of a fit is wanted. Each lattice estimator has one kind of covariance.
#[derive(Debug, Clone, Copy)]
pub enum Detail {
    Coefficients,
    Covariance,
}

impl Distance {
    pub fn location(self) -> Location {
        match self.criterion {
            Criterion::Lebesgue | Criterion::Law(_) if self.bound.is_infinite() => Location::Mean,
            Criterion::Lebesgue | Criterion::Law(_) | Criterion::Rank => Location::Huber,
        }
    }
}

impl Method {
    pub fn location(self) -> Location {
        match self {
            Self::Ml | Self::Reml | Self::LeastSquares | Self::YuleWalker => Location::Mean,
            Self::Distance(options, _) => options.location(),
            Self::Lad(_) => Location::Median,
        }
    }

    pub fn divisor(self) -> Divisor {
        match self {
            Self::Ml | Self::Distance(..) | Self::Lad(_) => Divisor::Cells,
            Self::Reml | Self::LeastSquares | Self::YuleWalker => Divisor::DegreesOfFreedom,
        }
    }

    /// Is its mean an average of the field itself, and not of the errors?
    pub fn averages_field(self) -> bool {
        match self {
            Self::YuleWalker | Self::Distance(_, MeanRule::Held) | Self::Lad(MeanRule::Held) => {
                true
            }
            Self::Distance(_, MeanRule::Iterated) | Self::Lad(MeanRule::Iterated) => false,
            Self::Ml | Self::Reml | Self::LeastSquares => false,
        }
    }

    /// Does it set as many residuals to zero as it has parameters?
    pub fn interpolates(self) -> bool {
        match self {
            Self::Lad(_) => true,
            Self::Ml | Self::Reml | Self::LeastSquares | Self::YuleWalker | Self::Distance(..) => {
                false
            }
        }
    }

    /// Does it take gross residuals for wrong values?
    pub fn is_bounded(self) -> bool {
        match self {
            Self::Distance(options, _) => options.bound.is_finite(),
            Self::Ml | Self::Reml | Self::LeastSquares | Self::YuleWalker | Self::Lad(_) => false,
        }
    }

    /// About how many copies of the field a fit holds at once.
    pub fn copies(self, lags: usize) -> usize {
        match self {
            Self::Ml | Self::Reml | Self::LeastSquares | Self::YuleWalker => 4,
            Self::Distance(..) | Self::Lad(_) => 16 + 4 * lags,
        }
    }
}
