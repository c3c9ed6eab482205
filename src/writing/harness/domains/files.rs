//! The C library's `FILE`, file streams and paths. The host gives the files themselves contents.

use minijinja::context;

use super::{Domain, returning};
use crate::vocabulary::cpp::types::Type;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::objects;
use crate::writing::harness::render::{cg, render};

pub const DOMAIN: Domain = Domain {
    has: |_, ty| ty.spelling == FILE || ty.spelling == PATH || is_stream(ty),
    depth: |models, ty| {
        if ty.spelling == FILE { Some(0) } else { (objects::DOMAIN.depth)(models, ty) }
    },
    make,
    see: Some(
        |_, ty| if ty.spelling == PATH { returning(cg!(see_path("value"))) } else { String::new() },
    ),
};

const FILE: &str = "_IO_FILE";
const PATH: &str = "std::filesystem::path";

fn is_stream(ty: &Type) -> bool {
    ["std::basic_ifstream<char>", "std::basic_ofstream<char>", "std::basic_fstream<char>"]
        .contains(&&*ty.spelling)
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    if ty.spelling == FILE {
        return returning(cg!(file()));
    }
    let body = (objects::DOMAIN.make)(out, ty);
    if is_stream(ty) {
        render("file_stream.cpp", context! { body, type => &ty.spelling })
    } else {
        body
    }
}
