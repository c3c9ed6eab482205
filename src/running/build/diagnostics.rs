//! Reads clang's errors, each with the places that its notes name.

use std::sync::LazyLock;

use regex::Regex;

pub const NO_MODULES: &str =
    "C++20 modules are not supported, so only code that uses headers is checked";

#[derive(Debug, PartialEq)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
}

#[derive(Debug, PartialEq)]
pub struct CompileError {
    pub message: String,
    /// Its own, then those of the code that asked for the template that it is in.
    pub places: Vec<Place>,
}

pub fn parse(stderr: &str) -> Vec<CompileError> {
    static LINE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^(?:(.+?):(\d+):(\d+)|[^ :]+): (fatal error|error|note): (.*)$").unwrap()
    });
    let mut errors: Vec<CompileError> = Vec::new();
    for found in stderr.lines().filter_map(|line| LINE.captures(line)) {
        let number = |group: usize| found.get(group)?.as_str().parse().ok();
        let place = || {
            Some(Place {
                file: found.get(1)?.as_str().to_string(),
                line: number(2)?,
                column: number(3)?,
            })
        };
        let is_context = [
            "requested here",
            "required here",
            "expanded from",
            "first required",
            "while substituting",
        ]
        .iter()
        .any(|words| found[5].contains(words));
        match (&found[4], errors.last_mut()) {
            ("note", Some(error)) if is_context => error.places.extend(place()),
            ("note", _) => {}
            _ => errors.push(CompileError {
                message: found[5].to_string(),
                places: place().into_iter().collect(),
            }),
        }
    }
    errors
}

/// One line about why a compile failed.
pub fn first_error(stderr: &str) -> String {
    static ABOUT_MODULES: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"module '.*' not found|module declaration|module interface|type name '(import|module)'|header unit|'module;'|module fragment").unwrap()
    });
    let error = place_and_message(stderr);
    if ABOUT_MODULES.is_match(&error) { format!("{NO_MODULES} ({error})") } else { error }
}

fn place_and_message(stderr: &str) -> String {
    match parse(stderr).first() {
        Some(CompileError { message, places }) => match places.first() {
            Some(place) => format!("{}:{}: {message}", place.file, place.line),
            None => message.clone(),
        },
        None => stderr.lines().next().unwrap_or("the compiler gave no reason").to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_notes_that_lead_to_the_error_and_not_the_candidates() {
        let errors = parse(
            "In file included from a b.cpp:1:\n/x/v.h:3:4: error: no matching function\n\
             harness.cpp:9:2: note: in instantiation of function template 'f<int>' requested here\n\
             harness.cpp:1:1: note: candidate function not viable\nclang++: error: unknown argument\n",
        );
        let lines: Vec<Vec<usize>> = errors
            .iter()
            .map(|error| error.places.iter().map(|place| place.line).collect())
            .collect();
        assert_eq!(lines, [vec![3, 9], vec![]]);
    }
}
