//! The workflows and the config that `init` writes.

use anyhow::{Result, ensure};
use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, context};

use crate::services::config;

/// Where a repository keeps its own copy of the action, as a submodule.
pub const LOCAL_ACTION: &str = "./.github/actions/contractgate";

const LOCAL_REMARK: &str = " # zizmor: ignore[self-repository] it comes with the checkout";

pub struct Setup {
    /// What follows `uses:`.
    pub action: String,
    pub shards: u16,
    pub propose: u16,
    pub forks: bool,
}

impl Setup {
    /// Each file's path in the repository, and its text.
    pub fn files(&self) -> Result<Vec<(&'static str, String)>> {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "._-/@".contains(letter);
        let is_remote = (self.action.split_once('@'))
            .is_some_and(|(name, version)| name.contains('/') && !version.is_empty());
        ensure!(
            self.action.chars().all(is_plain) && (is_remote || self.local_action().is_some()),
            "--action must be OWNER/NAME@REF, or a path that starts with ./"
        );
        let mut templates = vec![
            (".github/workflows/contractgate.yml", include_str!("templates/check.yml")),
            (".github/workflows/contractgate-sweep.yml", include_str!("templates/sweep.yml")),
            (".github/workflows/contractgate-install.yml", include_str!("templates/install.yml")),
        ];
        if self.forks {
            let forks = include_str!("templates/forks.yml");
            templates.push((".github/workflows/contractgate-review.yml", forks));
        }
        templates.push((config::FILE_NAME, include_str!("templates/config.yml")));

        // Workflows have their own use for braces.
        let syntax = SyntaxConfig::builder()
            .block_delimiters("<?", "?>")
            .variable_delimiters("<%", "%>")
            .trim_blocks(true)
            .keep_trailing_newline(true)
            .build()?;
        let mut environment = Environment::new();
        environment.set_syntax(syntax);
        environment.add_template("submodules", include_str!("templates/submodules.yml"))?;
        environment.add_template("action", include_str!("templates/action.yml"))?;
        let values = context! {
            uses => format!("{}{}", self.action, self.local_action().map_or("", |_| LOCAL_REMARK)),
            is_local => self.local_action().is_some(),
            folder => self.local_action().map(|folder| folder.trim_end_matches('/')),
            shards => self.shards,
            propose => self.propose,
        };
        let render = |(path, text)| Ok((path, environment.render_str(text, values.clone())?));
        templates.into_iter().map(render).collect()
    }

    /// The action's folder, if it is in the repository itself.
    pub fn local_action(&self) -> Option<&str> {
        self.action.strip_prefix("./")
    }
}

#[cfg(test)]
mod tests {
    use crate::services::config::Config;

    #[test]
    fn every_example_in_the_config_is_valid() {
        let template = include_str!("templates/config.yml");
        Config::parse(template).unwrap();
        let (_, examples) = template.split_once("\n\n").unwrap();
        let lines: Vec<_> = examples.lines().filter_map(|line| line.strip_prefix("# ")).collect();
        let config = Config::parse(&lines.join("\n")).unwrap();
        assert_eq!(config.contract_change_label.as_deref(), Some("contract-change"));
        assert_eq!(config.store_limit, Config::default().store_limit);
    }
}
