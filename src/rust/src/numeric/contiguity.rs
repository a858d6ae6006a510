//! Which polygons touch, judged from their outlines alone, so that invalid ones do no harm.

use super::dense::View;
use crate::error::{ensure_memory, Result};
use crate::parallel;
use rstar::primitives::{GeomWithData, Line};
use rstar::{PointDistance, RTree, RTreeObject, AABB};
use std::collections::BTreeMap;

type Point = [f64; 2];
/// A stretch of an outline, with the number of its polygon.
type Edge = GeomWithData<Line<Point>, usize>;

/// Two points of contact are one corner unless they are this many tolerances apart.
const DISTINCT: f64 = 4.0;

#[derive(Debug, PartialEq)]
pub struct Contact {
    /// The lower number comes first.
    pub polygons: (usize, usize),
    /// They meet at more than one point.
    pub is_extended: bool,
}

/// `edges` has the columns x0, y0, x1 and y1, and `owners` each edge's polygon. Outlines meet where
/// they come within `snap` of each other.
pub fn contacts(edges: View, owners: &[usize], snap: f64) -> Result<Vec<Contact>> {
    ensure_memory(160 * owners.len())?;
    let point = |edge: usize, col: usize| [edges.column(col)[edge], edges.column(col + 1)[edge]];
    let edge = |(number, &owner)| Edge::new(Line::new(point(number, 0), point(number, 2)), owner);
    let tree = RTree::bulk_load(owners.iter().enumerate().map(edge).collect());
    let mut found: BTreeMap<(usize, usize), AABB<Point>> = BTreeMap::new();
    for edge in &tree {
        parallel::checkpoint()?;
        let bounds = edge.envelope();
        let reach =
            AABB::from_corners(bounds.lower().map(|x| x - snap), bounds.upper().map(|x| x + snap));
        let others = tree.locate_in_envelope_intersecting(&reach);
        for other in others.filter(|other| other.data > edge.data) {
            for point in meeting_points(edge.geom(), other.geom(), snap) {
                let span = found.entry((edge.data, other.data)).or_insert(AABB::from_point(point));
                *span = AABB::from_points(&[span.lower(), span.upper(), point]);
            }
        }
    }
    let contact = |(polygons, span): (_, AABB<Point>)| {
        let length = span.lower().distance_2(&span.upper()).sqrt();
        Contact { polygons, is_extended: length > DISTINCT * snap }
    };
    Ok(found.into_iter().map(contact).collect())
}

/// The ends of either edge that lie on the other, or else the point where they cross.
fn meeting_points(a: &Line<Point>, b: &Line<Point>, snap: f64) -> Vec<Point> {
    let ends = [(a.from, b), (a.to, b), (b.from, a), (b.to, a)];
    let lies_on = |(end, line): &(Point, &Line<Point>)| {
        line.distance_2(end).min(line.from.distance_2(end)) <= snap * snap
    };
    let touching = Vec::from_iter(ends.into_iter().filter(lies_on).map(|pair| pair.0));
    if touching.is_empty() {
        return Vec::from_iter(crossing(a, b));
    }
    touching
}

fn crossing(a: &Line<Point>, b: &Line<Point>) -> Option<Point> {
    // Twice the signed area between a line and a point says on which side the point lies.
    let side = |line: &Line<Point>, [x, y]: Point| {
        let [x0, y0] = line.from;
        (line.to[0] - x0) * (y - y0) - (line.to[1] - y0) * (x - x0)
    };
    let [start, end] = [a.from, a.to].map(|point| side(b, point));
    let crosses = start * end < 0.0 && side(a, b.from) * side(a, b.to) < 0.0;
    let share = start / (start - end);
    crosses.then(|| [0, 1].map(|axis| a.from[axis] + share * (a.to[axis] - a.from[axis])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::stack;

    #[test]
    fn bricks_share_an_edge_and_a_rounded_corner_stays_a_corner() {
        let squares = [[0.0, 0.0], [0.5, 1.0], [1.0 - 1e-12, -1.0 + 1e-12], [5.0, 5.0]];
        let sides = squares.iter().flat_map(|&[x, y]| {
            let corners = [[x, y], [x + 1.0, y], [x + 1.0, y + 1.0], [x, y + 1.0]];
            (0..4).map(move |side| [corners[side], corners[(side + 1) % 4]].concat())
        });
        let edges = stack(4, sides).transpose();
        let owners = Vec::from_iter((0..16).map(|edge| edge / 4));
        let expected = [((0, 1), true), ((0, 2), false)];
        let expected = expected.map(|(polygons, is_extended)| Contact { polygons, is_extended });
        assert_eq!(contacts((&edges).into(), &owners, 1e-9).unwrap(), expected);
    }
}
