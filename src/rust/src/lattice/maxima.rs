//! The one search from many starts: the maxima that it has found, the best, and its rival.

use crate::error::Result;
use crate::numeric::bounded_newton::Summit;
use crate::numeric::dense::Vector;
use crate::parallel;

/// Log-likelihoods this close are equal but for the searches' own tolerance.
pub const SAME_HEIGHT: f64 = 1e-7;
/// A climb that comes this close to a known maximum, in every parameter, would end there.
const SAME_PLACE: f64 = 0.1;
/// Climbs run this many at a time, whatever the threads, so that later ones can stop early.
const AT_A_TIME: usize = 2;
/// Maxima whose heights are this close lie on one ridge, or differ by a sign that the layout cannot
/// tell. It is ten times what rounding may hide from a climb.
const TIED: f64 = 1e-3;

/// Another maximum of the likelihood.
pub struct Rival {
    pub theta: Vec<f64>,
    /// How far its log-likelihood is below the highest.
    pub fall: f64,
}

#[derive(Default)]
pub struct Maxima {
    found: Vec<Summit>,
}

impl Maxima {
    /// `climb` is also given the maxima so far. `cost` counts the arithmetic steps in one climb.
    pub fn climb_from(
        &mut self,
        starts: Vec<Vector>,
        cost: usize,
        climb: impl Fn(&Vector, &Self) -> Result<Option<Summit>> + Sync,
    ) -> Result<()> {
        for batch in starts.chunks(AT_A_TIME) {
            let found = parallel::map(batch, cost, |start| climb(start, self))?;
            self.found.extend(found.into_iter().flatten());
        }
        Ok(())
    }

    pub fn all(&self) -> &[Summit] {
        &self.found
    }

    pub fn is_known(&self, at: &Vector) -> bool {
        self.found.iter().any(|top| top.converged && (&top.at - at).amax() < SAME_PLACE)
    }

    /// Of equal maxima it takes the first. A scan lists positive correlations first, so they win
    /// where the layout cannot tell the sign.
    pub fn best(&self) -> Option<&Summit> {
        let higher = |best: &Summit, next: &Summit| next.value > best.value + SAME_HEIGHT;
        self.found.iter().reduce(|best, next| if higher(best, next) { next } else { best })
    }

    /// The highest maximum that is lower than the best, with a valley between them. `theta` is
    /// `None` for one that does not count.
    pub fn rival(
        &self,
        theta: impl Fn(&Summit) -> Option<Vec<f64>>,
        height: impl Fn(&Vector) -> Result<f64>,
    ) -> Result<Option<Rival>> {
        let Some(best) = self.best() else { return Ok(None) };
        let is_lower = |top: &&Summit| top.converged && top.value < best.value - TIED;
        let mut others = Vec::from_iter(self.found.iter().filter(is_lower));
        others.sort_by(|a, b| b.value.total_cmp(&a.value));
        for other in others {
            let Some(theta) = theta(other) else { continue };
            // The valley lies nearer to the lower maximum.
            for share in [0.5, 0.25, 0.1] {
                if height(&other.at.lerp(&best.at, share))? < other.value - TIED {
                    return Ok(Some(Rival { theta, fall: best.value - other.value }));
                }
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::Matrix;

    /// The best place and the rival, if every climb ended where it began.
    fn outcome(height: fn(f64) -> f64, ends: &[f64]) -> (f64, Option<(f64, f64)>) {
        let mut maxima = Maxima::default();
        let starts = ends.iter().map(|&x| Vector::repeat(1, x)).collect();
        let stay = |at: &Vector, _: &Maxima| {
            let curvature = Matrix::zeros(1, 1);
            Ok(Some(Summit { at: at.clone(), value: height(at[0]), curvature, converged: true }))
        };
        maxima.climb_from(starts, 1, stay).unwrap();
        let rival = maxima.rival(|top| Some(vec![top.at[0]]), |at| Ok(height(at[0]))).unwrap();
        (maxima.best().unwrap().at[0], rival.map(|rival| (rival.theta[0], rival.fall)))
    }

    #[test]
    fn the_rival_is_the_highest_maximum_beyond_a_valley() {
        let waves = |x: f64| (std::f64::consts::TAU * x).cos() - x / 2.0;
        assert_eq!(outcome(waves, &[2.0, 0.0, 0.0, 1.0]), (0.0, Some((1.0, 0.5))));
    }

    #[test]
    fn a_mirror_image_a_ridge_and_a_shoulder_are_not_rivals() {
        assert_eq!(outcome(|x| -(x * x - 1.0).powi(2), &[1.0, -1.0]), (1.0, None));
        assert_eq!(outcome(|_| 0.0, &[1.0, 3.0]), (1.0, None));
        assert_eq!(outcome(|x| x.powi(3).min(1.0), &[0.0, 1.0]), (1.0, None));
    }
}
