//! Lists and trees: that they keep their shape, and what becomes of their contents.

use super::phrase::Phraser;
use crate::thinking::synth::code::read::class_of;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::contract::{Clause, ClauseKind};
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::Field;
use crate::vocabulary::expr::ty::Ty;

const BACK_LINKS: [&str; 5] = ["prev", "previous", "parent", "up", "back"];
/// The harness makes no cycles, so it would learn nothing true of a function that is about them.
const CYCLES: [&str; 5] = ["cycle", "cyclic", "circular", "loop", "ring"];

/// `$b` and `$a` are the contents before and after, `$v` is a value, and `$i` and `$j` are variables.
const CHANGES: [&str; 5] = [
    "$a == $b",
    "$a.size() == $b.size() && FORALL(0, $a.size(), $i, $a[$i] == $b[$b.size() - 1 - $i])",
    "$a.size() == $b.size() && FORALL(0, $a.size(), $i, COUNT(0, $a.size(), $j, $a[$j] == $a[$i]) == COUNT(0, $b.size(), $j, $b[$j] == $a[$i]))",
    "!$b.empty() ==> $a.size() == $b.size() - 1 && FORALL(0, $a.size(), $i, $a[$i] == $b[$i + 1])",
    "!$b.empty() ==> $a.size() == $b.size() - 1 && FORALL(0, $a.size(), $i, $a[$i] == $b[$i])",
];
const CHANGES_BY_A_VALUE: [&str; 5] = [
    "$a.size() == $b.size() + 1 && $a[0] == $v && FORALL(0, $b.size(), $i, $a[$i + 1] == $b[$i])",
    "$a.size() == $b.size() + 1 && $a.back() == $v && FORALL(0, $b.size(), $i, $a[$i] == $b[$i])",
    "COUNT(0, $a.size(), $i, $a[$i] == $v) == COUNT(0, $b.size(), $i, $b[$i] == $v) + 1",
    "$a.size() == COUNT(0, $b.size(), $i, $b[$i] != $v) && FORALL(0, $a.size(), $i, $a[$i] != $v)",
    "$a.size() == $b.size() - EXISTS(0, $b.size(), $i, $b[$i] == $v)",
];
/// The weakest, so it comes last.
const NONE_IS_LOST: &str = "FORALL(0, $b.size(), $i, EXISTS(0, $a.size(), $j, $a[$j] == $b[$i]))";
const ORDERS: [&str; 2] = [
    "FORALL(1, $a.size(), $i, $a[$i - 1] <= $a[$i])",
    "FORALL(1, $b.size(), $i, $b[$i - 1] < $b[$i]) ==> FORALL(1, $a.size(), $i, $a[$i - 1] <= $a[$i])",
];
const MEASURES: [&str; 4] = [
    "__out == $b.size()",
    "__out == SUM(0, $b.size(), $i, $b[$i])",
    "!$b.empty() ==> FORALL(0, $b.size(), $i, $b[$i] <= __out) && EXISTS(0, $b.size(), $i, $b[$i] == __out)",
    "!$b.empty() ==> FORALL(0, $b.size(), $i, $b[$i] >= __out) && EXISTS(0, $b.size(), $i, $b[$i] == __out)",
];

/// A pointer to the first node of a list or a tree.
struct Head {
    text: String,
    node: Ty,
    /// As `LIST` and `TREE` take them.
    links: Vec<String>,
    /// The name and the type of what a node holds.
    value: Option<(String, Ty)>,
}

impl Head {
    fn of(subject: &Subject, text: &str, ty: &Ty) -> Option<Head> {
        let node = ty.is_pointer().then(|| ty.element())?;
        if node.is_pointer() {
            return Head::of(subject, &format!("*{text}"), &node);
        }
        let fields = || {
            class_of(&node, subject.facts)
                .into_iter()
                .flat_map(|it| &it.fields)
                .filter(|it| it.is_public)
        };
        let ty_of = |field: &Field| Ty::of(&field.ty, subject.facts);
        let is_link = |it: &&Field| {
            ty_of(it) == *ty
                && !words(&it.name).iter().any(|word| BACK_LINKS.contains(&word.as_str()))
        };
        let links: Vec<String> = fields().filter(is_link).map(|it| it.name.clone()).collect();
        let value = fields()
            .map(|it| (it.name.clone(), ty_of(it)))
            .find(|it| it.1.is_integer() || it.1 == Ty::Text);
        let is_walked = links.iter().any(|link| subject.mentions(link));
        (is_walked && links.len() <= 2).then(|| Head { text: text.to_owned(), node, links, value })
    }

