//! Properties of the host's decoder, run as a program of its own.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

#[test]
fn any_bytes_decode_and_their_mutations_do_too() {
    let folder = tempfile::tempdir().unwrap();
    super::unpack(folder.path()).unwrap();
    std::fs::write(folder.path().join("main.cpp"), include_str!("decoder.cpp")).unwrap();
    let flags = "-std=gnu++17 -fsanitize=address -fno-sanitize-link-c++-runtime -w main.cpp";
    let names = (16..40).rev().map(|it| format!("clang++-{it}")).chain(["clang++".to_string()]);
    let compile = |clang| Command::new(clang).args(flags.split(' ')).current_dir(&folder).status();
    assert!(names.map(compile).find_map(Result::ok).expect("run scripts/setup").success());

    let mut command = Command::new(folder.path().join("a.out"));
    let mut decoder = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let answers = BufReader::new(decoder.stdout.take().unwrap()).lines();
    let pipes = std::cell::RefCell::new((decoder.stdin.take().unwrap(), answers));
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let verdict =
        TestRunner::new(config).run(&prop::collection::vec(any::<u8>(), 0..300), |bytes| {
            let (questions, answers) = &mut *pipes.borrow_mut();
            writeln!(
                questions,
                "{}",
                bytes.iter().map(|it| format!("{it:02x}")).collect::<String>()
            )?;
            prop_assert_eq!(answers.next().transpose()?.unwrap_or_default(), "ok");
            Ok(())
        });
    drop(pipes);
    assert!(decoder.wait().unwrap().success());
    verdict.unwrap();
}
