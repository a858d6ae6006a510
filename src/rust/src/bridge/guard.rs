//! Calls into R that may end in a long jump: allocations, and the look for an interrupt.

use crate::error::{Error, Result};
use extendr_ffi::{R_NilValue, SEXP};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

#[allow(improper_ctypes, reason = "SEXP is an opaque pointer")]
extern "C" {
    fn R_CheckUserInterrupt();
    /// In `entrypoint.c`.
    fn spacelag_guard(
        body: extern "C" fn(*mut c_void) -> SEXP,
        data: *mut c_void,
        token: SEXP,
    ) -> c_int;
}

#[derive(Clone, Copy)]
struct Call {
    /// Where R keeps a jump that was stopped.
    token: SEXP,
    /// The token holds an interrupt or a time limit, which R must get back.
    is_interrupted: bool,
}

thread_local! {
    static CALL: Cell<Call> =
        const { Cell::new(Call { token: null_mut(), is_interrupted: false }) };
}

/// Runs one call from R. A handler of an interrupt may start another one inside it.
pub fn with_token<T>(token: SEXP, work: impl FnOnce() -> T) -> T {
    let outer = CALL.replace(Call { token, is_interrupted: false });
    let result = work();
    CALL.set(outer);
    result
}

/// `None` when R jumped out of `body`. Being `Copy`, the closure has nothing to drop, and it must
/// make nothing that has.
fn guarded<T: Copy, F: FnOnce() -> T + Copy>(body: F) -> Option<T> {
    extern "C" fn run<T, F: FnOnce() -> T + Copy>(data: *mut c_void) -> SEXP {
        // SAFETY: `data` is the pair below, which outlives this call.
        let (body, result) = unsafe { &mut *data.cast::<(F, Option<T>)>() };
        *result = Some(body());
        // SAFETY: R sets this constant before it loads any package.
        unsafe { R_NilValue }
    }
    let call = CALL.get();
    if call.is_interrupted {
        return None;
    }
    let mut pair: (F, Option<T>) = (body, None);
    // SAFETY: only R's thread has a token, and `run` reads the pair as the type that it is.
    unsafe { spacelag_guard(run::<T, F>, (&raw mut pair).cast(), call.token) };
    pair.1
}

/// Runs `body`, which asks R for about `bytes` of memory. R's own error is dropped for ours.
pub fn allocating<T: Copy>(bytes: usize, body: impl FnOnce() -> T + Copy) -> Result<T> {
    guarded(body).ok_or(Error::OutOfMemory { bytes })
}

/// Has the user pressed Ctrl-C, or has the time that `setTimeLimit` allows run out?
pub fn wants_to_stop() -> bool {
    // SAFETY: the guard catches the jump by which R says yes.
    let is_interrupted = guarded(|| unsafe { R_CheckUserInterrupt() }).is_none();
    CALL.set(Call { is_interrupted, ..CALL.get() });
    is_interrupted
}
