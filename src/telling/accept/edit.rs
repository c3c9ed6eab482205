//! Writes contracts into source text, in the file's own manner. No I/O.

use anyhow::{Context, Result, ensure};

use crate::reading::comments;
use crate::reading::scan::{Item, ItemKind, Scanned};
use crate::vocabulary::contract::{self, Contract};

/// Puts a contract above the definition that starts on `line`, unless it has one.
pub fn insert(text: &str, line: u32, contract: &Contract) -> Result<String> {
    let file = Scanned::of(text);
    let covers = |item: &&Item| (file.first_line(item)..=file.name_line(item)).contains(&line);
    let item = file.functions().find(covers);
    let item = item.with_context(|| format!("no function is defined on line {line}"))?;
    if comments::own_contract_of(&file, item).is_some() {
        return Ok(text.to_owned());
    }
    insert_all(&file, vec![(item, contract.clone())])
}

pub fn insert_all(file: &Scanned, mut contracts: Vec<(&Item, Contract)>) -> Result<String> {
    let text = &*file.code.text;
    contracts.sort_by_key(|(item, _)| item.tokens.start);
    let mut edited = String::with_capacity(text.len());
    let mut copied = 0;
    for (item, contract) in &contracts {
        let start = file.code.tokens[item.tokens.start].start;
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let before = &text[line_start..start];
        let indent = &before[..before.len() - before.trim_start_matches([' ', '\t']).len()];
        let mut comment = contract.to_comment(indent);
        // Prose above, such as a line that starts `throws:`, must not become part of the contract.
        if let Some(prose) = comments::before(&file.code, item.tokens.start) {
            let read = |text: &str| contract::in_comment(text, 1).and_then(Result::ok);
            if read(&format!("{}\n{comment}", prose.text)) != read(&comment) {
                comment.insert(0, '\n');
            }
        }
        // A definition that shares its line with other code gets a line of its own.
        let cut = if before == indent { line_start } else { line_start + before.trim_end().len() };
        if before != indent {
            comment.insert(0, '\n');
        }
        edited += &text[copied..cut];
        edited += &comment.replace('\n', line_end_near(text, start));
        edited += indent;
        copied = start;
    }
    edited += &text[copied..];
    verify(file, &contracts, &Scanned::of(&edited))?;
    Ok(edited)
}

/// That of the line itself, since a file may mix them.
fn line_end_near(text: &str, offset: usize) -> &'static str {
    let end = text[offset..].find('\n').map(|length| offset + length).or_else(|| text.rfind('\n'));
    if end.is_some_and(|end| text[..end].ends_with('\r')) { "\r\n" } else { "\n" }
}

/// The code is as it was, and each contract reads back from its own function.
fn verify(before: &Scanned, contracts: &[(&Item, Contract)], after: &Scanned) -> Result<()> {
    let whole = |file: &Scanned| file.hash(0..file.code.tokens.len());
    ensure!(whole(before) == whole(after), "the comment would alter the code; write it by hand");
    for (item, contract) in contracts {
        let edited = after
            .items
            .iter()
            .find(|edited| edited.tokens == item.tokens && edited.kind == item.kind);
        let read = edited.and_then(|edited| match item.kind {
            ItemKind::Type => {
                comments::invariants_of(after, edited)?.1.ok().map(Contract::from_iter)
            }
            _ => comments::own_contract_of(after, edited)?.1.ok(),
        });
        ensure!(
            read.is_some_and(|read| {
                (&read.requires, &read.throws) == (&contract.requires, &contract.throws)
                    && read.ensures.starts_with(&contract.ensures)
            }),
            "the contract of {} would not read back from there; write it by hand",
            item.qualified_name()
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(text: &str, line: u32, expected: &str) {
        let contract = contract::in_comment("// ensures: __out > 0", 1).unwrap().unwrap();
        let edited = insert(text, line, &contract).unwrap();
        assert_eq!(edited, expected.replace('@', "// ensures: __out > 0"));
        let again = Scanned::of(&edited);
        let line = again.first_line(again.functions().last().unwrap());
        assert_eq!(insert(&edited, line, &contract).unwrap(), edited);
    }

    #[test]
    fn the_comment_takes_the_indentation_and_line_end_of_its_function() {
        check("int f() {}", 1, "@\nint f() {}");
        check("int a;\n\t int f() {}\r\n", 2, "int a;\n\t @\r\n\t int f() {}\r\n");
        check("int a;\r\nint f() {}", 2, "int a;\r\n@\r\nint f() {}");
    }

    #[test]
    fn it_goes_between_the_docs_and_the_whole_head() {
        check("/// Docs.\nAPI\nint f() {}", 3, "/// Docs.\n@\nAPI\nint f() {}");
        check("template <class T>\nT f() {}", 1, "@\ntemplate <class T>\nT f() {}");
        check("// throws: on error\nint f() {}", 2, "// throws: on error\n\n@\nint f() {}");
    }

    #[test]
    fn a_function_in_the_middle_of_a_line_gets_its_own() {
        check("  struct A { int f() {} };", 1, "  struct A {\n  @\n  int f() {} };");
    }
}
