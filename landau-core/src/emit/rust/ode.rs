//! What Rust callers get besides the functions derived from a right-hand side.

use super::{Generator, array_heading, returned};
use crate::emit::namer::{Language, Namer, ascii};
use crate::interface::Variable;
use crate::ode::{Pattern, Variational};

impl Generator<'_> {
    pub(super) fn odes(&mut self) {
        let mut types = Namer::new(Language::Rust);
        for function in &self.module.functions {
            if let Some(pattern) = &function.pattern {
                self.pattern(pattern);
            }
            if let Some(variational) = &function.variational {
                self.initial_state(&function.ir.signature.result, variational);
                self.view(&function.ir.signature.result, variational, &mut types);
            }
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        let doc = "The number of entries of the Jacobian that are not zero by structure.";
        let count = pattern.columns.len();
        self.derived_constant(&format!("{}_nnz", pattern.stem), doc, |name| {
            format!("pub const {name}: usize = {count};")
        });
        for (name, doc, numbers) in pattern.arrays() {
            self.derived_constant(&name, doc, |name| array_heading(name, "usize", numbers.len()));
            self.code.list(numbers.iter().map(u32::to_string));
            self.code.line("];");
        }
    }

    fn initial_state(&mut self, packed: &Variable, Variational { states: n, .. }: &Variational) {
        let name = self.namer.public(&format!("{}_initial", packed.name));
        let mut namer = self.constants.clone();
        let [state, out, i] = ["state", "out", "i"].map(|name| namer.argument(name));
        let (returned_type, zeros, _) = returned(packed);
        self.code.gap();
        self.doc(&format!(
            "The packed state that `{}` starts from: `{state}`, the identity for its derivatives by itself,\n\
             and zeros for those by the parameters.",
            packed.name
        ));
        self.code.line("#[must_use]");
        self.code.open(format!("pub fn {name}({state}: &[f64; {n}]) -> {returned_type}"));
        self.code.line(format!("let mut {out} = {zeros};\n{out}[..{n}].copy_from_slice({state});"));
        self.code.line(format!("for {i} in 0..{n} {{\n    {out}[{n} + {i} * {}] = 1.0;\n}}\n{out}", n + 1));
        self.code.close();
    }

    fn view(&mut self, packed: &Variable, Variational { states: n, parameters }: &Variational, types: &mut Namer) {
        let capitalised = |word: &str| {
            word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect::<String>()
        };
        let view = types.public(
            &(ascii(&packed.name)
                .split('_')
                .map(capitalised)
                .collect::<String>()
                .trim_start_matches(char::is_numeric)
                .to_owned()
                + "View"),
        );
        let (name, argument) =
            (self.namer.public(&format!("{}_view", packed.name)), self.constants.clone().argument("packed"));

        // The name, documentation and columns of each block after the state.
        let mut fields = Namer::new(Language::Rust);
        let by_initial = (fields.argument("by_initial"), "the initial state".to_owned(), Some(*n));
        let by_parameter = |formal: &Variable| {
            (fields.argument(&format!("by_{}", formal.name)), format!("`{}`", formal.name), formal.length)
        };
        let blocks: Vec<_> = std::iter::once(by_initial).chain(parameters.iter().map(by_parameter)).collect();

        self.code.gap();
        self.doc(&format!("The blocks of the packed state of `{}`, or of its time derivative.", packed.name));
        self.code.line("#[derive(Clone, Copy, Debug)]\n#[non_exhaustive]");
        self.code.open(format!("pub struct {view}<'a>"));
        self.code.line(format!("/// The state.\npub state: &'a [f64; {n}],"));
        for (field, what, columns) in &blocks {
            let row = columns.map_or_else(|| "f64".to_owned(), |columns| format!("[f64; {columns}]"));
            self.code.line(format!(
                "/// Its derivatives by {what}, a row for each element of the state.\npub {field}: &'a [{row}; {n}],"
            ));
        }
        self.code.close();

        self.code.gap();
        self.doc(&format!("Splits the packed state of `{}` into its blocks.", packed.name));
        self.code.line("#[must_use]");
        self.code.open(format!("pub fn {name}({argument}: &[f64; {}]) -> {view}<'_>", packed.elements()));
        self.code.open(&view);
        let whole = ".first_chunk().expect(\"the block is there\"),";
        self.code.line(format!("state: {argument}{whole}"));
        let mut start = *n;
        for (field, _, columns) in &blocks {
            self.code.line(format!(
                "{field}: {argument}[{start}..]{}{whole}",
                if columns.is_some() { ".as_chunks().0" } else { "" }
            ));
            start += n * columns.unwrap_or(1);
        }
        self.code.close();
        self.code.close();
    }
}
