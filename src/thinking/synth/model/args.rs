//! How a model is set: flags and the environment, never a file in the repository.

use std::time::Duration;

/// There is no flag for the key, since other users can read a command line.
pub const KEY_VARIABLE: &str = "CONTRACTGATE_MODEL_KEY";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Language model (optional)")]
pub struct ModelArgs {
    /// A model that proposes richer contracts, as its server names it
    #[arg(long, value_name = "NAME", global = true, env = "CONTRACTGATE_MODEL")]
    pub model: Option<String>,

    /// The model's server. Its key is read from CONTRACTGATE_MODEL_KEY
    #[arg(
        long,
        value_name = "URL",
        global = true,
        env = "CONTRACTGATE_MODEL_URL",
        hide_env_values = true
    )]
    pub model_url: Option<String>,

    /// The most tokens that one run may spend, input and output together
    #[arg(long, value_name = "N", global = true, default_value_t = 1_000_000)]
    pub model_tokens: u64,

    /// The most tokens in one reply, thinking included
    #[arg(long, value_name = "N", global = true, default_value_t = 2_048)]
    pub model_reply_tokens: u64,

    /// How long to wait for one reply
    #[arg(
        long,
        value_name = "DURATION",
        global = true,
        default_value = "3m",
        value_parser = humantime::parse_duration
    )]
    pub model_timeout: Duration,
}
