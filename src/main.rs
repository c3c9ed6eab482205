//! contractgate infers, fuzzes and enforces contracts on C++ functions.

mod contract;
mod fuzz;
mod mine;
mod report;

fn main() {}
