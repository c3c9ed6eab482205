//! Runs child processes, no more at once than there are jobs, or memory for, and none past the
//! deadline.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::{Mutex, Semaphore};

use super::scratch::Scratch;
use crate::services::sandbox::{Finished, Job, Memory, Sandbox};

pub const OUT_OF_TIME: &str = "the budget ran out";

/// How long past the deadline a job may write its results, or confirm a finding.
pub const GRACE: Duration = Duration::from_secs(4);

/// In bytes: what a large translation unit takes, and some for those that are still growing.
const ROOM_FOR_A_JOB: u64 = 2 << 30;

tokio::task_local! {
    /// The slot that [`Jobs::with_own_slot`] keeps.
    static OWN_SLOT: Rc<Semaphore>;
}

pub struct Jobs {
    sandbox: Sandbox,
    count: usize,
    slots: Semaphore,
    /// Held by the first in line for a slot, so that no more than it can be ahead of a latecomer.
    line: Mutex<()>,
    /// Each job that runs holds a clone.
    running: Rc<()>,
    deadline: Option<Instant>,
    scratch: Rc<Scratch>,
}

impl Jobs {
    pub fn new(
        sandbox: Sandbox,
        count: usize,
        deadline: Option<Instant>,
        scratch: Rc<Scratch>,
    ) -> Jobs {
        let (slots, line) = (Semaphore::new(count), Mutex::new(()));
        Jobs { sandbox, count, slots, line, running: Rc::default(), deadline, scratch }
    }

    pub fn time_left(&self) -> Duration {
        if self.scratch.ensure_room().is_err() {
            return Duration::ZERO;
        }
        self.deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Whether it is too late even for what needs no job, such as to look a file up in the store.
    pub fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| deadline.elapsed() > GRACE / 4)
    }

    /// Keeps a slot for the jobs of `work`, which would else wait behind all others at each step.
    /// It may be in use once at a time: what `work` waits for may need a slot too.
    pub async fn with_own_slot<T>(&self, work: impl Future<Output = T>) -> T {
        if self.count == 1 {
            return work.await;
        }
        let _kept = self.slots.acquire().await;
        OWN_SLOT.scope(Rc::new(Semaphore::new(1)), work).await
    }

    /// Waits for a job slot, then makes the job and runs it.
    pub async fn run(&self, job: impl FnOnce() -> Result<Job>) -> Result<Finished> {
        let own = OWN_SLOT.try_with(Rc::clone).unwrap_or_else(|_| Rc::new(Semaphore::new(0)));
        let shared = async {
            let _first = self.line.lock().await;
            self.slots.acquire().await
        };
        let _slot = tokio::select! {
            biased;
            slot = own.acquire() => slot?,
            slot = shared => slot?,
        };
        // One job always runs, so that a small machine is slow and not stuck.
        while Rc::strong_count(&self.running) > 1 && Memory::now().available < ROOM_FOR_A_JOB {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        let _running = self.running.clone();
        let started = Instant::now();
        let job = job()?;
        let name = job.args.last().cloned().unwrap_or_else(|| "host".to_string());
        let finished = self.sandbox.run(job).await;
        tracing::debug!("{name}: {:.2?}", started.elapsed());
        finished
    }
}
