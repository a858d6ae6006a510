//! The only code that knows R: unpack, call, pack.
//!
//! R calls one function, with the name of a routine and a named list. Failures go back as data,
//! because extendr hands error text to R as a printf format.

mod args;
mod gstar;
mod interrupt;
mod lattice;
mod pack;
mod regression;
mod resample;
mod weights;

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::vector::largest_magnitude;
use crate::parallel;
use args::Arg;
use extendr_api::{extendr, extendr_module, list, Robj};
use std::panic::{catch_unwind, AssertUnwindSafe};

fn dispatch(routine: &str, args: &Arg) -> Result<Robj> {
    match routine.split_once('_') {
        Some(("gstar", job)) => gstar::dispatch(job, args),
        Some(("qar", job)) => lattice::dispatch(job, args),
        Some(("regression", job)) => regression::dispatch(job, args),
        Some(("weights", job)) => weights::dispatch(job, args),
        Some(("ensure", "memory")) => ensure_memory(args.get("bytes")?.count()?).map(Robj::from),
        Some(("largest", "magnitude")) => Ok(largest_magnitude(args.get("x")?.reals()?).into()),
        _ => Err(unknown(routine)),
    }
}

fn unknown(routine: &str) -> Error {
    Error::Internal(format!("there is no routine `{routine}`"))
}

#[extendr]
fn call_core(routine: &str, args: Robj, threads: i32) -> Robj {
    parallel::begin(threads.max(1) as usize, interrupt::is_pending);
    let outcome = catch_unwind(AssertUnwindSafe(|| dispatch(routine, &Arg::new("args", args))))
        .unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            Err(Error::Internal(text.into()))
        });
    match (interrupt::take_condition(), outcome) {
        (Some(condition), _) => list!(condition = condition).into(),
        (None, Ok(value)) => list!(value = value).into(),
        (None, Err(error)) => list!(failure = error.to_string()).into(),
    }
}

extendr_module! {
    mod spacelag;
    fn call_core;
}
