//! Tables of cases. Each row becomes a slice, which sees a table of that row alone.
//!
//! A loop over two hundred rows makes each execution two hundred times as slow, for the one row that
//! an input has changed.

use std::collections::BTreeSet;
use std::ops::Range;

use super::assertions::{is_checker, shape};
use super::edits::Edits;
use super::slices::{Slice, Slicer};
use super::statements::split;
use crate::reading::scan::{Code, Item, ItemKind, Scanned, lexer};

/// A shorter list is as likely to be one input, such as the corners of a shape.
const FEWEST_ROWS: usize = 6;
/// For each slice.
const MOST_ROWS: usize = 300;

pub struct Table {
    pub statement: Range<usize>,
    /// For a list of parameters, that of their fixture.
    pub name: usize,
    rows: Vec<Range<usize>>,
    /// The bracket before the first row.
    open: usize,
    form: Form,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Local,
    Global,
    /// The `Values` of a parameterised test, among which the stand-in chooses.
    Parameters,
}

pub fn of(file: &Scanned) -> Vec<Table> {
    let at_each = (0..file.code.tokens.len())
        .map(|at| variable_at(file, at).or_else(|| parameters_at(&file.code, at)));
    at_each.flatten().collect()
}

fn parameters_at(code: &Code, at: usize) -> Option<Table> {
    code.at(at).starts_with("INSTANTIATE_TEST_").then_some(())?;
    let arguments = code.split_at_commas(code.inside(at + 1));
    let (fixture, generator) = (arguments.get(1)?, arguments.get(2)?);
    let open = generator
        .clone()
        .find(|it| code.at(*it) == "(")
        .filter(|it| code.at(it - 1) == "Values")?;
    let rows = code.split_at_commas(code.inside(open));
    Some(Table {
        statement: at..code.after(at + 1),
        name: fixture.end - 1,
        rows,
        open,
        form: Form::Parameters,
    })
}

fn variable_at(file: &Scanned, name: usize) -> Option<Table> {
    let code = &file.code;
    let is_array = code.at(name + 1) == "[" && code.at(name + 2) == "]";
    (code.is(name, lexer::Kind::Word) && (is_array || code.at(name.wrapping_sub(1)) == ">"))
        .then_some(())?;
    let mut open = name + 1;
    while code.at(open) == "[" {
        open = code.after(open);
    }
    open += usize::from(code.at(open) == "=");
    (code.at(open) == "{" && code.at(code.after(open)) == ";").then_some(())?;
    let rows = code.split_at_commas(code.inside(open));
    let is_a_case =
        |row: &Range<usize>| code.at(row.start) == "{" || code.is(row.start, lexer::Kind::Text);
    (rows.len() >= FEWEST_ROWS && rows.iter().all(is_a_case)).then_some(())?;

    let block = (0..name).rev().find(|at| code.at(*at) == "{" && code.after(*at) > name);
    let is_local = file.functions().any(|it| it.body.is_some() && it.tokens.contains(&name));
    let scope = block.filter(|_| is_local).map_or(0..code.tokens.len(), |it| code.inside(it));
    let start = match is_local {
        true => split(code, scope.clone()).into_iter().find(|it| it.contains(&name))?.start,
        false => global_start(file, name)?,
    };
    let statement = start..code.after(open) + 1;
    let is_plain = statement.clone().all(|at| !code.is_aside(at))
        && (is_array || (start..name).any(|at| code.at(at) == "vector"));
    let form = if is_local { Form::Local } else { Form::Global };
    (is_plain && is_only_gone_through(code, name, statement.end..scope.end)).then_some(Table {
        statement,
        name,
        rows,
        open,
        form,
    })
}

/// The declaration may begin with that of its rows' type.
fn global_start(file: &Scanned, name: usize) -> Option<usize> {
    let mut items = file.items.iter().filter(|it| !it.is_in_class && it.tokens.start <= name);
    let own = items.next_back().filter(|it| it.kind == ItemKind::Variable)?;
    let is_its_type = |it: &&Item| {
        file.code.at(it.tokens.end) == "{" && file.code.after(it.tokens.end) == own.tokens.start
    };
    Some(items.next_back().filter(is_its_type).unwrap_or(own).tokens.start)
}

