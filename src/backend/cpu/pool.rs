//! Worker threads for loops that last microseconds.
//!
//! A step makes thousands of parallel loops in a row. Workers therefore spin briefly before they sleep, and the caller
//! works too and never waits for a worker that has not begun, so a busy machine only loses the speed-up.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

type Task<'a> = &'a (dyn Fn(usize) + Sync);

const SPINS_BEFORE_SLEEP: u32 = 4000;

/// For what another thread is already working on.
pub fn wait_until<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let mut spins = 0;
    loop {
        if let Some(found) = look() {
            return found;
        }
        spins = SPINS_BEFORE_SLEEP.min(spins + 1);
        if spins < SPINS_BEFORE_SLEEP { std::hint::spin_loop() } else { thread::yield_now() }
    }
}

#[derive(Default)]
struct Shared {
    task: AtomicPtr<Task<'static>>,
    /// The indices not yet taken, as `first << 32 | end`.
    unclaimed: AtomicU64,
    unfinished: AtomicUsize,
    sleepers: AtomicUsize,
    closing: AtomicBool,
    has_panicked: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Shared {
    fn has_work(&self) -> bool {
        let range = self.unclaimed.load(SeqCst);
        range >> 32 < range & 0xffff_ffff
    }

    /// Runs one index, if any is left. Taking from opposite ends keeps data in the same core's cache across loops.
    fn work(&self, from_front: bool) -> bool {
        let claim = |range: u64| {
            (range >> 32 < range & 0xffff_ffff).then(|| if from_front { range + (1 << 32) } else { range - 1 })
        };
        let Ok(range) = self.unclaimed.fetch_update(SeqCst, SeqCst, claim) else { return false };
        let index = if from_front { range >> 32 } else { (range & 0xffff_ffff) - 1 };
        // SAFETY: `Pool::run` keeps the task alive until every claimed index, this one included, has finished.
        let task = unsafe { *self.task.load(SeqCst) };
        // Unwinding from here would leave the index unfinished for ever, or free the task while others run it.
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| task(index as usize))) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            self.has_panicked.store(true, SeqCst);
        }
        self.unfinished.fetch_sub(1, SeqCst);
        true
    }

    fn serve(&self) {
        let mut idle = 0;
        while !self.closing.load(SeqCst) {
            if self.work(false) {
                idle = 0;
            } else if idle < SPINS_BEFORE_SLEEP {
                idle += 1;
                std::hint::spin_loop();
            } else {
                self.sleepers.fetch_add(1, SeqCst);
                if !self.has_work() {
                    thread::park();
                }
                self.sleepers.fetch_sub(1, SeqCst);
                idle = 0;
            }
        }
    }
}

pub struct Pool {
    shared: Arc<Shared>,
    workers: Vec<JoinHandle<()>>,
    /// Keeps the pool from being shared, since only one thread may call [`Self::run`].
    unshared: std::marker::PhantomData<std::cell::Cell<()>>,
}

impl Pool {
    /// If the system refuses a thread, the pool does with fewer.
    pub fn new(threads: usize) -> Self {
        let shared = Arc::new(Shared::default());
        let spawn = |_| {
            let shared = shared.clone();
            thread::Builder::new().spawn(move || shared.serve()).ok()
        };
        Self { workers: (1..threads).filter_map(spawn).collect(), shared, unshared: std::marker::PhantomData }
    }

    pub fn threads(&self) -> usize {
        self.workers.len() + 1
    }

    /// Calls `task` once with each index below `count`. A panic in it goes on from here, once all calls have ended.
    pub fn run(&self, count: usize, task: Task) {
        if count <= 1 || self.workers.is_empty() {
            return (0..count).for_each(task);
        }
        self.shared.task.store((&raw const task).cast_mut().cast(), SeqCst);
        self.shared.unfinished.store(count, SeqCst);
        self.shared.unclaimed.store(count as u64, SeqCst);
        if self.shared.sleepers.load(SeqCst) > 0 {
            self.workers.iter().for_each(|worker| worker.thread().unpark());
        }
        while self.shared.work(true) {}
        wait_until(|| (self.shared.unfinished.load(SeqCst) == 0).then_some(()));
        if self.shared.has_panicked.swap(false, SeqCst) {
            let panic = self.shared.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
            if let Some(panic) = panic {
                resume_unwind(panic);
            }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.closing.store(true, SeqCst);
        for worker in self.workers.drain(..) {
            worker.thread().unpark();
            // A worker that panicked has already said so.
            let _ = worker.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_any_task_reaches_the_caller_and_leaves_the_pool_working() {
        let pool = Pool::new(3);
        for failing in 0..40 {
            let calls = AtomicUsize::new(0);
            let task = |index| {
                thread::sleep(std::time::Duration::from_micros(50));
                calls.fetch_add(1, SeqCst);
                if index == failing {
                    resume_unwind(Box::new(index));
                }
            };
            let panic = catch_unwind(AssertUnwindSafe(|| pool.run(40, &task))).unwrap_err();
            assert_eq!((panic.downcast_ref(), calls.load(SeqCst)), (Some(&failing), 40));
        }
    }
}
