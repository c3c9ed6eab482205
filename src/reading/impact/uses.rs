//! Who uses an item. Names are not resolved, so each use comes with how sure it is.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::index::Index;
use super::site::Site;
use crate::reading::includes::{shared_folders, stem};
use crate::reading::scan::{Item, ItemKind, is_builtin_type, is_keyword, lexer};

/// The classes above a method that are searched for what it overrides, its own included.
const MOST_BASES: usize = 8;

/// Surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tie {
    Likely,
    /// The name matches, but may well be another's.
    Possible,
    /// The user's code does not depend on the item, but its contract or its inputs may.
    Contract,
}

/// A word by which code refers to an item.
struct Handle {
    word: String,
    /// It is the item's own name, and not that of a type through which the item is used.
    is_own_name: bool,
}

/// The users of an item, surest and nearest first.
pub fn users(index: &Index, site: &Site) -> Vec<(Site, Tie)> {
    let mut users: IndexMap<Site, Tie> = IndexMap::new();
    let mut note = |user: Site, tie: Tie| {
        let known = users.entry(user).or_insert(tie);
        *known = tie.min(*known);
    };
    let class = index.class_of(site);
    let handles = handles(index, site, class.as_deref());
    let audience = if handles.is_empty() { Default::default() } else { index.audience(site) };
    let mut through_bases: Vec<_> =
        overridden(index, site).iter().flat_map(|it| callers(index, it)).collect();
    through_bases.retain(|(user, _)| user != site);
    through_bases.iter().for_each(|(user, tie)| note(user.clone(), *tie));
    for path in audience.iter() {
        for handle in &handles {
            for user in index.mentioning(path, &handle.word) {
                let class = class.as_deref().filter(|_| handle.is_own_name);
                if let Some(tie) = tie_of(index, site, class, handle, &user) {
                    // Where calls of a virtual method are known, merely to name its class is less.
                    let is_less = !handle.is_own_name && !through_bases.is_empty();
                    note(user.clone(), if is_less { Tie::Possible } else { tie });
                }
                if user.contract().is_some_and(|text| lexer::has_word(&text, &handle.word)) {
                    index.definitions(&user).into_iter().for_each(|user| note(user, Tie::Contract));
                }
            }
        }
    }
    if let Some(class) = class_whose_states_change(index, site, class) {
        let with_objects = audience.iter().flat_map(|path| index.mentioning(path, &class));
        with_objects.filter(|user| takes(user, &class)).for_each(|user| note(user, Tie::Contract));
    }
    overloads_left_by(index, site).into_iter().for_each(|user| note(user, Tie::Likely));
    match site.kind {
        ItemKind::Prototype => {
            index.definitions(site).into_iter().for_each(|user| note(user, Tie::Likely));
        }
        ItemKind::Directive => {
            index.file(&site.path).sites.iter().for_each(|user| note(user.clone(), Tie::Contract));
        }
        _ => {}
    }
    let mut users: Vec<_> = users.into_iter().filter(|(user, _)| user != site).collect();
    users.sort_by_key(|(user, tie)| {
        let distance = std::cmp::Reverse(shared_folders(&user.path, &site.path));
        (*tie, user.path != site.path, stem(&user.path) != stem(&site.path), distance)
    });
    users
}

/// The virtual methods that a method overrides.
fn overridden(index: &Index, method: &Site) -> Vec<Site> {
    let class =
        index.class_of(method).filter(|_| method.parameters.is_some() && is_virtual(index, method));
    let mut classes: IndexSet<String> = class.into_iter().collect();
    let (mut found, mut next) = (Vec::new(), 0);
    while let Some(class) = classes.get_index(next).filter(|_| next < MOST_BASES).cloned() {
        next += 1;
        for path in index.seen_from(&method.path).iter().filter(|it| index.has_word(it, &class)) {
            let heads = index.mentioning(path, &class).into_iter();
            for head in heads.filter(|it| it.kind == ItemKind::Type && it.name == class) {
                let words = head.file.code.texts(head.name_tokens.end..head.tokens.end);
                let bases = words.into_iter().skip_while(|it| *it != ":");
                classes.extend(
                    bases.filter(|it| lexer::is_word(it) && !is_keyword(it)).map(String::from),
                );
            }
            let is_it = |it: &Site| {
                next > 1
                    && (&it.name, it.scope.last()) == (&method.name, Some(&class))
                    && it.file.has_specifier(it, "virtual")
            };
            found.extend(index.mentioning(path, &method.name).into_iter().filter(is_it));
        }
    }
    found
}

