//! The struct `Model`, which has the constants that come at run time and all that depends on them.

use super::interface::{Arguments, Forms, description};
use super::ode::type_name;
use super::types::element_type;
use super::{Generator, printable};
use crate::emit::model::Layout;
use crate::emit::namer::{Language, Namer, ascii};
use crate::emit::pattern;
use crate::emit::tables::Tables;
use crate::ir::{Index, Space};
use crate::model::{Constant, Method, Model};
use crate::ode::Variational;

const HELD: &str = "self.held";

/// The field of `Constants` for each constant that is given.
pub fn fields(model: &Model) -> Vec<Option<String>> {
    let mut namer = Namer::new(Language::Rust);
    model.constants.iter().map(|it| it.is_given.then(|| namer.public(&ascii(&it.variable.name)))).collect()
}

/// `Constants`, with a lifetime if it has slices.
pub fn constants_type(model: &Model, lifetime: &str) -> String {
    let has_slices = model.constants.iter().any(|constant| constant.is_given && !constant.axes.is_empty());
    if has_slices { format!("Constants<{lifetime}>") } else { "Constants".to_owned() }
}

fn constant_type(Constant { variable, axes, .. }: &Constant, lifetime: &str) -> String {
    match (axes.is_empty(), variable.is_int) {
        (true, true) => "i64".to_owned(),
        (true, false) => "f64".to_owned(),
        (false, _) => format!("&{lifetime}[{}]", element_type(variable)),
    }
}

/// The statements that check the lengths of a call's slices.
pub fn length_checks(forms: &Forms, arguments: &Arguments) -> String {
    let check = |(space, length): (&Space, &String)| {
        let name = if let Space::Argument(at) = space { &arguments.names[*at as usize] } else { &arguments.out };
        format!("held::check_length({:?}, {name}.len(), {length});\n", name.trim_start_matches("r#"))
    };
    forms.slices.iter().flatten().map(check).collect()
}

