//! Which estimator fits which model.

use super::estimate::{Estimate, Request};
use super::estimators::{exact, lad, least_squares, minimum_distance, plain_mean, yule_walker};
use super::layout::Layout;
use super::orientation::upright;
use super::types::{Border, Detail, MeanRule, Method};
use crate::error::Result;

pub fn estimate(
    method: Method,
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
) -> Result<Estimate> {
    match (method, layout.border) {
        (Method::Ml | Method::Reml, Border::Stationary) => {
            exact::estimate(layout, y, request, method.divisor())
        }
        (Method::Ml | Method::Reml, Border::Zero | Border::Condition)
        | (Method::LeastSquares, _) => {
            least_squares::estimate(layout, y, request, method.divisor())
        }
        (Method::YuleWalker, _) => yule_walker::estimate(layout, y, request),
        (Method::Distance(options, rule), _) => {
            robust(layout, y, request, rule, |layout, y, request| {
                minimum_distance::estimate(layout, y, request, options)
            })
        }
        (Method::Lad(rule), _) => robust(layout, y, request, rule, lad::estimate),
    }
}

fn robust(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    rule: MeanRule,
    fit: impl Fn(&Layout, &[f64], &mut Request) -> Result<Estimate>,
) -> Result<Estimate> {
    upright(layout, y, request, |layout, y, request| match rule {
        MeanRule::Held if layout.terms() > 0 => plain_mean::hold(layout, y, request, &fit),
        MeanRule::Held | MeanRule::Iterated => fit(layout, y, request),
    })
}

/// On the layout's complete cells.
pub fn fit(
    method: Method,
    layout: &Layout,
    y: &[f64],
    detail: Detail,
    buffer: &mut Vec<f64>,
) -> Result<Estimate> {
    estimate(method, layout, y, &mut Request { resampled: None, detail, buffer })
}
