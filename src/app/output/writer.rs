//! A thread that does a run's slow writes in the order given, so that stepping goes on meanwhile.

use crate::base::error::{Error, Result};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

/// One step can end a beat, and be due for a frame and a checkpoint. More than that wait here, which bounds the memory.
const MOST_WAITING: usize = 2;

struct Running {
    jobs: SyncSender<Job>,
    thread: JoinHandle<Result<()>>,
}

/// After a job has failed, those behind it are dropped, and the next call returns its error.
#[derive(Default)]
pub struct Writer(Option<Running>);

impl Running {
    fn start() -> Result<Self> {
        let (jobs, queue) = sync_channel::<Job>(MOST_WAITING);
        let thread = std::thread::Builder::new().spawn(move || queue.into_iter().try_for_each(|job| job()));
        Ok(Self { jobs, thread: thread.map_err(|cause| Error::system(format!("cannot start a thread: {cause}")))? })
    }
}

impl Writer {
    pub fn add(&mut self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let running = self.0.take().map_or_else(Running::start, Ok)?;
        if self.0.insert(running).jobs.send(Box::new(job)).is_ok() { Ok(()) } else { self.settle() }
    }

    /// Waits until all is on disk.
    pub fn settle(&mut self) -> Result<()> {
        let Some(Running { jobs, thread }) = self.0.take() else { return Ok(()) };
        drop(jobs);
        thread.join().unwrap_or_else(|_| Err(Error::system("the output thread failed")))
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
        let (first, third) = (done.clone(), done);
        writer.add(move || gate.recv().map(|()| first.send(1).unwrap()).map_err(|_| Error::system("no gate"))).unwrap();
        writer.add(|| Err(Error::system("the disk is full"))).unwrap();
        writer.add(move || third.send(3).map_err(|_| Error::system("no log"))).unwrap();
        writer.poll().unwrap();
        release.send(()).unwrap();
        assert_eq!(writer.settle().unwrap_err().to_string(), "the disk is full");
        assert_eq!(log.into_iter().collect::<Vec<_>>(), [1]);
    }
}
