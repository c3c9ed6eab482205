//! Streams and stream buffers, in memory.

use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| facts.shape_of(ty).is_some_and(Shape::is_stream),
    depth: |_, _| Some(0),
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    let has = |word: &str| ty.spelling.contains(word);
    let class = match out.facts.shape_of(ty) {
        Some(Shape::OutputStream) => "ostringstream",
        Some(Shape::InputStream) if has("iostream") || has("_stringstream") => "stringstream",
        Some(Shape::InputStream) => "istringstream",
        _ => "stringbuf",
    };
    let stream = ["std::", if has("wchar_t") { "w" } else { "" }, class].concat();
    returning(match class {
        "ostringstream" => cg!(output_stream[stream](quoted(&stream))),
        _ => cg!(input_stream[stream](quoted(&stream))),
    })
}

/// What was written is watched from the moment that the stream is made.
fn see(out: &mut Definitions, ty: &Type) -> String {
    let is_input = out.facts.shape_of(ty) == Some(&Shape::InputStream);
    if is_input { returning(cg!(see_unread("value"))) } else { String::new() }
}
