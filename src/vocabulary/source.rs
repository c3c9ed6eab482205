//! Text files as people save them: their encodings, and which of them are C++.

use anyhow::{Result, bail};

/// The largest file that is read as text.
pub const MAX_BYTES: u64 = 16 << 20;

const SOURCE_EXTENSIONS: &[&str] = &["cpp", "cc", "cxx", "c++", "cp"];
const HEADER_EXTENSIONS: &[&str] =
    &["h", "hpp", "hh", "hxx", "h++", "inl", "ipp", "tpp", "tcc", "txx", "icc", "inc"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8 {
        bom: bool,
    },
    Utf16 {
        big_endian: bool,
        bom: bool,
    },
    /// Anything else. Each byte is one character, so any code page survives a round trip.
    Latin1,
}

#[derive(Clone, Debug)]
pub struct Decoded {
    /// Without the byte-order mark, and with LF for each lone CR, which ends a line for clang too.
    pub text: String,
    pub encoding: Encoding,
    /// Whether `text` has stand-ins for bytes that do not belong in its UTF-8.
    has_stray_bytes: bool,
    /// The text with its lone CRs, if it has any.
    as_saved: Option<String>,
}

/// Code that the build makes, and that differs between two revisions.
#[derive(Clone, Debug)]
pub struct Rewritten {
    pub name: String,
    pub before: String,
    pub after: String,
}

/// A stray byte stands as this private-use character plus its value.
const STRAY_BASE: u32 = 0xf700;

pub fn decode(bytes: &[u8]) -> Decoded {
    let mut decoded = decode_letters(bytes);
    let text = &decoded.text;
    // CR CR LF is what a second conversion makes of one line end.
    let is_lone = |at: &usize| !text[*at..].trim_start_matches('\r').starts_with('\n');
    let lone: Vec<usize> = memchr::memchr_iter(b'\r', text.as_bytes()).filter(is_lone).collect();
    if !lone.is_empty() {
        decoded.as_saved = Some(text.clone());
        lone.into_iter().for_each(|at| decoded.text.replace_range(at..=at, "\n"));
    }
    decoded
}

fn decode_letters(bytes: &[u8]) -> Decoded {
    if let Some(decoded) = decode_utf16(bytes) {
        return decoded;
    }
    let body = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let encoding = Encoding::Utf8 { bom: body.len() < bytes.len() };
    if let Ok(text) = std::str::from_utf8(body) {
        return Decoded { text: text.to_owned(), encoding, has_stray_bytes: false, as_saved: None };
    }
    if let Some(text) = decode_nearly_utf8(body, body.len() < bytes.len()) {
        return Decoded { text, encoding, has_stray_bytes: true, as_saved: None };
    }
    let text = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
    Decoded { text, encoding: Encoding::Latin1, has_stray_bytes: false, as_saved: None }
}

/// One name pasted in Latin-1 must not garble the rest of a UTF-8 file, such as its contracts.
fn decode_nearly_utf8(bytes: &[u8], is_marked: bool) -> Option<String> {
    let (mut text, mut sound, mut stray) = (String::new(), 0, 0);
    for chunk in bytes.utf8_chunks() {
        if chunk.valid().chars().any(|letter| stray_byte(letter).is_some()) {
            return None;
        }
        sound += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        stray += chunk.invalid().len();
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|b| char::from_u32(STRAY_BASE + *b as u32)));
    }
    (is_marked || sound >= stray).then_some(text)
}

fn stray_byte(letter: char) -> Option<u8> {
    u8::try_from((letter as u32).checked_sub(STRAY_BASE)?).ok()
}

fn decode_utf16(bytes: &[u8]) -> Option<Decoded> {
    let (big_endian, bom) = match bytes {
        [0xff, 0xfe, ..] => (false, true),
        [0xfe, 0xff, ..] => (true, true),
        // Code and configuration open with ASCII, which has a zero in every other byte.
        [1..=127, 0, 1..=127, 0, ..] => (false, false),
        [0, 1..=127, 0, 1..=127, ..] => (true, false),
        _ => return None,
    };
    let codec = if big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let body = &bytes[if bom { 2 } else { 0 }..];
    let text = codec.decode_without_bom_handling_and_without_replacement(body)?.into_owned();
    Some(Decoded {
        text,
        encoding: Encoding::Utf16 { big_endian, bom },
        has_stray_bytes: false,
        as_saved: None,
    })
}

impl Decoded {
    /// Lines that are kept end as they did, and new ones as the file's do.
    fn with_own_line_ends(&self, text: &str) -> String {
        let Some(saved) = &self.as_saved else { return text.to_owned() };
        if !saved.contains('\n') {
            return text.replace('\n', "\r");
        }
        let [old, new] = [&self.text, text].map(|it| it.split_inclusive('\n').collect::<Vec<_>>());
        let offset = |line: usize| old[..line].iter().map(|it| it.len()).sum::<usize>();
        let part = |operation: similar::DiffOp| match operation.as_tag_tuple() {
            (similar::DiffTag::Equal, old, _) => saved[offset(old.start)..offset(old.end)].into(),
            (_, _, added) => new[added].concat(),
        };
        similar::capture_diff_slices(similar::Algorithm::Myers, &old, &new)
            .into_iter()
            .map(part)
            .collect()
    }

