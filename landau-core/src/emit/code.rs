//! Indented text.

pub struct Code {
    text: String,
    unit: &'static str,
    pub depth: usize,
}

impl Code {
    pub fn new(unit: &'static str) -> Self {
        Self { text: String::new(), unit, depth: 0 }
    }

    /// Adds one or more lines. A template has carriage returns if it was checked out on Windows.
    pub fn line(&mut self, text: impl AsRef<str>) {
        for line in text.as_ref().replace('\r', "").trim_end_matches('\n').split('\n') {
            if !line.is_empty() {
                self.text.extend(std::iter::repeat_n(self.unit, self.depth));
            }
            self.text.push_str(line);
            self.text.push('\n');
        }
    }

    /// Separates what follows from what came before, unless a block has just opened.
    pub fn gap(&mut self) {
        if !(self.text.is_empty() || self.text.ends_with("\n\n") || self.text.ends_with("{\n")) {
            self.text.push('\n');
        }
    }

    /// Adds `heading {`.
    pub fn open(&mut self, heading: impl AsRef<str>) {
        self.line(format!("{} {{", heading.as_ref()).trim_start());
        self.depth += 1;
    }

    pub fn close(&mut self) {
        self.close_with("}");
    }

    pub fn close_with(&mut self, text: &str) {
        self.depth -= 1;
        self.line(text);
    }

    /// Adds a heading with an indented body, and no braces.
    pub fn section(&mut self, heading: impl AsRef<str>, body: impl FnOnce(&mut Self)) {
        self.line(heading);
        self.depth += 1;
        body(self);
        self.depth -= 1;
    }

    /// Adds comma-separated items, as many to a line as fit.
    pub fn list(&mut self, items: impl Iterator<Item = String>) {
        const WIDTH: usize = 100;
        let mut line = String::new();
        for item in items {
            if line.len() + item.len() > WIDTH {
                self.line(format!("{}{}", self.unit, std::mem::take(&mut line).trim_end()));
            }
            line.push_str(&item);
            line.push_str(", ");
        }
        self.line(format!("{}{}", self.unit, line).trim_end());
    }

    pub fn finish(self) -> String {
        self.text
    }
}
