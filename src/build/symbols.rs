//! Reads the symbols that an ELF file defines.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result};
use object::{Object, ObjectKind, ObjectSymbol};

/// For a program, those that it exports.
pub fn defined_in(path: &Path) -> Result<HashSet<String>> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let file = object::File::parse(&*bytes)
        .with_context(|| format!("{} is no ELF file", path.display()))?;
    let symbols = if file.kind() == ObjectKind::Relocatable {
        file.symbols()
    } else {
        file.dynamic_symbols()
    };
    let defined = symbols.filter(|symbol| symbol.is_global() && !symbol.is_undefined());
    Ok(defined.filter_map(|symbol| Some(symbol.name().ok()?.to_string())).collect())
}

pub fn readable(symbol: &str) -> String {
    let demangled =
        cpp_demangle::Symbol::new(symbol).ok().and_then(|parsed| parsed.demangle().ok());
    demangled.unwrap_or_else(|| symbol.to_string())
}
