//! The public ways to set the members that changed code reads. A test that uses one gets further
//! into the change, and one that does not can be made to.

use indexmap::IndexSet;

use super::index::Index;
use super::site::Site;
use crate::reading::scan::{ItemKind, is_builtin_type, is_keyword, lexer};

/// A longer function does more than set something.
const LONGEST_BODY: usize = 120;
const MOST_FILES: usize = 12;
const MOST_SETTERS: usize = 32;

pub struct Setter {
    pub name: String,
    /// Its member is named on a changed line.
    pub is_of_the_change: bool,
    /// What may follow `object.` to use it, such as `set_strict(true)`. None if it needs an object.
    pub uses: Vec<String>,
}

/// `changed` are the names on the changed lines, and `readers` the functions around them, nearest first.
pub(super) fn setters(index: &Index, changed: &[String], readers: &[&Site]) -> Vec<Setter> {
    let own = readers.iter().map(|it| it.path.to_string());
    let headers =
        readers.iter().flat_map(|it| index.declarations(it)).map(|it| it.path.to_string());
    let files: IndexSet<String> = own.chain(headers).collect();
    let mentioning = |name: &str| -> Vec<Site> {
        files.iter().take(MOST_FILES).flat_map(|path| index.mentioning(path, name)).collect()
    };
    let read = readers.iter().flat_map(|it| it.file.code.texts(it.tokens.clone()));
    let names: IndexSet<&str> = changed.iter().map(String::as_str).chain(read).collect();
    let mut found: Vec<Setter> = Vec::new();
    for name in names.into_iter().filter(|it| lexer::is_word(it) && !is_keyword(it)) {
        let sites = mentioning(name);
        // A local variable may have the name of some other class's member.
        let is_read = |member: &Site, reader: &Site| {
            let code = &reader.file.code;
            let is_selected = |at| code.at(at) == name && matches!(code.at(at - 1), "." | "->");
            member.scope.last() == reader.scope.last()
                || reader.tokens.clone().skip(1).any(is_selected)
        };
        let is_it =
            |it: &&Site| declares(it, name) && readers.iter().any(|reader| is_read(it, reader));
        let Some(member) = sites.iter().find(is_it) else { continue };
        let is_of_the_change = changed.iter().any(|it| it == name);
        let methods = sites.iter().filter(|it| sets(index, it, name) && !readers.contains(it));
        let methods = methods.map(|it| (it.name.clone(), calls(index, it)));
        let is_a_switch = !member.is_private && member.file.code.at(member.tokens.start) == "bool";
        let assignments = ["true", "false"].map(|it| format!("{name} = {it}")).into();
        for (name, uses) in methods.chain(is_a_switch.then(|| (name.to_owned(), assignments))) {
            if found.len() < MOST_SETTERS
                && found.iter().all(|it| (&it.name, &it.uses) != (&name, &uses))
            {
                found.push(Setter { name, is_of_the_change, uses });
            }
        }
    }
    found
}

/// One item may declare several members, and is named after the first.
fn declares(item: &Site, name: &str) -> bool {
    let code = &item.file.code;
    let is_a_later_one = |at| code.at(at) == name && code.at(at - 1) == ",";
    item.kind == ItemKind::Variable
        && item.is_in_class
        && (item.name == name || item.tokens.clone().skip(1).any(is_a_later_one))
}

fn sets(index: &Index, method: &Site, member: &str) -> bool {
    let code = &method.file.code;
    let Some(body) = method.body.map(|it| code.inside(it)) else { return false };
    let writes = |at: usize| {
        let last = if matches!(code.at(at + 1), "." | "->") { at + 2 } else { at };
        code.at(at) == member && matches!(code.at(last + 1), "=" | "|=" | "&=")
    };
    method.kind == ItemKind::Function
        && body.len() <= LONGEST_BODY
        && body.clone().any(writes)
        && lexer::is_word(&method.name)
        && index.class_of(method).is_some_and(|class| class != method.name)
        && !index.anywhere(method, |it| it.is_private || it.is_detail)
}

/// With each of a few values for its first parameter, if the others have defaults.
fn calls(index: &Index, method: &Site) -> Vec<String> {
    let types = method.file.parameter_types(method);
    let declarations = index.declarations(method);
    let defaults = declarations.iter().chain([method]).map(|it| it.defaults().len()).max();
    let needed = types.len().saturating_sub(defaults.unwrap_or(0));
    let words: Vec<&str> = types.first().into_iter().flat_map(|it| it.split(' ')).collect();
    let is_a_number = |word: &&str| is_builtin_type(word) || word.ends_with("_t");
    let is_a_text =
        words.iter().any(|it| ["string", "string_view"].contains(it)) && !words.contains(&"<");
    let values: &[&str] = match words.iter().rfind(|it| **it != "const") {
        _ if needed > 1 => &[],
        _ if is_a_text => &["\"\"", "\"==\""],
        Some(&"bool") => &["true", "false"],
        Some(&"char") => &["' '", "'a'"],
        Some(word) if *word != "void" && is_a_number(word) => &["0", "1", "3"],
        Some(&"void") => &[""],
        _ if needed == 0 => &[""],
        _ => &[],
    };
    values.iter().map(|value| format!("{}({value})", method.name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;
    use crate::services::config::Config;

    #[test]
    fn a_setter_is_public_and_writes_what_the_change_reads() {
        let (_folder, tree) = tree_of(&[(
            "a.h",
            "class Reader { public:\n\
               Reader() { depth_ = 1; }\n\
               int read() { return strict && trims_ ? depth_ + name_.size() : 0; }\n\
               void trim(bool on = true) { trims_ = on; }\n\
               void limit(std::size_t depth, int spare = 0) { depth_ = depth; }\n\
               void rename(Text name) { name_ = name; }\n\
               void label(const std::string &name) { name_ = name; }\n\
               void colour() { colour_ = 1; }\n\
               int depth() const { return depth_; }\n\
               bool strict;\n\
             private:\n\
               void reset() { depth_ = 0; }\n\
               bool trims_; int colour_, depth_; Text name_; };",
        )]);
        let config = Config::default();
        let index = Index::new(&tree, &config);
        let file = index.file("a.h");
        let read = file.sites.iter().find(|it| it.name == "read").unwrap();
        let found = setters(&index, &["depth_".to_owned()], &[read]);
        let told =
            |it: &Setter| format!("{} {}: {}", it.name, it.is_of_the_change, it.uses.join(" "));
        assert_eq!(
            found.iter().map(told).collect::<Vec<_>>(),
            [
                "limit true: limit(0) limit(1) limit(3)",
                "strict false: strict = true strict = false",
                "trim false: trim(true) trim(false)",
                "rename false: ",
                "label false: label(\"\") label(\"==\")",
            ]
        );
    }
}
