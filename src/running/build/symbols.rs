//! Reads and spells the symbols of ELF files.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result};
use object::{Object, ObjectSymbol};

pub fn exported_by(program: &Path) -> Result<HashSet<String>> {
    let shown = program.display();
    let bytes = std::fs::read(program).with_context(|| format!("cannot read {shown}"))?;
    let file = object::File::parse(&*bytes).with_context(|| format!("{shown} is no ELF file"))?;
    let defined = file.dynamic_symbols().filter(|it| it.is_global() && !it.is_undefined());
    Ok(defined.filter_map(|symbol| Some(symbol.name().ok()?.to_string())).collect())
}

pub fn readable(symbol: &str) -> String {
    let demangled =
        cpp_demangle::Symbol::new(symbol).ok().and_then(|parsed| parsed.demangle().ok());
    demangled.unwrap_or_else(|| symbol.to_string())
}
