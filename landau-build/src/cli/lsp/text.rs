//! The protocol counts UTF-16 units in a line. The compiler counts characters in messages, and otherwise bytes.

use landau_core::Source;
use lsp_types::{Position, Range};

/// Decoding replaces a character only by one as long in UTF-16, so positions here are those of the editor.
pub struct Text {
    pub source: Source,
    line_starts: Vec<usize>,
}

impl Text {
    pub fn new(source: Source) -> Self {
        let line_starts = std::iter::once(0).chain(source.text().match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { source, line_starts }
    }

    /// Where a line starts, and its text. Past the last, an empty one at the end.
    fn line(&self, line: usize) -> (usize, &str) {
        let text = self.source.text();
        let start = self.line_starts.get(line).map_or(text.len(), |start| *start);
        (start, text[start..].split('\n').next().unwrap_or(""))
    }

    /// A column past the end of its line means that end.
    pub fn offset(&self, position: Position) -> usize {
        let ((start, line), mut units) = (self.line(position.line as usize), 0);
        let is_reached = |character: char| {
            units += character.len_utf16();
            units > position.character as usize
        };
        start + line.find(is_reached).unwrap_or(line.len())
    }

    pub fn range(&self, bytes: &std::ops::Range<usize>) -> Range {
        let position = |offset: usize| {
            let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
            Position::new(line as u32, self.source.text()[self.line_starts[line]..offset].encode_utf16().count() as u32)
        };
        Range::new(position(bytes.start), position(bytes.end))
    }

    /// From a diagnostic's line and column.
    pub fn position(&self, line: usize, column: usize) -> Position {
        let units: usize = self.line(line - 1).1.chars().take(column - 1).map(char::len_utf16).sum();
        Position::new(line as u32 - 1, units as u32)
    }
}
