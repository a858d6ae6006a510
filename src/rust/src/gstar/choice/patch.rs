//! A part of a large panel to compare models on: some clusters of neighbouring sites.

use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::weights::Weights;

/// More cells than these would not rank the models any better.
const CELLS: usize = 200_000;
const FEWEST_SITES: usize = 50;
const SITES_PER_CLUSTER: usize = 25;

pub struct Patch {
    pub z: Matrix,
    pub xreg: Vec<Matrix>,
    pub weights: Vec<Weights>,
}

impl Patch {
    /// `None` when the whole panel is small enough.
    pub fn new(z: View, xreg: &[View], weights: &[Weights]) -> Option<Self> {
        let wanted = (CELLS / z.rows).max(FEWEST_SITES);
        if z.cols <= wanted {
            return None;
        }
        let sites = clusters(z.cols, wanted, weights);
        let part = |values: &View| match values.cols {
            1 => values.to_matrix(),
            _ => dense::stack(values.rows, sites.iter().map(|&site| values.column(site))),
        };
        Some(Self {
            z: part(&z),
            xreg: xreg.iter().map(part).collect(),
            weights: weights.iter().map(|weights| among(weights, &sites)).collect(),
        })
    }
}

/// In increasing order. Each cluster starts in its own stretch of the sites, and grows outwards
/// along the heaviest links. If those run out, it takes the next site of its stretch.
fn clusters(sites: usize, wanted: usize, weights: &[Weights]) -> Vec<usize> {
    let count = wanted / SITES_PER_CLUSTER;
    let mut is_taken = vec![false; sites];
    for cluster in 0..count {
        let mut queue = std::collections::VecDeque::new();
        let mut stretch = cluster * sites / count..(cluster + 1) * sites / count;
        let mut size = 0;
        while size < SITES_PER_CLUSTER {
            let Some(site) = queue.pop_front().or_else(|| stretch.next()) else { break };
            if std::mem::replace(&mut is_taken[site], true) {
                continue;
            }
            size += 1;
            let mut links = Vec::from_iter(weights.iter().flat_map(|weights| weights.row(site)));
            links.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            queue.extend(links.iter().map(|link| link.0));
        }
    }
    (0..sites).filter(|&site| is_taken[site]).collect()
}

/// The weight of a neighbour that is left out is shared among the others, as that of a missing one is.
fn among(weights: &Weights, sites: &[usize]) -> Weights {
    let row = |place: usize| {
        let all = weights.row(sites[place]);
        let kept = all.clone().filter_map(|(site, w)| Some((sites.binary_search(&site).ok()?, w)));
        let gain = all.map(|link| link.1.abs()).sum::<f64>()
            / kept.clone().map(|link| link.1.abs()).sum::<f64>();
        kept.map(move |(other, w)| (other, gain * w))
    };
    Weights::from_columns(sites.len(), row).transpose()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_of_a_ring_is_arcs_whose_rows_keep_their_sums() {
        let ring = [Weights::ring(1000, 0.75, 0.25)];
        let sites = clusters(1000, 50, &ring);
        let weights = among(&ring[0], &sites);
        assert_eq!((sites.len(), weights.links()), (50, 2 * 2 * 24));
        assert!(weights.lag(&[1.0; 50]).iter().all(|sum| (sum - 1.0).abs() < 1e-12));
        assert_eq!(weights.weight(1, 2), ring[0].weight(1, 2));
    }
}
