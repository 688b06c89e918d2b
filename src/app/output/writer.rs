//! Threads that do a run's slow writes, so that stepping goes on meanwhile. Several jobs prepare their bytes at once, and
//! one thread then stores them in the order given.

use crate::base::error::{Error, Result};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

type Store = Box<dyn FnOnce() -> Result<()> + Send>;
type Job = JoinHandle<Store>;

/// One step can end a beat, and be due for a frame and a checkpoint. With more cores more jobs may wait, each of which
/// holds a frame in memory.
const WAITING: [usize; 2] = [2, 6];

fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    std::thread::Builder::new().spawn(work).map_err(|cause| Error::system(format!("cannot start a thread: {cause}")))
}

fn join<T>(thread: JoinHandle<T>) -> Result<T> {
    thread.join().map_err(|_| Error::system("an output thread failed"))
}

struct Running {
    jobs: SyncSender<Job>,
    thread: JoinHandle<Result<()>>,
}

/// After a job has failed, those behind it are dropped, and the next call returns its error.
#[derive(Default)]
pub struct Writer(Option<Running>);

impl Running {
    fn start() -> Result<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let (jobs, queue) = sync_channel::<Job>((cores / 2).clamp(WAITING[0], WAITING[1]));
        Ok(Self { jobs, thread: spawn(move || queue.into_iter().try_for_each(|job| join(job)?()))? })
    }
}

impl Writer {
    /// `prepare` returns what stores its result.
    pub fn add<S>(&mut self, prepare: impl FnOnce() -> S + Send + 'static) -> Result<()>
    where
        S: FnOnce() -> Result<()> + Send + 'static,
    {
        let running = self.0.take().map_or_else(Running::start, Ok)?;
        let running = self.0.insert(running);
        if running.jobs.send(spawn(|| Box::new(prepare()) as Store)?).is_ok() { Ok(()) } else { self.settle() }
    }

    /// Waits until all is on disk.
    pub fn settle(&mut self) -> Result<()> {
        let Some(Running { jobs, thread }) = self.0.take() else { return Ok(()) };
        drop(jobs);
        join(thread)?
    }

    /// Reports a write that has failed, without waiting for one that is under way.
    pub fn poll(&mut self) -> Result<()> {
        if self.0.as_ref().is_some_and(|running| running.thread.is_finished()) { self.settle() } else { Ok(()) }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // A writer is dropped unsettled only while another error is on its way out.
        let _ = self.settle();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::channel;

    #[test]
    fn jobs_wait_in_order_without_holding_up_the_caller_and_none_follows_a_failure() {
        let (mut writer, (release, gate), (done, log)) = (Writer::default(), channel::<()>(), channel());
        let (first, third, lost) = (done.clone(), done, |_| Error::system("no one listens"));
        // The first is prepared only after the last.
        let prepared = release.clone();
        writer.add(move || gate.iter().take(2).last().map(|()| move || first.send(1).map_err(lost)).unwrap()).unwrap();
        writer.add(|| || Err(Error::system("the disk is full"))).unwrap();
        writer.add(move || prepared.send(()).map(|()| move || third.send(3).map_err(lost)).unwrap()).unwrap();
        writer.poll().unwrap();
        release.send(()).unwrap();
        assert_eq!(writer.settle().unwrap_err().to_string(), "the disk is full");
        assert_eq!(log.into_iter().collect::<Vec<_>>(), [1]);
    }
}
