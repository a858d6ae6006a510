//! Asks R whether the user pressed Ctrl-C, without letting R jump out of Rust.

use extendr_api::{GetSexp, Rinternals, Robj, SEXP};
use std::cell::RefCell;
use std::ffi::c_void;
use std::ptr::null_mut;

#[allow(improper_ctypes, reason = "SEXP is an opaque pointer")]
extern "C" {
    static R_NilValue: SEXP;
    fn R_CheckUserInterrupt();
    fn R_tryCatch(
        body: extern "C" fn(*mut c_void) -> SEXP,
        body_data: *mut c_void,
        classes: SEXP,
        handler: extern "C" fn(SEXP, *mut c_void) -> SEXP,
        handler_data: *mut c_void,
        finally: Option<extern "C" fn(*mut c_void)>,
        finally_data: *mut c_void,
    ) -> SEXP;
}

thread_local! {
    static CAUGHT: RefCell<Option<Robj>> = const { RefCell::new(None) };
}

extern "C" fn check(_: *mut c_void) -> SEXP {
    // SAFETY: this frame owns nothing, so R may jump over it to the handler.
    unsafe {
        R_CheckUserInterrupt();
        R_NilValue
    }
}

extern "C" fn hand_back(condition: SEXP, _: *mut c_void) -> SEXP {
    condition
}

/// Errors are caught as well, because that is how `setTimeLimit` stops a computation.
pub fn is_pending() -> bool {
    let classes = Robj::from(["interrupt", "error"]);
    // SAFETY: only the thread that R called runs this, and `classes` outlives the call.
    let condition = unsafe {
        let none = null_mut();
        Robj::from_sexp(R_tryCatch(check, none, classes.get(), hand_back, none, None, none))
    };
    let pending = !condition.is_null();
    if pending {
        CAUGHT.set(Some(condition));
    }
    pending
}

/// The condition that stopped the call, for R to signal again.
pub fn take_condition() -> Option<Robj> {
    CAUGHT.take()
}
