//! What the text of a change tells the fuzzer: constants to try, and differences to expect.

use std::rc::Rc;

use super::Change;
use crate::reading::documents;
use crate::reading::scan::{self, Code, Literal, Scanned, literals};
use crate::services::repo::Tree;
use crate::vocabulary::changed::{CodeLine, Leeway, Owner, Side};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::findings::Hunk;
use crate::vocabulary::source;
use crate::writing::suite::holes::LONGEST_TEXT;

const MOST_LITERALS: usize = 48;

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
        // What only one side has is the likeliest to tell them apart, so it is drawn more often.
        let one_sided = old.iter().chain(&new).filter(|it| old.contains(it) != new.contains(it));
        all.extend(
            one_sided.cycle().take(all.len().min(MOST_LITERALS)).cloned().collect::<Vec<_>>(),
        );
        let edited = self.impact.functions.iter().filter(|it| it.edited);
        let around = edited.filter_map(|it| it.head.as_ref()).filter_map(|place| {
            scan::definition(&self.head.text(&place.file).ok()?, place.first_line, place.last_line)
        });
        all.extend(around.flat_map(|it| it.literals).take(MOST_LITERALS));
        all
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
    pub(super) fn text_of_edits(&self) -> String {
        let lines = self.diff().into_iter().flat_map(|it| it.lines);
        lines
            .filter(|(old, new, _)| old.is_some() != new.is_some())
            .map(|(.., text)| text + "\n")
            .collect()
    }

    /// The hunks that have these lines, with their comments and the code around them.
    pub(super) fn text_around(&self, lines: &[&CodeLine]) -> String {
        let has = |hunk: &Hunk, line: &CodeLine| {
            let mut numbers =
                hunk.lines.iter().map(|it| if line.side == Side::Head { it.1 } else { it.0 });
            hunk.file == line.file && numbers.any(|it| it == Some(line.line))
        };
        let hunks = self.diff().into_iter().filter(|hunk| lines.iter().any(|it| has(hunk, it)));
        hunks.flat_map(|it| it.lines).map(|(.., text)| text + "\n").collect()
    }

    /// Base's, then head's, from the lines that the other revision lacks. A directive's count too.
    fn literals_of_each_side(&self) -> [Vec<Literal>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for (old, new, text) in self.diff().iter().flat_map(|hunk| &hunk.lines) {
            let text = text.trim_start();
            if old.is_some() != new.is_some() && !text.starts_with("#include") {
                let code = Code::new(text.trim_start_matches('#').into());
                sides[usize::from(new.is_some())]
                    .extend(literals::literals(&code, 0..code.tokens.len()));
            }
        }
        sides
    }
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
