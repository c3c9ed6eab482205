//! Logs, which go to standard error.

use std::io::IsTerminal;

use tracing_subscriber::EnvFilter;

/// `CONTRACTGATE_LOG` takes a full filter, and wins over `-v`.
pub fn start(verbosity: u8) {
    let level = ["warn", "info", "debug", "trace"][usize::from(verbosity).min(3)];
    let filter = EnvFilter::try_from_env("CONTRACTGATE_LOG")
        .unwrap_or_else(|_| EnvFilter::new(format!("contractgate={level}")));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(verbosity > 1)
        .init();
}
