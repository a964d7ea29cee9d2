//! What Rust callers get besides the functions derived from a right-hand side.

use super::Generator;
use super::types::{array_heading, returned};
use crate::emit::namer::{Language, Namer, ascii};
use crate::emit::pattern::{DOC, ENTRIES_DOC, Filler};
use crate::emit::repeats;
use crate::interface::Variable;
use crate::ode::{Pattern, Variational};

/// `RhsVariationalView`, for a function and a kind.
pub fn type_name(function: &str, kind: &str) -> String {
    let capitalised =
        |word: &str| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect::<String>();
    ascii(function).split('_').map(capitalised).collect::<String>().trim_start_matches(char::is_numeric).to_owned()
        + kind
}

impl Generator<'_> {
    pub(super) fn odes(&mut self, types: &mut Namer) {
        let (mut has_repeats, mut patterns) = (false, Vec::new());
        let functions: Vec<_> = self.order.iter().map(|&id| &self.module.functions[id]).collect();
        for function in &functions {
            if let Some(pattern) = &function.pattern {
                patterns.push((pattern, self.items_of(&pattern.stem, |it| it.pattern(pattern, &mut has_repeats))));
            }
            if let Some(variational) = &function.variational {
                self.initial_state(&function.ir.signature.result, variational);
                self.view(&function.ir.signature.result, variational, types, false);
            }
        }
        if has_repeats {
            self.code.gap();
            self.code.open("mod repeat");
            self.code.line(landau_templates::rust::REPEAT);
            self.code.close();
        }
        // These are named last, so that they displace no other name.
        for function in &functions {
            if let Some(variational) = &function.variational {
                self.view(&function.ir.signature.result, variational, types, true);
            }
        }
        patterns
            .into_iter()
            .for_each(|(pattern, constants)| self.items_of(&pattern.stem, |it| it.fill(pattern, &constants)));
    }

    fn fill(&mut self, pattern: &Pattern, constants: &[String]) {
        let (name, mut namer) = (self.namer.public(&format!("{}_pattern", pattern.stem)), self.constants.clone());
        let [row_offsets, columns, local] = ["row_offsets", "columns", "i"].map(|name| namer.argument(name));
        let lengths = [pattern.height + 1, pattern.entries];
        self.code.gap();
        self.doc(&format!("{DOC}\n\n# Panics\nUnless their lengths are {} and {}.", lengths[0], lengths[1]));
        self.code.line("#[allow(clippy::all, clippy::pedantic)]");
        self.code.open(format!("pub fn {name}({row_offsets}: &mut [usize], {columns}: &mut [usize])"));
        self.code.line(format!("::std::assert_eq!([{row_offsets}.len(), {columns}.len()], {lengths:?});"));
        Filler { dialect: self.dialect, arrays: [&row_offsets, &columns], local: &local }.write(
            pattern,
            constants,
            &mut self.code,
        );
        self.code.close();
    }

    /// Returns the names of its arrays, and notes whether they need the module `repeat`.
    fn pattern(&mut self, pattern: &Pattern, has_repeats: &mut bool) -> Vec<String> {
        let mut names = Vec::new();
        let count = pattern.entries;
        self.derived_constant(&format!("{}_nnz", pattern.stem), ENTRIES_DOC, |name| {
            format!("pub const {name}: usize = {count};")
        });
        for ((name, doc), numbers) in pattern.constants().zip(pattern.arrays()) {
            let heading = |name: &str| array_heading(name, "usize", &[numbers.len()]);
            let Some(repeats) = repeats::find(numbers) else {
                names.push(self.derived_constant(&name, doc, heading));
                self.code.list(numbers.iter().map(u32::to_string));
                self.code.line("];");
                continue;
            };
            names.push(self.derived_constant(&name, doc, |name| {
                format!(
                    "#[allow(long_running_const_eval)]\n{}repeat::spell_out(&[",
                    heading(name).trim_end_matches('[')
                )
            }));
            let entries = repeats.iter().flat_map(|repeat| {
                [repeat.count as u32, repeat.step, repeat.block.len() as u32]
                    .into_iter()
                    .chain(repeat.block.iter().copied())
            });
            self.code.list(entries.map(|entry| entry.to_string()));
            self.code.line("]);");
            *has_repeats = true;
        }
        names
    }

    fn initial_state(&mut self, packed: &Variable, variational: &Variational) {
        let (n, [identity, those]) = (variational.states, variational.start_words());
        let name = self.namer.public(&format!("{}_initial", packed.name));
        let mut namer = self.constants.clone();
        let [state, out, i] = ["state", "out", "row"].map(|name| namer.argument(name));
        let (returned_type, zeros, _) = returned(packed);
        self.code.gap();
        self.doc(&format!(
            "The packed state that `{}` starts from: `{state}`{identity}\nand zeros for {those} by the parameters.",
            packed.name
        ));
        self.code.line("#[must_use]");
        self.code.open(format!("pub fn {name}({state}: &[f64; {n}]) -> {returned_type}"));
        self.code.line(format!("let mut {out} = {zeros};\n{out}[..{n}].copy_from_slice({state});"));
        if variational.by_initial {
            self.code.line(format!("for {i} in 0..{n} {{\n    {out}[{n} + {i} * {}] = 1.0;\n}}", n + 1));
        }
        self.code.line(out);
        self.code.close();
    }

    fn view(&mut self, packed: &Variable, variational: &Variational, types: &mut Namer, is_mutable: bool) {
        let Variational { states: n, by_initial, parameters } = variational;
        let (kind, suffix, borrow) = if is_mutable { ("ViewMut", "_mut", "mut ") } else { ("View", "", "") };
        let view = types.public(&type_name(&packed.name, kind));
        let name = self.namer.public(&format!("{}_view{suffix}", packed.name));
        let mut locals = self.constants.clone();
        let argument = locals.argument("packed");

        // The name, documentation and columns of each block after the state.
        let mut fields = Namer::new(Language::Rust);
        let by_initial = by_initial.then(|| (fields.argument("by_initial"), "the initial state".to_owned(), Some(*n)));
        let by_parameter = |formal: &Variable| {
            (fields.argument(&format!("by_{}", formal.name)), format!("`{}`", formal.name), formal.length())
        };
        let blocks: Vec<_> = by_initial.into_iter().chain(parameters.iter().map(by_parameter)).collect();

        self.code.gap();
        self.doc(&format!("The blocks of the packed state of `{}`, or of its time derivative.", packed.name));
        self.code.line(format!("#[derive({}Debug)]\n#[non_exhaustive]", if is_mutable { "" } else { "Clone, Copy, " }));
        self.code.open(format!("pub struct {view}<'a>"));
        self.code.line(format!("/// The state.\npub state: &'a {borrow}[f64; {n}],"));
        for (field, what, columns) in &blocks {
            let row = columns.map_or_else(|| "f64".to_owned(), |columns| format!("[f64; {columns}]"));
            self.code.line(format!(
                "/// Its derivatives by {what}, a row for each element of the state.\npub {field}: &'a {borrow}[{row}; {n}],"
            ));
        }
        self.code.close();

        self.code.gap();
        let purpose =
            if is_mutable { " to be written, as for an initial state that depends on the parameters" } else { "" };
        self.doc(&format!("Splits the packed state of `{}` into its blocks{purpose}.", packed.name));
        self.code.line("#[must_use]");
        self.code.open(format!("pub fn {name}({argument}: &{borrow}[f64; {}]) -> {view}<'_>", packed.elements()));
        let mut values = Vec::new();
        let state = ("state".to_owned(), String::new(), None);
        for (field, _, columns) in std::iter::once(&state).chain(&blocks) {
            let (block, length) = (locals.local(field), n * columns.unwrap_or(1));
            self.code.line(format!("let ({block}, {argument}) = {argument}.split_at{suffix}({length});"));
            let rows = if columns.is_some() { format!(".as_chunks{suffix}().0") } else { String::new() };
            values.push(format!("{field}: {block}{rows}.first_chunk{suffix}().expect(\"the block is there\"),"));
        }
        self.code.open(&view);
        self.code.line(values.join("\n"));
        self.code.close();
        self.code.close();
    }
}
