//! What the text of a change tells the fuzzer: constants to try, and differences to expect.

use std::rc::Rc;

use super::Change;
use crate::reading::documents;
use crate::reading::scan::{Code, Item, ItemKind, Literal, Scanned, literals};
use crate::services::repo::Tree;
use crate::vocabulary::changed::{CodeLine, Leeway, Owner, Side};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::findings::Hunk;
use crate::vocabulary::source;
use crate::writing::suite::holes::LONGEST_TEXT;

const MOST_LITERALS: usize = 48;
const MOST_TELLING: usize = 8;
const LONGEST_WORD: usize = 24;
/// In tokens. A longer declaration is a table.
const LONGEST_CONSTANT: usize = 24;

impl Change {
    /// What the project's tests read in base, near the first changed file.
    pub(super) fn documents(&self) -> Rc<Vec<Vec<u8>>> {
        let find = || {
            let file = self.impact.changed.lines.first().map_or("", |it| &it.file);
            Rc::new(documents::near(&self.base, &self.config, file, &self.literals(), LONGEST_TEXT))
        };
        self.documents.get_or_init(find).clone()
    }

    /// The constants on both sides of the diff, then those of the edited functions. A number of
    /// the diff comes with its neighbours, as a parser would meet them.
    pub(super) fn literals(&self) -> Vec<Literal> {
        let [old, new] = self.literals_of_each_side();
        let mut all = [&old[..], &new].concat();
        all.truncate(MOST_LITERALS);
        let spellings = |literal: &Literal| match *literal {
            Literal::Int(value) if value > 9 => (value - 1..=value + 1)
                .flat_map(|it| [format!("{it}"), format!("{it:x}")])
                .collect(),
            _ => Vec::new(),
        };
        let spelled: Vec<String> = all.iter().flat_map(spellings).take(MOST_LITERALS).collect();
        all.extend(spelled.into_iter().map(|text| Literal::Text(text.into_bytes())));
        // They are the likeliest to tell the revisions apart, so they are drawn more often.
        all.extend(
            self.one_sided_literals().into_iter().cycle().take(all.len().min(MOST_LITERALS)),
        );
        all.extend(self.texts_that_hold(&self.one_sided_literals()));
        all.extend(self.edits().flat_map(|(_, line)| quoted_in_a_comment(line)).take(MOST_TELLING));
        let edited = self.impact.functions.iter().filter(|it| it.edited);
        let around = edited.filter_map(|it| it.head.as_ref()).filter_map(|place| {
            let file = Scanned::of(&self.head.text(&place.file).ok()?);
            Some(constants_of(&file, file.function_at(place.first_line, place.last_line, None)?))
        });
        all.extend(around.flatten().take(MOST_LITERALS));
        all
    }

    /// The few constants that are worth trying in every literal of a test.
    pub(super) fn telling_literals(&self) -> Vec<Literal> {
        let (mut telling, own) = (Vec::new(), self.one_sided_literals());
        let longer = self.texts_that_hold(&own);
        for literal in [own, longer, self.literals_of_each_side().concat()].concat() {
            if !matches!(literal, Literal::Int(0 | 1)) && !telling.contains(&literal) {
                telling.push(literal);
            }
        }
        telling.truncate(MOST_TELLING);
        telling
    }

    /// What the diff looks for as a prefix or a part, the rest of its file may want whole.
    fn texts_that_hold(&self, parts: &[Literal]) -> Vec<Literal> {
        let Some(line) = self.impact.changed.lines.first() else { return Vec::new() };
        let code = &Scanned::of(&self.base.text(&line.file).unwrap_or_default()).code;
        let holds = |whole: &Literal, part: &Literal| match (whole, part) {
            (Literal::Text(whole), Literal::Text(part)) => {
                (2..whole.len()).contains(&part.len())
                    && whole.len() <= LONGEST_WORD
                    && whole.windows(part.len()).any(|it| it == part)
            }
            _ => false,
        };
        let all = (0..code.tokens.len()).filter_map(|at| Some(literals::literal_at(code, at)?.0));
        let all = all.filter(|whole| parts.iter().any(|part| holds(whole, part))).collect();
        documents::spread(all, MOST_TELLING / 2).collect()
    }

    fn one_sided_literals(&self) -> Vec<Literal> {
        let [old, new] = self.literals_of_each_side();
        old.iter().chain(&new).filter(|it| old.contains(it) != new.contains(it)).cloned().collect()
    }