/// Those that call a method by its name.
fn callers(index: &Index, method: &Site) -> Vec<(Site, Tie)> {
    let handle = Handle { word: method.name.clone(), is_own_name: true };
    let class = method.scope.last().map(String::as_str);
    let audience = index.audience(method);
    let users = audience.iter().flat_map(|path| index.mentioning(path, &method.name));
    users
        .filter_map(|user| Some((user.clone(), tie_of(index, method, class, &handle, &user)?)))
        .collect()
}

/// Those in head that the callers of a removed public function may get to in its place.
fn overloads_left_by(index: &Index, site: &Site) -> Vec<Site> {
    let is_namesake = |it: &Item| {
        it.kind == ItemKind::Function && (&it.name, &it.scope) == (&site.name, &site.scope)
    };
    let is_public = !(site.is_private || site.is_internal || site.is_detail);
    if !site.is_removed
        || !is_public
        || site.file.items.iter().filter(|it| is_namesake(it)).count() < 2
    {
        return Vec::new();
    }
    index.file(&site.path).sites.iter().filter(|it| is_namesake(it)).cloned().collect()
}

fn handles(index: &Index, site: &Site, class: Option<&str>) -> Vec<Handle> {
    let code = &site.file.code;
    let through = |word: &str| Handle { word: word.to_owned(), is_own_name: false };
    let is_user_type =
        |word: &&str| lexer::is_word(word) && !is_keyword(word) && !is_builtin_type(word);
    let mut handles = Vec::new();
    if site.kind == ItemKind::Unknown {
        // A macro's first argument tends to name what it defines; a fragment is included by name.
        let first_argument =
            Some(code.at(site.tokens.start + 2)).filter(|_| code.at(site.tokens.start + 1) == "(");
        handles.extend(first_argument.filter(is_user_type).map(through));
        handles.extend(first_argument.is_none().then(|| through(stem(&site.path))));
        return handles;
    }
    let is_called_by_name = lexer::is_word(&site.name) && class != Some(&site.name);
    if is_called_by_name && site.name != "main" {
        handles.push(Handle { word: site.name.clone(), is_own_name: true });
    }
    match class {
        _ if site.parameters.is_none() => {}
        Some(class) if !is_called_by_name || is_virtual(index, site) => {
            handles.push(through(class));
        }
        None if !is_called_by_name => {
            let types = site.overload().0;
            let operand =
                types.iter().rev().find_map(|spelling| spelling.split(' ').find(is_user_type));
            handles.extend(operand.map(through));
        }
        _ => {}
    }
    handles
}

fn is_virtual(index: &Index, method: &Site) -> bool {
    index.anywhere(method, |it| {
        it.file.has_specifier(it, "virtual")
            || ["override", "final"].iter().any(|word| it.file.has_suffix(it, word))
    })
}

/// A harness builds an object by calling its members, so a change to one that writes reaches
/// every contract over such objects.
fn class_whose_states_change(index: &Index, site: &Site, class: Option<String>) -> Option<String> {
    let class = if site.kind == ItemKind::Type { site.name.clone() } else { class? };
    let writes = matches!(site.kind, ItemKind::Function | ItemKind::Variable | ItemKind::Type)
        && !site.file.has_suffix(site, "const")
        && !index.anywhere(site, |site| site.file.has_specifier(site, "static"));
    (writes && !index.files_with_contracts().is_empty()).then_some(class)
}

