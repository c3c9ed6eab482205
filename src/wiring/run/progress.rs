//! The progress bar. It is drawn only when standard error is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Progress {
        let style =
            ProgressStyle::with_template("{spinner} {elapsed:>3} {prefix} {pos}/{len} {wide_msg}");
        let bar = ProgressBar::new(0).with_finish(ProgressFinish::AndClear);
        bar.set_style(style.expect("the template is fixed"));
        Progress(bar)
    }

    pub fn stage(&self, name: &'static str, steps: usize) {
        if steps == 0 {
            return;
        }
        tracing::info!("{name}: {steps}");
        self.0.set_prefix(name);
        self.0.set_position(0);
        self.0.set_length(steps as u64);
        self.0.set_message("");
        if !self.0.is_hidden() {
            self.0.enable_steady_tick(Duration::from_millis(120));
        }
    }

    pub fn done(&self, name: &str, steps: usize) {
        tracing::info!("done with {name}");
        self.0.set_message(crate::telling::report::plain::line(name));
        self.0.inc(steps as u64);
    }
}