/// Whether the code takes the rows one at a time, as many as there are, and checks each.
fn is_only_gone_through(code: &Code, name: usize, scope: Range<usize>) -> bool {
    let is_use =
        |at: &usize| code.at(*at) == code.at(name) && !matches!(code.at(at - 1), "." | "->");
    let uses: Vec<usize> = scope.clone().filter(is_use).collect();
    let caller = |at: usize| {
        let open =
            (scope.start..at).rev().find(|it| code.at(*it) == "(" && code.after(*it) > at)?;
        Some(open - 1)
    };
    let is_measured = |at: &usize| {
        let is_size = |word: &str| {
            ["size", "count", "length"].iter().any(|it| word.to_lowercase().contains(it))
        };
        (1..=2).any(|back| code.at(at - back) == "sizeof")
            || (code.at(at - 1) == "(" && is_size(code.at(at - 2)))
            || (code.at(at + 1) == "." && code.at(at + 2) == "size")
            || caller(*at).is_some_and(|it| code.at(it) == "sizeof")
    };
    let is_handed_on = |at: &usize| {
        matches!(code.at(at + 1), "," | ")")
            && caller(*at).is_some_and(|it| is_checker(code.at(it)) || code.at(it) == "ValuesIn")
    };
    let is_checked_in_a_loop = |at: &usize| {
        let heads = (scope.start..*at).rev().filter(|it| code.at(*it) == "for");
        let mut loops = heads.filter_map(|head| split(code, head..scope.end).into_iter().next());
        let checks = |it: usize| {
            code.at(it + 1) == "(" && (shape(code.at(it)).is_some() || is_checker(code.at(it)))
        };
        loops.find(|it| it.contains(at)).is_some_and(|mut it| it.any(checks))
    };
    let is_range = |at: &usize| code.at(at - 1) == ":" && code.at(at + 1) == ")";
    let (measures, others): (Vec<usize>, Vec<usize>) = uses.iter().partition(|it| is_measured(it));
    let is_indexed = |at: &usize| {
        code.at(at + 1) == "[" && code.is(at + 2, lexer::Kind::Word) && code.at(at + 3) == "]"
    };
    let indices: BTreeSet<&str> =
        others.iter().filter(|it| is_indexed(it)).map(|at| code.at(at + 2)).collect();
    // A helper's parameter may have the table's name.
    let is_declared =
        |at: &usize| matches!(code.at(at - 1), "*" | "&") && code.is(at - 2, lexer::Kind::Word);
    let is_fair = |at: &usize| {
        is_handed_on(at)
            || is_declared(at)
            || ((is_range(at) || (is_indexed(at) && !measures.is_empty()))
                && is_checked_in_a_loop(at))
    };
    !others.is_empty() && others.iter().all(is_fair) && indices.len() <= 1
}

impl Table {
    fn rewrite(&self, code: &Code, edits: &mut Edits) {
        if self.form == Form::Parameters {
            return;
        }
        let (name, line) = (code.at(self.name), code.tokens[self.name].line);
        let is_storage = |at: &usize| matches!(code.at(*at), "static" | "constexpr");
        let head = super::statements::outermost(code, self.statement.start..self.name);
        head.filter(is_storage).for_each(|at| edits.replace(at, ""));
        edits.wrap(&(self.statement.start..self.statement.start + 1), "typedef ", "");
        edits.replace(self.name, &format!("cg_table_{line}"));
        if code.at(self.name + 1) == "[" {
            edits.replace(self.name + 1, "[1");
        }
        if code.at(self.open - 1) == "=" {
            edits.replace(self.open - 1, "");
        }
        let start = if self.form == Form::Local { "CG_LOCAL_TABLE" } else { "CG_GLOBAL_TABLE" };
        edits.replace(
            self.open,
            &format!("; {start}({name}, cg_table_{line}, {})", self.rows.len()),
        );
        for (number, row) in self.rows.iter().enumerate() {
            if code.at(row.end) == "," {
                edits.replace(row.end, "");
            }
            edits.wrap_around(row, &format!("case {number}: return {{{{"), "}};");
        }
        edits.replace(code.after(self.open) - 1, "CG_TABLE_END");
    }
}

