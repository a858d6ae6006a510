//! The only code that knows R: read a request, call, reply.
//!
//! R calls one function, with the name of a routine and a named list. Failures go back as data,
//! for R to raise. Values are read and built with extendr-api. The entry point is not its
//! `#[extendr]`, which lets R jump over Rust's frames and uses an error's text as a printf format.

mod gstar;
mod gstar_choice;
mod gstar_direct;
mod guard;
mod lattice;
mod lattice_mixed;
mod numeric;
mod owned;
mod regression;
mod reply;
mod request;
mod resample;
mod table;
mod value;

use crate::error::{Error, Result};
use crate::parallel;
use extendr_api::{ToVectorValue, SEXP};
use reply::Reply;
use request::FromR;
use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::null_mut;
use std::sync::Once;
use value::Value;

fn dispatch(routine: &str, request: Value) -> Result<Reply> {
    fn serve<'a, R: FromR<'a>>(routine: fn(R) -> Result<Reply>, list: Value<'a>) -> Result<Reply> {
        routine(R::from_r(list)?)
    }
    match routine {
        "gstar_autocovariances" => serve(gstar::autocovariances, request),
        "gstar_backtest" => serve(gstar::backtest, request),
        "gstar_bootstrap" => serve(gstar::bootstrap, request),
        "gstar_bound" => serve(gstar::bound, request),
        "gstar_choose" => serve(gstar_choice::choose, request),
        "gstar_covariance" => serve(gstar::covariance, request),
        "gstar_direct" => serve(gstar_direct::forecast, request),
        "gstar_direct_sites" => serve(gstar_direct::sites, request),
        "gstar_fit" => serve(gstar::fit, request),
        "gstar_forecast" => serve(gstar::forecast, request),
        "gstar_homogeneity" => serve(gstar::homogeneity, request),
        "gstar_is_stationary" => serve(gstar::is_stationary, request),
        "gstar_log_jacobian" => serve(gstar::log_jacobian, request),
        "gstar_one_step" => serve(gstar::one_step, request),
        "gstar_power" => serve(gstar::power, request),
        "gstar_radius" => serve(gstar::radius, request),
        "gstar_rebuild" => serve(gstar::rebuild, request),
        "gstar_simulate" => serve(gstar::simulate, request),
        "gstar_study" => serve(gstar::study, request),
        "qar_bootstrap" => serve(lattice::bootstrap, request),
        "qar_dg" => serve(lattice::doubly_geometric, request),
        "qar_distance" => serve(lattice::distance, request),
        "qar_distances" => serve(lattice::distances, request),
        "qar_fill" => serve(lattice::fill, request),
        "qar_fit" => serve(lattice::fit, request),
        "qar_mixed_adjustment" => serve(lattice_mixed::adjustment, request),
        "qar_mixed_bootstrap" => serve(lattice_mixed::bootstrap, request),
        "qar_mixed_contrasts" => serve(lattice_mixed::contrasts, request),
        "qar_mixed_errors" => serve(lattice_mixed::errors, request),
        "qar_mixed_fit" => serve(lattice_mixed::fit, request),
        "qar_mixed_outliers" => serve(lattice_mixed::outliers, request),
        "qar_mixed_overlap" => serve(lattice_mixed::overlap, request),
        "qar_mixed_rebuild" => serve(lattice_mixed::rebuild, request),
        "qar_mixed_references" => serve(lattice_mixed::references, request),
        "qar_mixed_studentised" => serve(lattice_mixed::studentised, request),
        "qar_rebuild" => serve(lattice::rebuild, request),
        "qar_simulate" => serve(lattice::simulate, request),
        "qar_study" => serve(lattice::study, request),
        "qar_symmetry" => serve(lattice::symmetry, request),
        "regression_bootstrap" => serve(regression::bootstrap, request),
        "regression_condition" => serve(regression::condition, request),
        "regression_fit" => serve(regression::fit, request),
        "regression_multipliers" => serve(regression::multipliers, request),
        "regression_profile" => serve(regression::profile, request),
        "regression_range" => serve(regression::range, request),
        "regression_scores" => serve(regression::scores, request),
        "regression_simulate" => serve(regression::simulate, request),
        "regression_study" => serve(regression::study, request),
        "table_is_text" => serve(table::is_text, request),
        "table_numbers" => serve(table::numbers, request),
        "table_placeholders" => serve(table::placeholders, request),
        "table_split" => serve(table::split, request),
        "table_times" => serve(table::times, request),
        "compress" => serve(numeric::compress, request),
        "contacts" => serve(numeric::contacts, request),
        "ensure_memory" => serve(numeric::ensure_memory, request),
        "largest_magnitude" => serve(numeric::largest_magnitude, request),
        "nearest_neighbours" => serve(numeric::nearest_neighbours, request),
        "neighbours_within" => serve(numeric::neighbours_within, request),
        _ => Err(Error::Internal(format!("there is no routine `{routine}`"))),
    }
}

fn answer(routine: Value, request: Value, threads: Value) -> Result<SEXP> {
    parallel::begin(usize::from_r(threads)?, guard::wants_to_stop);
    Ok(dispatch(&routine.strings()?.concat(), request)?.into_r()?.sexp())
}

fn describe_panic(panic: Box<dyn Any + Send>) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied());
    Error::Internal(text.unwrap_or("unknown cause").into())
}

/// A bare `CHARSXP`, which no reply can be. It needs no room in extendr's table.
fn failure(error: Error) -> Result<SEXP> {
    let text = error.to_string();
    guard::allocating(0, || text.to_sexp())
}

/// Gives the reply or the failure, unprotected. A null pointer asks `entrypoint.c` to go on with
/// the jump in `token`: an interrupt, or no memory even for the failure.
///
/// # Safety
/// R must call this, on its own thread and with protected arguments.
#[no_mangle]
unsafe extern "C" fn spacelag_run(
    routine: SEXP,
    request: SEXP,
    threads: SEXP,
    token: SEXP,
) -> SEXP {
    // A panic's text goes back in the failure, so Rust need not print it.
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| panic::set_hook(Box::new(|_| ())));

    let routine = Value::new(routine, "routine");
    let request = Value::new(request, "request");
    let threads = Value::new(threads, "threads");
    let outcome = guard::with_token(token, || {
        panic::catch_unwind(AssertUnwindSafe(|| answer(routine, request, threads)))
            .unwrap_or_else(|panic| Err(describe_panic(panic)))
            .or_else(failure)
    });
    outcome.and_then(Result::ok).unwrap_or(null_mut())
}