fn takes(function: &Site, class: &str) -> bool {
    function.kind == ItemKind::Function
        && (function.scope.last().is_some_and(|owner| owner == class)
            || function.overload().0.iter().any(|spelling| lexer::has_word(spelling, class)))
}

fn tie_of(
    index: &Index,
    used: &Site,
    class: Option<&str>,
    handle: &Handle,
    user: &Site,
) -> Option<Tie> {
    let code = &user.file.code;
    let ranges: Vec<Range<usize>> = match user.kind {
        ItemKind::Inert | ItemKind::Directive => return None,
        ItemKind::Prototype => user.defaults(),
        _ => vec![user.tokens.clone()],
    };
    let mut ties = Vec::new();
    for position in ranges.into_iter().flatten().chain(user.conditions.iter().copied()) {
        if code.is(position, lexer::Kind::Directive) {
            let is_own_name = user.kind == ItemKind::Macro && user.name == handle.word;
            if !is_own_name && lexer::has_word(code.at(position), &handle.word) {
                ties.push(if class.is_some() { Tie::Possible } else { Tie::Likely });
            }
        } else if code.at(position) == handle.word
            && (!user.name_tokens.contains(&position)
                || user.name.is_empty()
                || used.kind == ItemKind::Macro)
        {
            ties.extend(match handle.is_own_name && used.kind != ItemKind::Macro {
                true => tie_at(index, used, class, user, position),
                // To return a pointer or a reference makes no object, and calls no method.
                false
                    if matches!(code.at(position + 1), "*" | "&")
                        && used.scope.last() == Some(&handle.word)
                        && user.parameters.is_some_and(|open| position < open)
                        && !used.name.starts_with("operator") =>
                {
                    None
                }
                false => Some(Tie::Likely),
            });
        }
    }
    ties.into_iter().min()
}

/// Judges one occurrence of the used item's name by what stands around it.
fn tie_at(
    index: &Index,
    used: &Site,
    class: Option<&str>,
    user: &Site,
    position: usize,
) -> Option<Tie> {
    let code = &user.file.code;
    if has_too_many_arguments(used, user, position) {
        return None;
    }
    let (sign, before) = (code.at(position.wrapping_sub(1)), code.at(position.wrapping_sub(2)));
    let is_in_scope = |name: &str| used.scope.iter().any(|scope| scope == name);
    let Some(class) = class else {
        return match sign {
            "." | "->" => None,
            "::" if before == "std" && !is_in_scope(before) => None,
            "::" if lexer::is_word(before) && !is_keyword(before) && !is_in_scope(before) => {
                Some(Tie::Possible)
            }
            _ => Some(Tie::Likely),
        };
    };
    let is_inside = user.scope.iter().any(|scope| scope == class);
    let if_known = || index.knows(&user.path, class).then_some(Tie::Possible);
    match sign {
        "." | "->" if is_inside || index.has_word(&user.path, class) => Some(Tie::Likely),
        // The object's type need not be written anywhere near.
        "." | "->" if before == ")" || user.tokens.clone().any(|at| code.at(at) == "auto") => {
            Some(Tie::Possible)
        }
        "::" if before == class => Some(Tie::Likely),
        "." | "->" | "::" => if_known(),
        _ if is_inside => Some(Tie::Likely),
        // A derived class names it bare.
        _ => index.class_of(user).and_then(|_| if_known()),
    }
}

fn has_too_many_arguments(used: &Site, user: &Site, name: usize) -> bool {
    let (Some(open), code) = (used.parameters, &user.file.code) else { return false };
    let parameters = used.file.code.inside(open);
    code.at(name + 1) == "("
        && !parameters.clone().any(|at| used.file.code.at(at) == "...")
        && code.split_at_commas(code.inside(name + 1)).len()
            > used.file.code.split_at_commas(parameters).len()
}
