//! The tutorial's commands do what it says.

use std::path::Path;
use std::process::Command;

use crate::reports::assert_holds;
use crate::support::{Fixture, Run};

fn blocks(language: &str) -> Vec<&'static str> {
    let inside = include_str!("../../docs/tutorial.md").split("```").skip(1).step_by(2);
    inside.filter_map(|it| it.strip_prefix(language)).collect()
}

#[test]
fn it_leads_to_an_accepted_contract_and_a_block() {
    let fixture = Fixture::with_host(&[]);
    let folder = Path::new(env!("CARGO_BIN_EXE_contractgate")).parent().unwrap();
    let mut bash = Command::new("bash");
    bash.args(["-ec", &blocks("sh\n").concat()]).current_dir(fixture.root()).env_clear();
    bash.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
    for role in ["AUTHOR", "COMMITTER"] {
        bash.env(format!("GIT_{role}_NAME"), "test");
        bash.env(format!("GIT_{role}_EMAIL"), "test@example.com");
    }
    let run = Run::of(&mut bash);
    assert_eq!(run.code, 1, "{}{}", run.stdout, run.stderr);
    assert_holds(&fixture.git(&["show", "main:fare.cpp"]), &["// ensures:"]);
    assert_holds(&run.stdout, &["breaks its contract"]);
    assert_holds(&run.stdout, &blocks("text\n")[0].lines().collect::<Vec<_>>());
}
