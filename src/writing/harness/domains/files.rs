//! The C library's `FILE`.

use super::{Domain, returning};
use crate::vocabulary::cpp::types::Type;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::objects;
use crate::writing::harness::render::cg;

pub const DOMAIN: Domain = Domain {
    has: |_, ty| ty.spelling == "_IO_FILE",
    depth: |_, _| Some(0),
    make,
    see: objects::DOMAIN.see,
};

fn make(_: &mut Definitions, _: &Type) -> String {
    returning(cg!(file()))
}
