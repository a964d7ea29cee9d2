//! The public items of a Rust module.

use super::types::{
    argument_type, array_heading, element_type, externs_type, flat_argument, returned, rows, value_type,
};
use super::{Generator, as_text};
use crate::emit::namer::ascii;
use crate::emit::{has_local_scratch, work_summary};
use crate::interface::{Constant, Signature, Variable};
use crate::ir::Space;
use crate::literal;
use std::collections::BTreeMap;

/// The names of one function's arguments in its public forms.
pub struct Arguments {
    pub out: String,
    pub scratch: String,
    pub names: Vec<String>,
    pub externs: Option<String>,
    /// Each `name: type`.
    declared: Vec<String>,
    /// The type of the result, and what [`returned`] gives for it.
    result: (String, (String, String, &'static str)),
}

/// A function or a method, which has three public forms.
pub struct Forms<'f> {
    pub signature: &'f Signature,
    /// That returns its result, that writes it, and that also takes scratch space.
    pub names: [String; 3],
    /// The end of its documentation.
    pub summary: String,
    /// For a method: the length of each slice, as an expression.
    pub slices: Option<BTreeMap<Space, String>>,
}

impl Arguments {
    /// The result and the arguments as the bodies take them, unless they are slices.
    pub fn flat(&self, signature: &Signature) -> Vec<String> {
        let out = match signature.result.length() {
            Some(_) => flat_argument(&self.out, &signature.result, true),
            None => format!("::std::array::from_mut({})", self.out),
        };
        let flat = self.names.iter().zip(&signature.arguments).map(|(name, formal)| flat_argument(name, formal, false));
        std::iter::once(out).chain(flat).collect()
    }

