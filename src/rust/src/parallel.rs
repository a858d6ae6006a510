//! The one owner of threads, and of stopping them.
//!
//! Work is cut into items by the caller, never by the thread count, and results come back in
//! item order. That is why no result depends on the number of threads.

use crate::error::{Error, Result};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::Cell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Below this many arithmetic steps, waking the threads costs more than it saves.
const SMALL_JOB: usize = 1 << 20;
const POLL_EVERY: Duration = Duration::from_millis(100);

/// The cost to state for a job that is always worth sharing out.
pub const LARGE_JOB: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Caller {
    threads: usize,
    wants_to_stop: fn() -> bool,
    last_poll: Instant,
}

struct OwnedPool {
    pool: Arc<ThreadPool>,
    process: u32,
}

thread_local! {
    /// Set on the calling thread only, so work nested inside a worker stays serial.
    static CALLER: Cell<Option<Caller>> = const { Cell::new(None) };
}
static STOPPED: AtomicBool = AtomicBool::new(false);
static POOL: Mutex<Option<OwnedPool>> = Mutex::new(None);

/// Starts a call. `wants_to_stop` is only ever run on the present thread.
pub fn begin(threads: usize, wants_to_stop: fn() -> bool) {
    STOPPED.store(false, Ordering::Relaxed);
    CALLER.set(Some(Caller { threads, wants_to_stop, last_poll: Instant::now() }));
}

/// Fails once the user has asked to stop. Cheap enough for once an iteration.
pub fn checkpoint() -> Result<()> {
    if let Some(caller) = CALLER.get().filter(|c| c.last_poll.elapsed() >= POLL_EVERY) {
        CALLER.set(Some(Caller { last_poll: Instant::now(), ..caller }));
        if (caller.wants_to_stop)() {
            STOPPED.store(true, Ordering::Relaxed);
        }
    }
    if STOPPED.load(Ordering::Relaxed) {
        return Err(Error::Interrupted);
    }
    Ok(())
}

/// Applies `task` to each item. `cost` is a rough count of arithmetic steps for all of them.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    cost: usize,
    task: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let items: Vec<I> = items.into_iter().collect();
    let step = |item| checkpoint().and_then(|()| task(item));
    let threads = CALLER.get().map_or(1, |caller| caller.threads);
    let worthwhile = threads > 1 && items.len() > 1 && cost >= SMALL_JOB;
    let Some(pool) = worthwhile.then(|| pool_of(threads)).flatten() else {
        return items.into_iter().map(step).collect();
    };
    let results: Vec<Result<T>> =
        watch(&pool, || items.into_par_iter().with_max_len(1).map(step).collect());
    results.into_iter().collect()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on the pool while this thread listens for the user.
///
/// It waits on a lock made for this call. A channel would park the thread, which on Apple systems
/// leaves it holding a semaphore that is not safe across `fork`.
fn watch<T: Send>(pool: &ThreadPool, work: impl FnOnce() -> T + Send) -> T {
    let outcome = Mutex::new(None);
    let finished = Condvar::new();
    pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            let result = catch_unwind(AssertUnwindSafe(work));
            *lock(&outcome) = Some(result);
            finished.notify_one();
        });
        loop {
            let waited = finished.wait_timeout_while(lock(&outcome), POLL_EVERY, |o| o.is_none());
            let result = waited.unwrap_or_else(PoisonError::into_inner).0.take();
            match result {
                Some(result) => return result.unwrap_or_else(|panic| resume_unwind(panic)),
                // The workers see the flag that this raises, and wind down by themselves.
                None => drop(checkpoint()),
            }
        }
    })
}

/// `None` when the system refuses new threads: the work then runs on the calling one.
fn pool_of(threads: usize) -> Option<Arc<ThreadPool>> {
    let mut slot = lock(&POOL);
    let process = std::process::id();
    if let Some(owned) = slot.take() {
        if owned.process != process {
            // A forked child inherits the pool but not its threads; dropping it could hang.
            std::mem::forget(owned);
        } else if owned.pool.current_num_threads() == threads {
            return Some(slot.insert(owned).pool.clone());
        }
    }
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(threads).build().ok()?);
    Some(slot.insert(OwnedPool { pool, process }).pool.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_the_first_error_come_in_item_order() {
        for threads in 1..4 {
            begin(threads, || false);
            let doubled = map(0..100, LARGE_JOB, |i| Ok(2 * i));
            assert_eq!(doubled, Ok((0..100).map(|i| 2 * i).collect()));
            let failed: Result<Vec<()>> =
                map(5..50, LARGE_JOB, |bytes| Err(Error::OutOfMemory { bytes }));
            assert_eq!(failed, Err(Error::OutOfMemory { bytes: 5 }));
        }
    }
}