    fn shape(&self) -> String {
        let keyword = if self.links.len() == 1 { "LIST" } else { "TREE" };
        format!("{keyword}({}, {})", self.text, self.links.join(", "))
    }

    fn items(&self) -> Option<String> {
        Some(format!("ITEMS({}, {}, {})", self.text, self.links.join(", "), self.value.as_ref()?.0))
    }
}

fn given(subject: &Subject) -> Vec<Head> {
    let about = words(&format!("{} {}", subject.function.name, subject.docs));
    let params = subject.function.params.iter().zip(&subject.params);
    let heads = params.filter_map(|(param, value)| Head::of(subject, &param.name, &value.ty));
    heads.filter(|_| !about.iter().any(|word| CYCLES.contains(&word.as_str()))).collect()
}

/// The shapes that a function relies on when it follows links to their end.
pub fn requires(phraser: &Phraser) -> Vec<Clause> {
    let subject = phraser.subject;
    let repeats = subject.body.definition.features.loops > 0
        || subject.mentions(&subject.function.short_name);
    let shapes = given(subject).into_iter().filter(|_| repeats).map(|head| head.shape());
    shapes.filter_map(|shape| Clause::parse(ClauseKind::Requires, &shape).ok()).collect()
}

/// Each list holds the alternatives for one topic.
pub fn laws(phraser: &Phraser) -> Vec<Vec<String>> {
    let subject = phraser.subject;
    let heads = given(subject);
    let (Some(head), result) = (heads.first(), subject.result()) else { return Vec::new() };
    let (Some(before), Some((_, element))) = (head.items(), &head.value) else { return Vec::new() };
    let returned = result.as_ref().and_then(|it| Head::of(subject, "__out", &it.ty));
    let end = returned.as_ref().filter(|it| it.node == head.node).unwrap_or(head);
    let mut params = subject.function.params.iter().zip(&subject.params);
    let value = params.find(|it| it.1.ty == *element).map(|it| it.0.name.as_str());
    let [b, a, i, j] = ["before", "after", "i", "j"].map(|it| phraser.unused(it));
    let lets =
        format!("let: {b} = old({before})\nlet: {a} = {}\n", end.items().unwrap_or_default());
    let filled = |laws: &[&str]| -> Vec<String> {
        let usable = laws.iter().filter(|law| value.is_some() || !law.contains("$v"));
        let names =
            [("$b", &*b), ("$a", &*a), ("$i", &*i), ("$j", &*j), ("$v", value.unwrap_or_default())];
        usable
            .map(|law| {
                names.iter().fold(format!("{lets}{law}"), |text, it| text.replace(it.0, it.1))
            })
            .collect()
    };
    let relinks = head.links.iter().any(|link| subject.mentions(&format!("{link} = ")))
        || subject.mentions("swap(");
    if relinks {
        let mut changes = filled(&[&CHANGES[..], &CHANGES_BY_A_VALUE].concat());
        if let Some(other) = heads.get(1).and_then(Head::items) {
            changes.push(format!("{lets}{a}.size() == {b}.size() + old({other}).size()"));
        }
        changes.extend(filled(&[NONE_IS_LOST]));
        return vec![vec![end.shape()], changes, filled(&ORDERS)];
    }
    vec![match result.map(|it| it.ty) {
        Some(Ty::Bool) => filled(&[
            "__out == EXISTS(0, $b.size(), $i, $b[$i] == $v)",
            "__out == FORALL(1, $b.size(), $i, $b[$i - 1] <= $b[$i])",
        ]),
        Some(Ty::Pointer(_)) => {
            filled(&["(__out != nullptr) == EXISTS(0, $b.size(), $i, $b[$i] == $v)", "$a == $b"])
        }
        Some(Ty::Sequence(_)) => filled(&["__out == $b"]),
        Some(ty) if ty.is_integer() => {
            filled(&[&MEASURES[..], &["__out == COUNT(0, $b.size(), $i, $b[$i] == $v)"]].concat())
        }
        _ => Vec::new(),
    }]
}