    pub fn passed(&self, first: &str) -> String {
        std::iter::once(first)
            .chain(self.names.iter().chain(&self.externs).map(String::as_str))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl<'a> Generator<'a> {
    pub(super) fn doc(&mut self, text: &str) {
        if self.is_hiding {
            return self.code.line("#[doc(hidden)]");
        }
        text.lines().for_each(|line| self.code.line(format!("/// {line}").trim_end()));
    }

    /// Writes the items of a function. Those that only a solver calls are no part of the interface.
    pub(super) fn items_of<T>(&mut self, function: &str, write: impl FnOnce(&mut Self) -> T) -> T {
        self.is_hiding = self.module.solvers.iter().any(|solver| function.starts_with(&solver.stem));
        let written = write(self);
        self.is_hiding = false;
        written
    }

    /// A constant whose name the compiler makes up.
    pub(super) fn derived_constant(
        &mut self,
        name: &str,
        doc: &str,
        declaration: impl FnOnce(&str) -> String,
    ) -> String {
        let name = self.namer.public(&ascii(name).to_uppercase());
        self.code.gap();
        self.doc(doc);
        self.code.line(declaration(&name));
        name
    }

    pub(super) fn constants(&mut self, names: &[String]) {
        let dialect = self.dialect;
        for (Constant { variable, values }, name) in self.module.known_constants().zip(names) {
            let element = match variable.is_int {
                true if values.iter().all(is_size) => "usize",
                true => "i64",
                false => "f64",
            };
            let mut literals = values.iter().map(|value| match value {
                literal::Constant::Int(value) if variable.is_int => value.to_string(),
                real => dialect.literal(real),
            });
            self.code.gap();
            self.doc(&description(variable, "The constant"));
            match variable.length() {
                None => {
                    self.code.line(format!("pub const {name}: {element} = {};", literals.next().unwrap_or_default()))
                }
                Some(_) => {
                    self.code.line(array_heading(name, element, variable.shape.axes()));
                    self.code.list(rows(&mut literals, variable.shape.axes()).into_iter());
                    self.code.line("];");
                }
            }
        }
    }

    pub(super) fn forms(&self, id: usize) -> Forms<'a> {
        let (function, entry) = (&self.module.functions[id].ir, &self.entries[id]);
        let names = [&entry.returning, &entry.into, &entry.with].map(String::clone);
        Forms { signature: &function.signature, names, summary: work_summary(function), slices: None }
    }

    pub(super) fn arguments(&self, Forms { signature, names, slices, .. }: &Forms) -> Arguments {
        let (mut namer, slice) = (self.constants.clone(), |space: Space| slices.as_ref()?.get(&space));
        names[1..].iter().for_each(|name| namer.reserve(name));
        let names: Vec<_> = signature.arguments.iter().map(|formal| namer.argument(&formal.name)).collect();
        let externs = signature.takes_externs.then(|| namer.argument("externs"));
        let declared = (0..).zip(names.iter().zip(&signature.arguments)).map(|(at, (name, formal))| {
            match slice(Space::Argument(at)) {
                Some(_) => format!("{name}: &[{}]", element_type(formal)),
                None => format!("{name}: {}", argument_type(formal)),
            }
        });
        let declared = declared.chain(externs.iter().map(|name| format!("{name}: {}", externs_type("")))).collect();
        let result = match (slice(Space::Result), element_type(&signature.result)) {
            (Some(length), element) => (
                format!("[{element}]"),
                (format!("::std::vec::Vec<{element}>"), format!("::std::vec![0{element}; {length}]"), "&mut "),
            ),
            (None, _) => (value_type(&signature.result), returned(&signature.result)),
        };
        Arguments { out: namer.argument("out"), scratch: namer.argument("scratch"), names, externs, declared, result }
    }

    pub(super) fn functions(&mut self) {
        for id in self.order.clone() {
            self.items_of(&self.module.functions[id].report.name, |it| it.public_function(id));
        }
    }

    fn public_function(&mut self, id: usize) {
        let function = &self.module.functions[id];
        let signature = &function.ir.signature;
        let name = &signature.result.name;
        let lengths = signature
            .arguments
            .iter()
            .map(|formal| (format!("{name}_{}", formal.name), format!("argument `{}`", formal.name), formal));
        for (stem, what, variable) in
            std::iter::once((name.clone(), "result".to_owned(), &signature.result)).chain(lengths)
        {
            if let Some(length) = variable.length() {
                let doc = format!("The length of the {what} of `{name}`.");
                self.derived_constant(&format!("{stem}_len"), &doc, |name| {
                    format!("pub const {name}: usize = {length};")
                });
            }
        }

        let (arguments, entry) = (self.arguments(&self.forms(id)), &self.entries[id]);
        let (scratch, passed) =
            (&arguments.scratch, [arguments.flat(signature), Vec::from_iter(arguments.externs.clone())].concat());
        let call = format!("compute::{}({}", entry.inner, passed.join(", "));
        let bodies = if has_local_scratch(&function.ir) {
            [format!("{call});"), format!("{call});")]
        } else {
            [format!("Scratch::of_thread(|{scratch}| {call}, {scratch}));"), format!("{call}, {scratch});")]
        };
        self.three_forms(&self.forms(id), &arguments, bodies);
    }

    /// `bodies` are those of the `_into` and `_with` forms.
    pub(super) fn three_forms(&mut self, forms: &Forms, arguments: &Arguments, bodies: [String; 2]) {
        let (Forms { signature, names: [returning, into, with], summary, .. }, result) =
            (forms, &forms.signature.result);
        let Arguments { out, scratch, names, declared, result: (out_type, (returned_type, zeros, lend)), .. } =
            arguments;
        let (receiver, own) = if forms.slices.is_some() { ("&self, ", "self.") } else { ("", "") };
        let listed =
            |declared: &[String]| format!("{receiver}{}", declared.join(", ")).trim_end_matches(", ").to_owned();

        let mut doc = description(result, "Computes");
        let described = names.iter().zip(&signature.arguments).filter(|(_, formal)| !formal.doc.is_empty());
        let items: Vec<_> =
            described.map(|(name, formal)| format!("- `{name}`: {}", as_text(&formal.doc.join(" ")))).collect();
        if !items.is_empty() {
            doc += &format!("\n\n# Arguments\n\n{}", items.join("\n"));
        }
        self.code.gap();
        self.doc(&format!("{doc}\n\n{summary}"));
        self.code.line("#[inline]\n#[must_use]");
        self.code.open(format!("pub fn {returning}({}) -> {returned_type}", listed(declared)));
        self.code.line(format!(
            "let mut {out} = {zeros};\n{own}{into}({});\n{out}",
            arguments.passed(&format!("{lend}{out}"))
        ));
        self.code.close();

        let mut declared: Vec<_> =
            std::iter::once(format!("{out}: &mut {out_type}")).chain(declared.iter().cloned()).collect();
        let docs = [
            format!("Like `{returning}`, but writes every element of the result into `{out}`."),
            format!("Like `{into}`, but works in the caller's `{scratch}` space rather than the thread's."),
        ];
        for ((name, doc), body) in [into, with].iter().zip(docs).zip(bodies) {
            self.code.gap();
            self.doc(&doc);
            self.code.line("#[inline]");
            self.code.open(format!("pub fn {name}({})", listed(&declared)));
            self.code.line(body);
            self.code.close();
            declared.push(format!("{scratch}: &mut Scratch"));
        }
    }

    pub(super) fn common(&mut self, cpu_path: &str) {
        self.code.gap();
        self.code.line("pub use self::scratch::Scratch;");
        self.cpu_path(cpu_path, "compute::cpu_path()");
    }

    pub(super) fn cpu_path(&mut self, name: &str, body: &str) {
        self.code.gap();
        self.doc(
            "The instruction set that this module uses on the running CPU: `\"avx512\"`, `\"avx2\"` or `\"portable\"`.",
        );
        self.code.line("#[must_use]");
        self.code.open(format!("pub fn {name}() -> &'static str"));
        self.code.line(body);
        self.code.close();
    }
}

fn is_size(value: &literal::Constant) -> bool {
    matches!(value, literal::Constant::Int(value) if u32::try_from(*value).is_ok())
}

/// The user's comment, or else `verb` and the name.
pub fn description(variable: &Variable, verb: &str) -> String {
    let text = variable.doc.iter().map(|line| as_text(line)).collect::<Vec<_>>().join("\n");
    if text.trim().is_empty() { format!("{verb} `{}`.", variable.name) } else { text.trim().to_owned() }
}
