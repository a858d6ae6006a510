//! Calls into R that may end in a long jump: allocations, and the look for an interrupt.

use crate::error::{Error, Result};
use extendr_api::{single_threaded, SEXP};
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null_mut;

#[allow(improper_ctypes, reason = "SEXP is an opaque pointer")]
extern "C" {
    fn R_CheckUserInterrupt();
    /// In `entrypoint.c`.
    fn spacelag_guard(
        body: extern "C" fn(*mut c_void),
        data: *mut c_void,
        token: SEXP,
        is_interruptible: bool,
    );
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

/// Runs one call from R, which must not panic, and gives `None` if it was interrupted. A handler of
/// an interrupt may start another call inside it.
pub fn with_token<T>(token: SEXP, work: impl FnOnce() -> T) -> Option<T> {
    let outer = CALL.replace(Call { token, is_interrupted: false });
    // extendr's functions do not take its thread lock when it is held. So no jump skips its release.
    let result = single_threaded(work);
    (!CALL.replace(outer).is_interrupted).then_some(result)
}

/// `None` when R jumped out of `body`. Being `Copy`, the closure has nothing to drop, and it must
/// make nothing that has before its last call into R.
fn guarded<T, F: FnOnce() -> T + Copy>(is_interruptible: bool, body: F) -> Option<T> {
    extern "C" fn run<T, F: FnOnce() -> T + Copy>(data: *mut c_void) {
        // SAFETY: `data` is the pair below, which outlives this call.
        let (body, result) = unsafe { &mut *data.cast::<(F, Option<T>)>() };
        *result = Some(body());
    }
    let call = CALL.get();
    if call.is_interrupted {
        return None;
    }
    let mut pair: (F, Option<T>) = (body, None);
    // SAFETY: only R's thread has a token, and `run` reads the pair as the type that it is.
    unsafe { spacelag_guard(run::<T, F>, (&raw mut pair).cast(), call.token, is_interruptible) };
    pair.1
}

/// Runs `body`, which asks R for about `bytes` of memory. R's own error is dropped for ours.
pub fn allocating<T>(bytes: usize, body: impl FnOnce() -> T + Copy) -> Result<T> {
    guarded(false, body).ok_or(Error::OutOfMemory { bytes })
}

/// Has the user pressed Ctrl-C, or has the time that `setTimeLimit` allows run out?
pub fn wants_to_stop() -> bool {
    // SAFETY: the guard catches the jump by which R says yes.
    let is_interrupted = guarded(true, || unsafe { R_CheckUserInterrupt() }).is_none();
    CALL.set(Call { is_interrupted, ..CALL.get() });
    is_interrupted
}
