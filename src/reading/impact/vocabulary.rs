//! Whether a file has a word. The first questions search the text; many more earn it an index.

use std::sync::Arc;

use crate::reading::scan::lexer;

/// About as many searches as it costs to build the index.
const SEARCHES_BEFORE_INDEX: u32 = 64;

pub struct Vocabulary {
    text: Arc<str>,
    searches: u32,
    /// Sorted. A collision only costs a needless scan of the file.
    hashes: Option<Vec<u32>>,
}

impl Vocabulary {
    pub fn new(text: Arc<str>) -> Self {
        Self { text, searches: 0, hashes: None }
    }

    pub fn has(&mut self, word: &str) -> bool {
        if self.searches < SEARCHES_BEFORE_INDEX {
            self.searches += 1;
            return lexer::has_word(&self.text, word);
        }
        let hashes = self.hashes.get_or_insert_with(|| {
            let words = self.text.as_bytes().split(|&byte| !lexer::is_word_byte(byte));
            let mut hashes: Vec<u32> = words.filter(|word| !word.is_empty()).map(hash).collect();
            hashes.sort_unstable();
            hashes.dedup();
            hashes.shrink_to_fit();
            hashes
        });
        hashes.binary_search(&hash(word.as_bytes())).is_ok()
    }
}

/// FNV-1a.
fn hash(word: &[u8]) -> u32 {
    word.iter().fold(0x811c_9dc5, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_answers_as_the_search_does() {
        let mut vocabulary = Vocabulary::new("int size_of(Ring&);".into());
        for _ in 0..SEARCHES_BEFORE_INDEX {
            assert!(vocabulary.has("Ring") && vocabulary.has("size_of") && !vocabulary.has("size"));
        }
        assert!(vocabulary.hashes.is_some());
    }
}
