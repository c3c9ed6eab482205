//! Runs child processes, no more at once than there are jobs, and none past the deadline.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::Semaphore;

use super::scratch::Scratch;
use crate::services::sandbox::{Finished, Job, Sandbox};

pub const OUT_OF_TIME: &str = "the budget ran out";

pub struct Jobs {
    sandbox: Sandbox,
    slots: Semaphore,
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
        Jobs { sandbox, slots: Semaphore::new(count), deadline, scratch }
    }

    pub fn time_left(&self) -> Duration {
        if self.scratch.ensure_room().is_err() {
            return Duration::ZERO;
        }
        self.deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Waits for a job slot, then makes the job and runs it.
    pub async fn run(&self, job: impl FnOnce() -> Result<Job>) -> Result<Finished> {
        let _slot = self.slots.acquire().await?;
        let started = Instant::now();
        let job = job()?;
        let name = job.args.last().cloned().unwrap_or_else(|| "host".to_string());
        let finished = self.sandbox.run(job).await;
        tracing::debug!("{name}: {:.2?}", started.elapsed());
        finished
    }
}
