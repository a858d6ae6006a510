//! Factorising I - rho W: by Cholesky when W is similar to a symmetric matrix, else by LU.

use crate::error::Result;
use crate::numeric::sparse::{Cholesky, CholeskyFactor, Lu, LuFactor, Pattern};
use crate::numeric::weights::Weights;

pub struct Operator {
    solver: Solver,
    /// In the order of the pattern; zero on the diagonal.
    weights: Vec<f64>,
    diagonal: Vec<usize>,
}

enum Solver {
    /// diag(roots) W diag(1 / roots) is symmetric.
    Symmetric { cholesky: Box<Cholesky>, roots: Vec<f64> },
    /// Of the transpose, whose columns are W's rows and so have the dominant diagonal.
    General(Lu),
}

pub enum Factor<'a> {
    Symmetric { factor: CholeskyFactor<'a>, roots: &'a [f64] },
    General(LuFactor<'a>),
}

impl Operator {
    pub fn new(w: &Weights) -> Result<Self> {
        let roots = symmetrising_roots(w);
        let column = |site: usize| {
            let before = w.row(site).filter(move |e| e.0 < site);
            let after = w.row(site).filter(move |e| e.0 > site);
            let is_general = roots.is_none();
            before.chain([(site, 0.0)]).chain(after.filter(move |_| is_general))
        };
        let sites = 0..w.sites();
        let pattern = Pattern::from_columns(
            sites.clone().map(|site| column(site).map(|entry| entry.0 as u32)),
        );
        let diagonal = sites.clone().map(|site| pattern.position(site, site)).collect();
        let scaled = |i: usize, (j, value): (usize, f64)| {
            roots.as_ref().map_or(value, |r| value * r[i] / r[j])
        };
        let weights =
            sites.flat_map(|site| column(site).map(move |entry| scaled(site, entry))).collect();
        let solver = match roots {
            Some(roots) => {
                Solver::Symmetric { cholesky: Box::new(Cholesky::analyse(pattern)?), roots }
            }
            None => Solver::General(Lu::analyse(pattern)?),
        };
        Ok(Self { solver, weights, diagonal })
    }

    /// Is W itself symmetric?
    pub fn is_symmetric(&self) -> bool {
        match &self.solver {
            Solver::Symmetric { roots, .. } => roots.iter().all(|&root| root == 1.0),
            Solver::General(_) => false,
        }
    }

    /// Arithmetic steps in one solve.
    pub fn solve_cost(&self) -> usize {
        match &self.solver {
            Solver::Symmetric { cholesky, .. } => 4 * cholesky.fill(),
            Solver::General(lu) => 2 * lu.fill(),
        }
    }

    /// `None` when rho is found to be out of range.
    pub fn factor(&self, rho: f64) -> Result<Option<Factor<'_>>> {
        let mut entries: Vec<f64> = self.weights.iter().map(|weight| -rho * weight).collect();
        self.diagonal.iter().for_each(|&position| entries[position] = 1.0);
        Ok(match &self.solver {
            Solver::Symmetric { cholesky, roots } => {
                cholesky.factor(&entries)?.map(|factor| Factor::Symmetric { factor, roots })
            }
            Solver::General(lu) => lu.factor(&entries)?.map(Factor::General),
        })
    }
}

impl Factor<'_> {
    pub fn log_det(&self) -> f64 {
        match self {
            Self::Symmetric { factor, .. } => factor.log_det(),
            Self::General(factor) => factor.log_det(),
        }
    }

    /// Multiplies each column by the inverse of I - rho W.
    pub fn solve(&self, columns: &mut [f64]) {
        self.solve_either(columns, false);
    }

    pub fn solve_transposed(&self, columns: &mut [f64]) {
        self.solve_either(columns, true);
    }

    fn solve_either(&self, columns: &mut [f64], transposed: bool) {
        match self {
            Self::General(factor) => factor.solve(columns, !transposed),
            Self::Symmetric { factor, roots } => {
                let rescale = |columns: &mut [f64], divide: bool| {
                    let pairs = columns.iter_mut().zip(roots.iter().cycle());
                    pairs.for_each(|(value, root)| {
                        *value = if divide { *value / root } else { *value * root }
                    });
                };
                rescale(columns, transposed);
                factor.solve(columns);
                rescale(columns, !transposed);
            }
        }
    }
}

/// Spreads d, with d_i w_ij = d_j w_ji, along the links, and checks it on those that close a loop.
fn symmetrising_roots(w: &Weights) -> Option<Vec<f64>> {
    let mut d = vec![0.0; w.sites()];
    let mut waiting = std::collections::VecDeque::new();
    for seed in 0..w.sites() {
        if d[seed] == 0.0 {
            d[seed] = 1.0;
            waiting.push_back(seed);
        }
        while let Some(i) = waiting.pop_front() {
            for (j, value) in w.row(i) {
                let implied = d[i] * (value / w.weight(j, i));
                if !(1e-100..1e100).contains(&implied)
                    || (d[j] > 0.0 && (implied / d[j] - 1.0).abs() > 1e-11)
                {
                    return None;
                }
                if d[j] == 0.0 {
                    d[j] = implied;
                    waiting.push_back(j);
                }
            }
        }
    }
    Some(d.into_iter().map(f64::sqrt).collect())
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::numeric::dense::Matrix;

    /// A symmetric ring, a row-standardised path, and a ring with no symmetric twin.
    pub fn examples(sites: usize) -> [Weights; 3] {
        let share = move |i: usize| if i == 0 || i == sites - 1 { 1.0 } else { 0.5 };
        let path = Weights::from_columns(sites, |j| {
            [j.wrapping_sub(1), j + 1]
                .into_iter()
                .filter(move |&i| i < sites)
                .map(move |i| (i, share(i)))
        });
        [Weights::ring(sites, 0.5, 0.5), path, Weights::ring(sites, 0.8, 0.2)]
    }

    pub fn dense(w: &Weights) -> Matrix {
        Matrix::from_fn(w.sites(), w.sites(), |i, j| w.weight(i, j))
    }

    #[test]
    fn determinants_and_solves_match_the_dense_ones() {
        for (w, is_similar) in examples(9).iter().zip([true, true, false]) {
            let operator = Operator::new(w).unwrap();
            let a = Matrix::identity(9, 9) - 0.7 * dense(w);
            assert_eq!(matches!(operator.solver, Solver::Symmetric { .. }), is_similar);
            let factor = operator.factor(0.7).unwrap().unwrap();
            assert!((factor.log_det() - a.determinant().ln()).abs() < 1e-13);
            let mut plain = a.clone();
            let mut transposed = a.transpose();
            factor.solve(plain.as_mut_slice());
            factor.solve_transposed(transposed.as_mut_slice());
            assert!(
                (plain - Matrix::identity(9, 9)).amax()
                    + (transposed - Matrix::identity(9, 9)).amax()
                    < 1e-13
            );
        }
    }
}
