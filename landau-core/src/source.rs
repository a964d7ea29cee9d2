//! Source text: decoding files as people save them, and positions within them.

/// A range of bytes in the texts of some [`Sources`], taken one after another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The text of one Landau file, and the name that diagnostics give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    size_on_disk: usize,
    line_starts: Vec<usize>,
}

impl Source {
    /// Decodes a file's bytes: UTF-8, or UTF-16 with a byte-order mark. Comments may hold any bytes.
    pub fn new(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        let bytes = bytes.as_ref();
        let text = normalise(&decode(bytes));
        let line_starts = line_starts(&text);
        Self { name: name.into(), text, size_on_disk: bytes.len(), line_starts }
    }

    /// The name that diagnostics give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name without its directories, which is all that generated code may mention.
    pub(crate) fn file_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or(&self.name)
    }

    /// The decoded text, with `\n` for every line end.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn size_on_disk(&self) -> usize {
        self.size_on_disk
    }

    /// The line that holds a byte, counted from 1.
    pub(crate) fn line(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset as usize)
    }

    /// Line and column, both counted from 1. Columns count characters.
    pub(crate) fn position(&self, offset: u32) -> (usize, usize) {
        let line = self.line(offset);
        (line, self.text[self.line_starts[line - 1]..offset as usize].chars().count() + 1)
    }

    /// The bytes of a line, without its end.
    pub(crate) fn line_range(&self, line: usize) -> std::ops::Range<usize> {
        self.line_starts[line - 1]..self.line_starts.get(line).map_or(self.text.len(), |next| next - 1)
    }
}

/// A file, everything that it imports, and the built-in library.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    pub files: Vec<File>,
}

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Source,
    /// Where its spans start.
    pub start: u32,
    /// The `import` that first reached it.
    pub imported_at: Option<Span>,
}

impl File {
    pub fn local(&self, span: Span) -> Span {
        Span { start: span.start - self.start, end: span.end - self.start }
    }
}

impl Sources {
    pub fn add(&mut self, source: Source, imported_at: Option<Span>) -> usize {
        // A span may stand at the very end of a text.
        let start = self.files.last().map_or(0, |last| last.start + last.source.text.len() as u32 + 1);
        self.files.push(File { source, start, imported_at });
        self.files.len() - 1
    }

    pub fn index_of(&self, offset: u32) -> usize {
        self.files.partition_point(|file| file.start <= offset) - 1
    }

    pub fn file_of(&self, offset: u32) -> &File {
        &self.files[self.index_of(offset)]
    }

    /// The text of a span, on one line.
    pub fn quote(&self, span: Span) -> String {
        let file = self.file_of(span.start);
        file.source.text[file.local(span).range()].split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn line(&self, offset: u32) -> usize {
        let file = self.file_of(offset);
        file.source.line(offset - file.start)
    }

    /// `model.landau:3`, as generated code says it.
    pub fn short_place(&self, offset: u32) -> String {
        format!("{}:{}", self.file_of(offset).source.file_name(), self.line(offset))
    }

    /// `dyn/model.landau:3:14`, as a message says it.
    pub fn place(&self, offset: u32) -> String {
        let file = self.file_of(offset);
        let (line, column) = file.source.position(offset - file.start);
        format!("{}:{line}:{column}", file.source.name)
    }
}

fn line_starts(text: &str) -> Vec<usize> {
    std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect()
}

fn decode(bytes: &[u8]) -> String {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&body.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    match bytes {
        [0xFF, 0xFE, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xFE, 0xFF, body @ ..] => utf16(body, u16::from_be_bytes),
        _ => {
            let mut text = String::with_capacity(bytes.len());
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                // The Windows code pages agree on these two bytes. Any other is harmless only in a comment.
                text.extend(chunk.invalid().iter().map(|byte| match byte {
                    0xA0 => ' ',
                    0x92 => '\'',
                    _ => char::REPLACEMENT_CHARACTER,
                }));
            }
            text
        }
    }
}

fn normalise(text: &str) -> String {
    const BYTE_ORDER_MARK: char = '\u{FEFF}';
    const ZERO_WIDTH_SPACE: char = '\u{200B}';
    const DOS_END_OF_FILE: char = '\u{1A}';
    let text = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(DOS_END_OF_FILE).replace("\r\n", "\n");
    let plain = |character: char| match character {
        '\r' | '\n' => '\n',
        '\t' => '\t',
        '’' | '′' => '\'',
        '−' => '-',
        BYTE_ORDER_MARK | ZERO_WIDTH_SPACE => ' ',
        other if other.is_whitespace() => ' ',
        other => other,
    };
    text.chars().map(plain).collect()
}