    pub(super) fn leeway(&self) -> Leeway {
        let [old, new] = self.literals_of_each_side().map(|mut texts| {
            texts.retain(|it| matches!(it, Literal::Text(_)));
            texts
        });
        let rewords =
            old.iter().any(|it| !new.contains(it)) || new.iter().any(|it| !old.contains(it));
        // An enumerator's number may come from any constant or macro.
        let is_declaration = |line: &CodeLine| matches!(line.owner, Owner::Declaration { .. });
        let renumbers = self.impact.changed.lines.iter().any(is_declaration)
            || self.files.iter().any(|it| enums(&self.base, &it.old) != enums(&self.head, &it.new));
        Leeway { rewords, renumbers }
    }

    /// The names on these lines.
    pub(super) fn words_on(&self, lines: &[&CodeLine]) -> Vec<String> {
        let words = |line: &&CodeLine| {
            let tree = if line.side == Side::Head { &self.head } else { &self.base };
            let text = tree.text(&line.file).unwrap_or_default();
            let text = text.lines().nth(line.line as usize - 1).unwrap_or_default();
            let tokens = lexer::tokens(text).into_iter().filter(|it| it.kind == lexer::Kind::Word);
            tokens.map(|it| text[it.span()].to_owned()).collect::<Vec<_>>()
        };
        lines.iter().flat_map(words).collect()
    }

    /// The lines that only one revision has.
    pub(super) fn edits(&self) -> impl Iterator<Item = (Side, &str)> {
        self.diff().iter().flat_map(|it| &it.lines).filter_map(|(old, new, text)| {
            match (old, new) {
                (Some(_), None) => Some((Side::Base, text.trim_start())),
                (None, Some(_)) => Some((Side::Head, text.trim_start())),
                _ => None,
            }
        })
    }

    /// The hunks that have these lines, with their comments and the code around them.
    pub(super) fn text_around(&self, lines: &[&CodeLine]) -> String {
        let has = |hunk: &Hunk, line: &CodeLine| {
            let mut numbers =
                hunk.lines.iter().map(|it| if line.side == Side::Head { it.1 } else { it.0 });
            hunk.file == line.file && numbers.any(|it| it == Some(line.line))
        };
        let hunks = self.diff().iter().filter(|hunk| lines.iter().any(|it| has(hunk, it)));
        hunks.flat_map(|it| &it.lines).map(|(.., text)| format!("{text}\n")).collect()
    }

    /// Base's, then head's, from the lines that the other revision lacks. A directive's count too.
    fn literals_of_each_side(&self) -> [Vec<Literal>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for (side, text) in self.edits().filter(|(_, text)| !text.starts_with("#include")) {
            let code = Code::new(text.trim_start_matches('#').into());
            sides[usize::from(side == Side::Head)]
                .extend(literals::literals(&code, 0..code.tokens.len()));
        }
        sides
    }
}

/// The comment on a guard often gives the input that it is there for.
fn quoted_in_a_comment(line: &str) -> impl Iterator<Item = Literal> {
    let comment = line.split_once("//").map(|(_, it)| it);
    let comment = comment.or(line.trim_start_matches('/').strip_prefix("* ")).unwrap_or_default();
    let quoted = comment.split(['"', '`']).skip(1).step_by(2);
    quoted.filter(|it| !it.is_empty()).map(|it| Literal::Text(it.into()))
}

/// The literals that a function has, then those that it has by name.
fn constants_of(file: &Scanned, function: &Item) -> Vec<Literal> {
    let words = file.code.texts(function.tokens.clone());
    let is_named = |it: &&Item| {
        it.kind == ItemKind::Variable
            && it.tokens.len() <= LONGEST_CONSTANT
            && words.contains(&&*it.name)
    };
    let items = [function].into_iter().chain(file.items.iter().filter(is_named));
    items.flat_map(|it| literals::literals(&file.code, it.tokens.clone())).collect()
}

/// The tokens of each enum's definition.
fn enums(tree: &Tree, path: &Option<String>) -> Vec<String> {
    let text = path.iter().filter(|it| source::is_cpp(it)).find_map(|it| tree.text(it).ok());
    let code = &Scanned::of(&text.unwrap_or_default()).code;
    let definition = |at: usize| {
        let open = (at..code.tokens.len()).find(|it| matches!(code.at(*it), "{" | ";"))?;
        Some(code.texts(at..code.after(open)).join(" "))
    };
    (0..code.tokens.len()).filter(|at| code.at(*at) == "enum").filter_map(definition).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_gives_what_it_quotes() {
        let quoted = |line| quoted_in_a_comment(line).collect::<Vec<_>>();
        let texts = |all: &[&str]| Vec::from_iter(all.iter().map(|it| Literal::Text((*it).into())));
        assert_eq!(quoted(r#"f("a"); // As for "up/.." or `1e`."#), texts(&["up/..", "1e"]));
        assert_eq!(quoted(r#"* Not for "-0"."#), texts(&["-0"]));
        assert_eq!(quoted(r#"*out = "code";"#), texts(&[]));
    }
}