/// Puts a slice for each row in the place of each that goes through one of the tables. Gives those
/// tables. `head_of` gives the tokens of a case before its body.
pub fn divide(
    slicer: &mut Slicer,
    file: &Scanned,
    tables: Vec<Table>,
    head_of: impl Fn(u32) -> Range<usize>,
) -> Vec<Table> {
    let code = slicer.code;
    let is_in = |slicer: &Slicer, hole: &usize, tokens: &Range<usize>| {
        tokens.contains(&slicer.holes[*hole].tokens.start)
    };
    let mut used = BTreeSet::new();
    for slice in std::mem::take(&mut slicer.slices) {
        let words = words_behind(file, slice.tokens.clone().chain(head_of(slice.case)));
        let is_live = |(_, table): &(usize, &Table)| match table.form {
            Form::Local => {
                slice.tokens.contains(&table.name)
                    || slice.holes.iter().any(|it| is_in(slicer, it, &table.statement))
            }
            _ => words.contains(code.at(table.name)),
        };
        let live: Vec<(usize, &Table)> = tables.iter().enumerate().filter(is_live).collect();
        for (position, table) in &live {
            let is_open = (0..slicer.holes.len()).any(|it| is_in(slicer, &it, &table.statement));
            if used.insert(*position) && !is_open {
                table.rows.iter().for_each(|row| _ = slicer.open(row.clone()));
            }
        }
        let count = live.iter().map(|(_, it)| it.rows.len()).max().unwrap_or(0);
        let is_its_own =
            |hole: &&usize| live.iter().all(|(_, it)| !is_in(slicer, hole, &it.statement));
        let own: Vec<usize> = slice.holes.iter().filter(is_its_own).copied().collect();
        for row in (0..count).step_by(count.div_ceil(MOST_ROWS).max(1)) {
            let is_in_the_row = |hole: &usize| {
                live.iter().any(|(_, it)| is_in(slicer, hole, &it.rows[row % it.rows.len()]))
            };
            let holes =
                (0..slicer.holes.len()).filter(is_in_the_row).chain(own.iter().copied()).collect();
            slicer.slices.push(Slice { row: Some(row), holes, ..slice.clone() });
        }
        slicer.slices.extend((count == 0).then_some(slice));
    }
    let used: Vec<Table> =
        tables.into_iter().enumerate().filter(|it| used.contains(&it.0)).map(|it| it.1).collect();
    used.iter().for_each(|table| table.rewrite(code, &mut slicer.edits));
    used
}

/// The words of these tokens, and of the helpers and the lists of parameters that they name.
pub fn words_behind(file: &Scanned, tokens: impl Iterator<Item = usize>) -> BTreeSet<&str> {
    let code = &file.code;
    let own: BTreeSet<&str> = tokens.map(|at| code.at(at)).collect();
    let named = file.items.iter().filter(|item| match item.kind {
        ItemKind::Function => own.contains(&*item.name) && !super::frameworks::is_case(item),
        _ => {
            code.at(item.tokens.start).starts_with("INSTANTIATE_TEST_")
                && own.contains(code.at(item.tokens.start + 4))
        }
    });
    let more: Vec<&str> =
        named.flat_map(|item| item.tokens.clone()).map(|at| code.at(at)).collect();
    own.into_iter().chain(more).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_list_whose_rows_are_checked_one_at_a_time_is_a_table() {
        let is_table = |uses: &str| {
            let rows = "{1, 2}, ".repeat(FEWEST_ROWS);
            let local = format!(
                "void f() {{ static const struct {{ int a, b; }} all[] = {{{rows}}}; {uses} }}"
            );
            let global = format!("std::vector<Pair> all{{{rows}}};\nvoid f() {{ {uses} }}");
            [local, global].map(|text| of(&Scanned::of(&text)).len())
        };
        for uses in [
            "for (auto &it : all) CHECK(twice(it.a) == it.b);",
            "for (int i = 0; i < sizeof all / sizeof all[0]; ++i) { EXPECT_EQ(f(all[i].a), all[i].b); }",
            "TestTwice(all, arraysize(all));",
        ] {
            assert_eq!(is_table(uses), [1, 1], "{uses}");
        }
        for uses in [
            "for (auto &it : all) shape.add(it); CHECK(shape.area() == 3);",
            "for (int i = 0; all[i].a; ++i) CHECK(all[i].b);",
            "for (auto &it : all) CHECK(it.a < all[5].a);",
            "for (int i = 0; i < size(all); ++i) for (int j = 0; j < i; ++j) CHECK(all[i] != all[j]);",
            "draw(all, arraysize(all));",
        ] {
            assert_eq!(is_table(uses), [0, 0], "{uses}");
        }
    }
}
