//! Makes new R values with extendr, at moments when it is safe for extendr to protect them.
//!
//! extendr notes the address of each value in a table, and keeps the entry when the value is
//! dropped. It renews a full table while it holds a lock. If R found no memory then, its jump would
//! leave the lock shut and every later call would hang. extendr does not say how full its table is,
//! so the same addresses are counted here. No other code may create or clone an `Robj`.

use super::guard::allocating;
use crate::error::{ensure_memory, Result};
use extendr_api::ownership::{EXTRA_PRESERVATION_SIZE, INITIAL_PRESERVATION_SIZE};
use extendr_api::{GetSexp, Robj, SEXP};
use extendr_ffi::{R_PreserveObject, R_ReleaseObject, Rf_allocVector, SEXPTYPE};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// An entry's share of extendr's hash map and of ours, at their emptiest.
const BYTES_PER_ENTRY: usize = 128;

thread_local! {
    /// How many owners each address in extendr's table has.
    static OWNERS: RefCell<FxHashMap<SEXP, usize>> = RefCell::default();
    static CAPACITY: Cell<usize> = const { Cell::new(0) };
}

/// A new R value, which is safe from the garbage collector for as long as this lives.
pub struct Owned<T = Robj> {
    pub value: T,
    entry: Entry,
}

impl<T: GetSexp + Into<Robj>> Owned<T> {
    /// `make` asks R for about `bytes`, and its result must be the only value that it protects.
    pub fn new(bytes: usize, make: impl FnOnce() -> T + Copy) -> Result<Self> {
        if OWNERS.with_borrow(FxHashMap::len) == CAPACITY.get() {
            renew_table()?;
        }
        allocating(bytes, make).map(Self::count)
    }

    fn count(value: T) -> Self {
        // SAFETY: this only reads the address.
        let address = unsafe { value.get() };
        OWNERS.with_borrow_mut(|owners| *owners.entry(address).or_default() += 1);
        Self { value, entry: Entry(address) }
    }

    pub fn untyped(self) -> Owned {
        Owned { value: self.value.into(), entry: self.entry }
    }

    pub fn sexp(&self) -> SEXP {
        self.entry.0
    }
}

struct Entry(SEXP);

impl Drop for Entry {
    fn drop(&mut self) {
        OWNERS.with_borrow_mut(|owners| *owners.entry(self.0).or_default() -= 1);
    }
}

/// Tries the allocations while no lock is held, and then has extendr make them.
fn renew_table() -> Result<()> {
    let capacity = match CAPACITY.get() {
        0 => INITIAL_PRESERVATION_SIZE,
        full => 2 * full + EXTRA_PRESERVATION_SIZE,
    };
    // Twice the table, so that how R sizes its heap cannot matter.
    let bytes = 2 * capacity * size_of::<SEXP>();
    // SAFETY: it runs under the guard, and the vector is never read.
    allocating(bytes, || unsafe {
        let trial = Rf_allocVector(SEXPTYPE::RAWSXP, bytes as isize);
        R_PreserveObject(trial);
        R_ReleaseObject(trial);
    })?;
    ensure_memory(BYTES_PER_ENTRY * capacity)?;
    let null = allocating(bytes, Robj::default)?;
    OWNERS.with_borrow_mut(|owners| {
        owners.retain(|_, count| *count > 0);
        owners.reserve(capacity - owners.len());
    });
    CAPACITY.set(capacity);
    Owned::count(null);
    Ok(())
}
