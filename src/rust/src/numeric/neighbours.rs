//! Neighbour search in an R*-tree, on the plane or on the globe.

use super::dense::View;
use crate::error::{Error, Result};
use crate::parallel;
use rstar::primitives::GeomWithData;
use rstar::{PointDistance, RTree};

const EARTH_RADIUS_KM: f64 = 6371.0088;
const SITES_PER_TASK: usize = 256;
/// Distances that differ by less than this fraction are a tie, whatever rounding made of them.
const TIE: f64 = 1e-9;

type Point = [f64; 3];
/// Another site and its distance.
pub type Neighbour = (usize, f64);

/// Longitudes and latitudes become points on the unit sphere, where the straight-line distance
/// ranks sites as the great-circle distance does.
pub struct Index {
    points: Vec<Point>,
    tree: RTree<GeomWithData<Point, usize>>,
    on_globe: bool,
}

impl Index {
    pub fn new(coordinates: View, on_globe: bool) -> Self {
        let place = |(&x, &y): (&f64, &f64)| {
            let lon = x.to_radians();
            let lat = y.to_radians();
            match on_globe {
                true => [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()],
                false => [x, y, 0.0],
            }
        };
        let points: Vec<Point> =
            coordinates.column(0).iter().zip(coordinates.column(1)).map(place).collect();
        let entries =
            points.iter().enumerate().map(|(site, &p)| GeomWithData::new(p, site)).collect();
        Self { tree: RTree::bulk_load(entries), points, on_globe }
    }

    fn distance(&self, squared_chord: f64) -> f64 {
        match self.on_globe {
            true => 2.0 * EARTH_RADIUS_KM * (0.5 * squared_chord.sqrt()).min(1.0).asin(),
            false => squared_chord.sqrt(),
        }
    }

    /// The `k` nearest other sites of each site. A tie goes to the site that comes first.
    pub fn nearest(&self, k: usize) -> Result<Vec<Vec<Neighbour>>> {
        self.each_site(|site| {
            let mut found: Vec<Neighbour> = Vec::with_capacity(k + 4);
            for (entry, squared) in
                self.tree.nearest_neighbor_iter_with_distance_2(&self.points[site])
            {
                if found.len() >= k && squared > found[k - 1].1 * (1.0 + TIE) {
                    break;
                }
                if entry.data != site {
                    found.push((entry.data, squared));
                }
            }
            let clear = found.partition_point(|other| other.1 < found[k - 1].1 * (1.0 - TIE));
            found[clear..].sort_by_key(|other| other.0);
            found[..k].iter().map(|&(other, squared)| (other, self.distance(squared))).collect()
        })
    }

    /// The other sites no further than `cutoff`. Fails, before storing any, past `most` in all.
    pub fn within(&self, cutoff: f64, most: usize) -> Result<Vec<Vec<Neighbour>>> {
        let angle = (0.5 * cutoff / EARTH_RADIUS_KM).min(std::f64::consts::FRAC_PI_2);
        let chord = if self.on_globe { 2.0 * angle.sin() } else { cutoff };
        let near = |site: usize| {
            let found =
                self.tree.locate_within_distance(self.points[site], chord * chord * (1.0 + TIE));
            found.filter(move |entry| entry.data != site)
        };
        let mut links = 0;
        for site in 0..self.points.len() {
            parallel::checkpoint()?;
            links += near(site).count();
            if links > most {
                return Err(Error::Degenerate(
                    "This `cutoff` links more pairs of sites than the limit allows. Lower it, or \
                     use weights_knn().",
                ));
            }
        }
        crate::error::ensure_memory(64 * links)?;
        self.each_site(|site| {
            let distance = |point: &Point| self.distance(point.distance_2(&self.points[site]));
            near(site).map(|entry| (entry.data, distance(entry.geom()))).collect()
        })
    }

    /// Each site's neighbours come in the order of their numbers.
    fn each_site(
        &self,
        search: impl Fn(usize) -> Vec<Neighbour> + Sync,
    ) -> Result<Vec<Vec<Neighbour>>> {
        let sites = self.points.len();
        let found = parallel::map((0..sites).step_by(SITES_PER_TASK), 1000 * sites, |first| {
            let mut found = Vec::from_iter((first..sites.min(first + SITES_PER_TASK)).map(&search));
            found.iter_mut().for_each(|others| others.sort_unstable_by_key(|other| other.0));
            Ok(found)
        })?;
        Ok(found.into_iter().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_go_to_the_first_site_and_a_twin_is_not_the_site_itself() {
        let index = Index::new(View::new(&[0.0, 1.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0], 4, 2), false);
        assert_eq!(index.nearest(1).unwrap(), [[(1, 1.0)], [(3, 0.0)], [(0, 1.0)], [(1, 0.0)]]);
    }

    #[test]
    fn the_globe_has_no_seam() {
        let index = Index::new(View::new(&[179.5, -179.5, 170.0, 0.0, 0.0, 0.0], 3, 2), true);
        let found = &index.within(200.0, 10).unwrap()[0];
        assert_eq!((found.len(), found[0].0), (1, 1));
        assert!((found[0].1 - EARTH_RADIUS_KM.to_radians()).abs() < 1e-6);
    }
}
