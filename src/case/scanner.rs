//! Finds where each field stands in RON text. It judges nothing, and stops where the text makes no sense.

use std::ops::Range;

pub const MOST_NESTING: usize = 32;

/// A value in the text. Its path joins field names, map keys and list positions by dots.
pub struct Field {
    pub path: String,
    /// From its name on.
    pub start: usize,
    pub value: Range<usize>,
    /// The position of the bracket that opens it, if it has parts.
    pub bracket: Option<usize>,
}

struct Scanner<'a> {
    text: &'a str,
    position: usize,
    fields: Vec<Field>,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn skip_blanks(&mut self) {
        loop {
            self.position = self.text.len() - self.rest().trim_start().len();
            let Some((_, end)) = [("//", "\n"), ("/*", "*/"), ("#!", "]")]
                .into_iter()
                .find(|comment| self.rest().starts_with(comment.0))
            else {
                return;
            };
            self.position += self.rest().find(end).map_or(self.rest().len(), |at| at + end.len());
        }
    }

    fn take(&mut self, symbols: &[char]) -> bool {
        let before = self.position;
        self.skip_blanks();
        let found = self.rest().starts_with(symbols);
        self.position = if found { self.position + 1 } else { before };
        found
    }

    /// A string's content, a name or a number.
    fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let mut escaped = false;
        let closes = |letter: char| {
            let was_escaped = escaped;
            escaped = !escaped && letter == '\\';
            !was_escaped && letter == '"'
        };
        let (word, length) = match rest.strip_prefix('"') {
            Some(inside) => inside.find(closes).map_or((inside, rest.len()), |end| (&inside[..end], end + 2)),
            None => {
                let end = rest
                    .find(|letter: char| letter.is_whitespace() || ",:()[]{}/\"".contains(letter))
                    .unwrap_or(rest.len());
                (&rest[..end], end)
            }
        };
        self.position += length;
        word
    }

    fn value(&mut self, path: String, start: usize, depth: usize) {
        self.skip_blanks();
        let (first, mut bracket) = (self.position, None);
        self.word();
        if depth < MOST_NESTING && self.take(&['(', '[', '{']) {
            bracket = Some(self.position - 1);
            for index in 0.. {
                self.skip_blanks();
                let item = self.position;
                if self.take(&[')', ']', '}']) {
                    break;
                }
                let mut name = self.word().to_string();
                if !self.take(&[':']) {
                    (name, self.position) = (index.to_string(), item);
                }
                self.value(if path.is_empty() { name } else { format!("{path}.{name}") }, item, depth + 1);
                if !self.take(&[',']) {
                    self.take(&[')', ']', '}']);
                    break;
                }
            }
        }
        self.fields.push(Field { path, start, value: first..self.position, bracket });
    }
}

/// Inner fields come before those that hold them.
pub fn fields(text: &str) -> Vec<Field> {
    let mut scanner = Scanner { text, position: 0, fields: Vec::new() };
    scanner.value(String::new(), 0, 0);
    scanner.fields
}
