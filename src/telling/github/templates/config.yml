# Every key is optional. A pull request is judged by this file as it is on the base branch.
# Patterns are read as in .gitignore.

## What is checked. Tests, vendored code and submodules are left out unless they are included.
# include: [src, include]
# exclude: ["src/generated", "*.pb.cc"]
## Tests whose names do not give them away.
# tests: [checks]

## How it is built, on top of the compile database.
# flags: [-DUSE_THREADS=0]
# link: [-lz]
## Options for CMake or Meson, when there is no compile database.
# configure: [-DWITH_TOOLS=OFF]
## Macros that state a precondition, as `assert` does.
# assertion_macros: [CHECK, DCHECK]

## Headers that say how to build inputs of your own types, and harnesses written by hand.
# generators: [fuzz/generators.hpp]
# harnesses:
#   "ns::Parser::parse": fuzz/parse.cpp

## What fails the check. By default: contract-violated, contract-invalid, contract-unchecked.
## `block` adds kinds of finding to those, and `warn` takes kinds away.
# block: [new-crash]
# warn: [contract-unchecked]
## Whether contracts that were inferred, and not yet accepted, block too.
# block_inferred: false

## Block a difference from base when the title says "refactor", "perf", "style" or "NFC".
# block_refactors: false
## A label without which a pull request may not change an accepted contract.
# contract_change_label: contract-change
## The relative difference up to which floating-point results count as equal.
# float_tolerance: 1e-9

## The most review comments on a pull request. The rest goes into the summary.
# max_comments: 10
## Rounds of refinement for one contract.
# attempts: 20
# store_limit: 2 GiB