    /// Writes `text` the way that this file was saved.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>> {
        let text = &self.with_own_line_ends(text);
        let marked = |bom: bool| if bom { format!("\u{feff}{text}") } else { text.to_owned() };
        match self.encoding {
            Encoding::Utf8 { bom } if self.has_stray_bytes => {
                let bytes = |letter: char| match stray_byte(letter) {
                    Some(byte) => vec![byte],
                    None => letter.to_string().into_bytes(),
                };
                Ok(marked(bom).chars().flat_map(bytes).collect())
            }
            Encoding::Utf8 { bom } => Ok(marked(bom).into_bytes()),
            Encoding::Utf16 { big_endian, bom } => {
                let order = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                Ok(marked(bom).encode_utf16().flat_map(order).collect())
            }
            Encoding::Latin1 => {
                let (bytes, _, lossy) = encoding_rs::WINDOWS_1252.encode(text);
                if lossy {
                    bail!("the new text has characters outside Latin-1; save the file as UTF-8");
                }
                Ok(bytes.into_owned())
            }
        }
    }
}

/// Whether the bytes are data rather than text in any encoding that `decode` knows.
pub fn is_binary(bytes: &[u8]) -> bool {
    memchr::memchr(0, &bytes[..bytes.len().min(8000)]).is_some()
        && decode_utf16(bytes).is_none_or(|decoded| decoded.text.contains('\0'))
}

/// Whether the path names a C++ source file or header.
pub fn is_cpp(path: &str) -> bool {
    is_header(path) || has_extension(path, SOURCE_EXTENSIONS) || path.ends_with(".C")
}

/// C is compiled and linked with the C++ that calls it, and is never checked by itself.
pub fn is_c(path: &str) -> bool {
    path.ends_with(".c")
}

/// Whether the path names C++ or C.
pub fn is_compiled(path: &str) -> bool {
    is_cpp(path) || is_c(path)
}

/// Whether the path names the interface of a C++20 module.
pub fn is_module(path: &str) -> bool {
    has_extension(path, &["cppm", "ixx", "ccm", "cxxm", "mpp"])
}

pub fn is_header(path: &str) -> bool {
    has_extension(path, HEADER_EXTENSIONS)
}

fn has_extension(path: &str, extensions: &[&str]) -> bool {
    path.rsplit_once('.')
        .is_some_and(|(_, last)| extensions.iter().any(|known| last.eq_ignore_ascii_case(known)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_gives_the_same_text_and_its_own_bytes_back() {
        let files: [&[u8]; 7] = [
            b"//\xc3\xa9\r\n",
            b"\xef\xbb\xbf//\xc3\xa9\r\n",
            b"//\xe9\r\n",
            b"\xff\xfe/\0/\0\xe9\0\r\0\n\0",
            b"\xfe\xff\0/\0/\0\xe9\0\r\0\n",
            b"/\0/\0\xe9\0\r\0\n\0",
            b"\0/\0/\0\xe9\0\r\0\n",
        ];
        for bytes in files {
            let decoded = decode(bytes);
            assert_eq!(decoded.text, "//é\r\n", "{bytes:?}");
            assert_eq!(decoded.encode(&decoded.text).unwrap(), bytes);
            assert!(!is_binary(bytes));
        }
    }

    #[test]
    fn any_bytes_survive_a_round_trip() {
        let mut random = fastrand::Rng::with_seed(1);
        let alphabet =
            [0, b'a', b'\r', b'\n', 0x81, 0x9e, 0xbb, 0xbf, 0xd8, 0xdc, 0xef, 0xfe, 0xff];
        for _ in 0..5000 {
            let bytes: Vec<u8> =
                (0..random.usize(..8)).map(|_| random.choice(alphabet).unwrap()).collect();
            let decoded = decode(&bytes);
            assert_eq!(decoded.encode(&decoded.text).unwrap(), bytes);
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_rest_of_the_file_as_it_is() {
        let bytes = [b"// \xa9 1999\n", "// ensures: p ↦ 1".as_bytes()].concat();
        let decoded = decode(&bytes);
        assert!(decoded.text.ends_with("p ↦ 1"));
        assert_eq!(decoded.encode(&decoded.text).unwrap(), bytes);
    }

    #[test]
    fn a_lone_carriage_return_ends_a_line_and_is_written_back() {
        for (saved, edited) in [("a\rb\r", "new\ra\rb\r"), ("a\rb\n", "new\na\rb\n")] {
            let decoded = decode(saved.as_bytes());
            assert_eq!(decoded.text, "a\nb\n");
            assert_eq!(decoded.encode("new\na\nb\n").unwrap(), edited.as_bytes());
        }
    }

    #[test]
    fn latin1_refuses_what_it_cannot_hold() {
        let error = decode(b"\xe9").encode("p ↦ 1").unwrap_err();
        assert!(error.to_string().contains("UTF-8"));
    }

    #[test]
    fn cpp_is_told_by_its_extension() {
        assert!(["a.cc", "dir.x/a.CPP", "a.C", "a.t.cpp", "a.hpp"].into_iter().all(is_cpp));
        assert!(!["a.c", "a.h.in", "cpp", "a.cpp/README"].into_iter().any(is_cpp));
        assert!(is_header("a.inl") && !is_header("a.cc"));
    }
}