impl<'a> Generator<'a> {
    pub(super) fn layout(&self) -> Option<Layout<'a>> {
        self.module.model.as_ref().map(|model| Layout::new(model, self.dialect))
    }

    /// Those of each method, the name of each constant, and a namer that has given them out. `held` is the expression
    /// for the model's contents.
    pub(super) fn methods(layout: &Layout<'a>, held: &str) -> (Vec<Forms<'a>>, Vec<String>, Namer) {
        let (mut namer, model) = (Namer::new(Language::Rust), layout.model);
        namer.reserve("new");
        let own = model.methods.iter().map(|method| method.signature.result.name.clone());
        let mut names =
            namer.all_public(&Vec::from_iter(own.chain(model.constants.iter().map(|it| ascii(&it.variable.name)))));
        let constants = names.split_off(model.methods.len());
        let forms = model.methods.iter().zip(names).map(|(method, returning)| {
            let [into, with] = ["into", "with"].map(|form| namer.public(&format!("{}_{form}", method.signature.result.name)));
            let slices = method.sized.keys().map(|&space| (space, layout.size(held, &method.length(space)))).collect();
            let summary = match method.sized.is_empty() {
                true => String::new(),
                false => "Slices are flat, row by row.\n\n# Panics\nIf a slice does not have the length that this model gives it.".to_owned(),
            };
            Forms { signature: &method.signature, names: [returning, into, with], summary, slices: Some(slices) }
        });
        (forms.collect(), constants, namer)
    }

    pub(super) fn model(&mut self, types: &mut Namer) {
        let Some(layout) = &self.layout() else { return };
        let (model, given) = (layout.model, constants_type(layout.model, "'_"));
        self.code.gap();
        self.code.line("pub use self::held::ModelError;\n");
        self.doc("The constants that a [`Model`] is made from. An array is flat, row by row.");
        self.code.line("#[derive(Clone, Copy, Debug)]");
        self.code.open(format!("pub struct {}", constants_type(model, "'c")));
        for (constant, field) in model.constants.iter().zip(fields(model)).filter_map(|(it, field)| Some((it, field?)))
        {
            self.doc(&description(&constant.variable, "The constant"));
            self.code.line(format!("pub {field}: {},", constant_type(constant, "'c ")));
        }
        self.code.close();
        self.code.gap();
        self.doc("Holds the constants that come at run time, and has all that depends on them. It never changes, so threads may share it.");
        self.code.line(format!("#[derive(Clone)]\npub struct Model {{\n    held: {},\n}}\n", held_type(layout)));
        self.code.gap();
        self.code.open("impl ::std::fmt::Debug for Model");
        self.code.open("fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result");
        self.code.line("formatter.debug_struct(\"Model\").finish_non_exhaustive()");
        (0..2).for_each(|_| self.code.close());

        self.code.gap();
        self.code.open("impl Model");
        self.doc("Checks the constants, and works out all that depends on them alone.\n\n# Errors");
        self.doc("If the source would not compile with these values, or if there is not enough memory.");
        self.code.open(format!("pub fn new(constants: {given}) -> ::std::result::Result<Self, ModelError>"));
        self.code.line(format!("compute::{}(constants).map(|held| Self {{ held }})", self.maker));
        self.code.close();
        let (forms, names, mut namer) = Self::methods(layout, HELD);
        for (constant, name) in model.constants.iter().zip(names) {
            let table = layout.table(HELD, layout.slot(constant.table), constant.variable.is_int);
            let body = if constant.axes.is_empty() { format!("{table}[0].into()") } else { format!("&{table}") };
            self.getter(&name, &description(&constant.variable, "The constant"), &constant_type(constant, ""), &body);
        }
        for (method, forms) in model.methods.iter().zip(&forms) {
            self.items_of(&method.report.name, |it| it.method(layout, method, forms, &mut namer));
        }
        let mut views = Vec::new();
        for method in &model.methods {
            self.items_of(&method.report.name, |it| it.model_pattern(layout, method, &mut namer));
            if let Some(variational) = &method.variational {
                views.extend(self.packed_state(layout, method, variational, &mut namer, types));
            }
        }
        self.code.close();
        for view in views {
            self.code.gap();
            self.code.line(view);
        }
    }

    fn getter(&mut self, name: &str, doc: &str, kind: &str, body: &str) {
        self.code.gap();
        self.doc(doc);
        self.code.line(format!("#[inline]\n#[must_use]\npub fn {name}(&self) -> {kind} {{\n    {body}\n}}"));
    }

    fn method(&mut self, layout: &Layout, method: &Method, forms: &Forms, namer: &mut Namer) {
        let name = &method.signature.result.name;
        for (space, variable) in method.variables().filter(|(_, variable)| variable.length().is_some()) {
            let (stem, what) = match space {
                Space::Result => (name.clone(), "result".to_owned()),
                _ => (format!("{name}_{}", variable.name), format!("argument `{}`", variable.name)),
            };
            let (getter, doc) = (
                namer.public(&ascii(&format!("{stem}_len")).to_uppercase()),
                format!("The length of the {what} of `{name}`."),
            );
            self.getter(&getter, &doc, "usize", &layout.size(HELD, &method.length(space)));
        }
        let arguments = self.arguments(forms);
        let mut own = arguments.flat(&method.signature);
        for (at, (space, _)) in
            method.variables().enumerate().filter(|(_, (space, _))| method.sized.contains_key(space))
        {
            own[at] = if space == Space::Result { &arguments.out } else { &arguments.names[at - 1] }.clone();
        }
        let call = |routine: usize| {
            let (function, mut own) = (&layout.model.routines[routine], own.clone());
            if method.sized.contains_key(&Space::Result) && !function.from_model.axes.contains_key(&Space::Result) {
                own[0] += ".first_chunk_mut().expect(\"the lengths agree\")";
            }
            let passed = layout.arguments(HELD, function, own, arguments.externs.as_deref(), &arguments.scratch);
            format!("compute::{}({passed});", self.routines[routine])
        };
        let with = length_checks(forms, &arguments) + &layout.choice(HELD, method, call);
        let passed = arguments.passed(&arguments.out);
        let into = match method
            .versions
            .iter()
            .all(|&(_, routine)| crate::emit::has_local_scratch(&layout.model.routines[routine]))
        {
            true => with.clone(),
            false => format!("Scratch::of_thread(|{0}| self.{1}({passed}, {0}));", arguments.scratch, forms.names[2]),
        };
        self.three_forms(forms, &arguments, [into, with]);
    }

    fn model_pattern(&mut self, layout: &Layout, method: &Method, namer: &mut Namer) {
        let Some(stem) = method.stem() else { return };
        let mut constant = |name: &str| namer.public(&ascii(&format!("{stem}_{name}")).to_uppercase());
        self.getter(&constant("nnz"), pattern::ENTRIES_DOC, "usize", &layout.size(HELD, &method.length(Space::Result)));
        let slots = layout.pattern(method);
        for ((name, doc), slot) in crate::ode::ARRAYS.into_iter().zip(slots) {
            self.getter(&constant(name), doc, "&[usize]", &format!("&{HELD}.indices[{slot}]"));
        }
        let names = ["row_offsets", "columns"].map({
            let mut locals = self.constants.clone();
            move |name| locals.argument(name)
        });
        self.code.gap();
        self.doc(&format!("{}\n\n# Panics\nUnless they have the lengths of this model's.", pattern::DOC));
        let name = namer.public(&format!("{stem}_pattern"));
        self.code.open(format!("pub fn {name}(&self, {}: &mut [usize], {}: &mut [usize])", names[0], names[1]));
        names
            .iter()
            .zip(slots)
            .for_each(|(name, slot)| self.code.line(format!("{name}.copy_from_slice(&{HELD}.indices[{slot}]);")));
        self.code.close();
    }

    /// Returns the definitions of the views.
    fn packed_state(
        &mut self,
        layout: &Layout,
        method: &Method,
        variational: &Variational,
        namer: &mut Namer,
        types: &mut Namer,
    ) -> [String; 2] {
        let (name, size) = (&method.signature.result.name, |index: &Index| layout.size(HELD, index));
        let (n, length) = (size(&Index::product(&layout.model.states(method))), size(&method.length(Space::Result)));
        let mut locals = self.constants.clone();
        let [state, out, row, packed] = ["state", "out", "row", "packed"].map(|name| locals.argument(name));
        let [identity, those] = variational.start_words();
        self.code.gap();
        self.doc(&format!("The packed state that `{name}` starts from: `{state}`{identity}"));
        self.doc(&format!(
            "and zeros for {those} by the parameters.\n\n# Panics\nIf the state does not have this model's length."
        ));
        self.code.line("#[must_use]");
        self.code.open(format!(
            "pub fn {}(&self, {state}: &[f64]) -> ::std::vec::Vec<f64>",
            namer.public(&format!("{name}_initial"))
        ));
        self.code.line(format!("let mut {out} = ::std::vec![0.0; {length}];\n{out}[..{n}].copy_from_slice({state});"));
        if variational.by_initial {
            self.code.line(format!("for {row} in 0..{n} {{\n    {out}[{n} + {row} * ({n} + 1)] = 1.0;\n}}"));
        }
        self.code.line(out);
        self.code.close();

        let mut fields = Namer::new(Language::Rust);
        let mut block =
            |field: &str, doc: String, columns: String| (fields.argument(field), locals.local(field), doc, columns);
        let by = |what: &str| format!("Its derivatives by {what}, a row for each element of the state.");
        let mut blocks = vec![block("state", "The state.".to_owned(), "1".to_owned())];
        blocks.extend(variational.by_initial.then(|| block("by_initial", by("the initial state"), n.clone())));
        for (space, formal) in method.parameters() {
            blocks.push(block(
                &format!("by_{}", formal.name),
                by(&format!("`{}`", formal.name)),
                size(&method.length(space)),
            ));
        }
        [("View", "", "", "Clone, Copy, "), ("ViewMut", "_mut", "mut ", "")].map(|(kind, suffix, borrow, traits)| {
            let view = types.public(&type_name(name, kind));
            self.code.gap();
            self.doc(&format!("Splits the packed state of `{name}` into its blocks.\n\n# Panics\nIf it does not have this model's length."));
            self.code.line("#[must_use]");
            let function = namer.public(&format!("{name}_view{suffix}"));
            self.code.open(format!("pub fn {function}<'p>(&self, {packed}: &'p {borrow}[f64]) -> {view}<'p>"));
            self.code.line(format!("held::check_length(\"packed\", {packed}.len(), {length});"));
            let (mut values, mut declared) = (Vec::new(), String::new());
            for (field, local, doc, columns) in &blocks {
                self.code.line(format!("let ({local}, {packed}) = {packed}.split_at{suffix}({n} * {columns});"));
                values.push(format!("{field}: {local}"));
                declared += &format!("    /// {doc}\n    pub {field}: &'p {borrow}[f64],\n");
            }
            self.code.line(format!("{view} {{ {} }}", values.join(", ")));
            self.code.close();
            let doc = format!("/// The blocks of the packed state of `{name}`, or of its time derivative.");
            format!("{doc}\n#[derive({traits}Debug)]\n#[non_exhaustive]\npub struct {view}<'p> {{\n{declared}}}")
        })
    }

    /// The function within `compute` that makes a model's contents.
    pub(super) fn maker(&mut self, tables: &mut Tables) {
        let Some(layout) = &self.layout() else { return };
        let model = layout.model;
        self.code.gap();
        self.code.line(format!("static MESSAGES: [&str; {}] = [", model.messages.len()));
        model.messages.iter().for_each(|message| self.code.line(format!("    {:?},", printable(message))));
        self.code.line("];");
        self.code.gap();
        let (given, held) = (constants_type(model, "'_"), held_type(layout));
        self.code.open(format!("pub fn {}(constants: super::{given}) -> held::Made<{held}>", self.maker));
        self.code.line(format!("let (mut held, scratch) = (<{held}>::new(), &mut scratch::Scratch::new());"));
        let fields = fields(model).into_iter().map(|field| Some([format!("constants.{}", field?), String::new()]));
        layout.write_steps(&mut self.code, tables, &self.routines, &Vec::from_iter(fields));
        let patterns =
            model.methods.iter().filter(|method| method.stem().is_some()).flat_map(|method| layout.pattern(method));
        patterns.for_each(|slot| self.code.line(format!("held.widen({slot})?;")));
        self.code.line("Ok(held)");
        self.code.close();
    }
}

fn held_type(layout: &Layout) -> String {
    format!("held::Held<{}, {}>", layout.sizes.len(), layout.table_count())
}
