//! The opaque type of a model, and its functions.

use super::header::comment;
use super::{Generator, Symbols};
use crate::emit::code::Code;
use crate::emit::dialect::{Dialect, c_string};
use crate::emit::model::Layout;
use crate::emit::namer::{Language, Namer, ascii};
use crate::emit::tables::Tables;
use crate::emit::{has_local_scratch, pattern, printable};
use crate::interface::Variable;
use crate::ir::{Index, Space};
use crate::model::{Method, Model};
use crate::ode::Variational;

const HELD: &str = "(&lnd_model->held)";

/// A public function of a model. Its definition calls its parameters `lnd_model`, `lnd_1`, `lnd_2` and so on.
pub struct Item {
    pub name: String,
    returned: String,
    /// Each type, and what the header calls it.
    parameters: Vec<(String, String)>,
    doc: Vec<String>,
    body: String,
}

impl Item {
    pub fn arguments(&self) -> Vec<String> {
        (0..self.parameters.len())
            .map(|at| if at == 0 { "lnd_model".to_owned() } else { format!("lnd_{at}") })
            .collect()
    }

    pub fn prototype(&self, names: &[String]) -> String {
        let declared =
            Vec::from_iter(self.parameters.iter().zip(names).map(|((kind, _), name)| format!("{kind}{name}")));
        format!("{}{}({})", self.returned, self.name, declared.join(", "))
    }
}

pub struct ModelSymbols {
    /// The types.
    pub model: String,
    pub constants: String,
    pub new: String,
    pub free: String,
    /// Without and with scratch space.
    pub methods: Vec<[String; 2]>,
    pub items: Vec<Item>,
}

/// The fields of the struct of constants: for each that is given, its own and that of its length.
pub fn fields(model: &Model) -> Vec<Option<[String; 2]>> {
    let mut namer = Namer::new(Language::C);
    let own = Vec::from_iter(model.constants.iter().map(|it| it.is_given.then(|| namer.argument(&it.variable.name))));
    own.into_iter().map(|own| own.map(|own| [own.clone(), namer.argument(&format!("{own}_len"))])).collect()
}

pub fn routine_name(model: &Model, routine: usize) -> String {
    format!("lnd_model_{}_{routine}", ascii(&model.routines[routine].signature.result.name))
}

/// Gives out the names of a model's functions, and writes their bodies.
pub struct Interface<'i> {
    pub layout: Layout<'i>,
    pub dialect: Dialect,
    pub namer: &'i mut Namer,
    /// What the names of the functions start with, and those of the model itself and of the constants.
    pub prefixes: [&'i str; 3],
    pub externs: &'i str,
    pub spell: fn(&str) -> String,
}

impl Interface<'_> {
    pub fn symbols(mut self) -> ModelSymbols {
        let (model, [prefix, own, _], spell) = (self.layout.model, self.prefixes, self.spell);
        let plain = Vec::from_iter(
            model.methods.iter().map(|it| self.namer.public(&format!("{prefix}{}", spell(&it.signature.result.name)))),
        );
        let methods =
            plain.into_iter().map(|plain| [plain.clone(), self.namer.public(&format!("{plain}_with"))]).collect();
        let [kind, constants, new, free] =
            ["model", "constants", "model_new", "model_free"].map(|name| self.namer.public(&format!("{own}{name}")));
        let mut symbols = ModelSymbols { model: kind, constants, new, free, methods, items: Vec::new() };
        symbols.items.extend(Self::life(&symbols));
        for constant in &model.constants {
            let (variable, table) = (
                &constant.variable,
                self.layout.table(HELD, self.layout.slot(constant.table), constant.variable.is_int),
            );
            let (kind, value) = match (constant.axes.is_empty(), variable.is_int) {
                (true, is_int) => (format!("{} ", if is_int { "int64_t" } else { self.dialect.real() }), table + "[0]"),
                (false, _) => (format!("const {} *", self.element(variable)), table),
            };
            self.getter(&mut symbols, &ascii(&variable.name), &kind, variable.doc.clone(), &value);
        }
        model.methods.iter().enumerate().for_each(|(id, method)| self.method(&mut symbols, id, method));
        symbols
    }

    fn element(&self, variable: &Variable) -> &'static str {
        if variable.is_int { "int" } else { self.dialect.real() }
    }

    fn life(ModelSymbols { model, constants, new, free, .. }: &ModelSymbols) -> [Item; 2] {
        let parameters = [
            (format!("{model} **"), "model"),
            (format!("const {constants} *"), "constants"),
            ("char *".into(), "message"),
            ("size_t ".into(), "size"),
        ];
        let doc = [
            "Checks the constants, copies them, and works out all that depends on them alone. Returns 0 and sets *model.",
            "Or else it sets *model to NULL, and returns 1 if memory ran out, or 2 if the source would not compile with",
            "these values. `message` then says why in at most `size` bytes, unless it is NULL.",
        ];
        let body = format!(
            "lnd_maker lnd_own = {{lnd_2, lnd_3, {{NULL, 0}}}};\n\
             *lnd_model = calloc(1, sizeof **lnd_model);\n\
             const int lnd_status = *lnd_model ? lnd_make(&lnd_own, &(*lnd_model)->held, lnd_1) : LND_NO_MEMORY;\n\
             free(lnd_own.scratch.data);\n\
             if (lnd_status == 0) return 0;\n\
             if (lnd_status == LND_NO_MEMORY) lnd_refuse(&lnd_own, \"there is not enough memory for the model\", NULL);\n\
             {free}(*lnd_model);\n*lnd_model = NULL;\nreturn lnd_status;"
        );
        let parameters = parameters.map(|(kind, name)| (kind, name.to_owned())).into();
        let freeing = Item {
            name: free.clone(),
            returned: "void ".to_owned(),
            parameters: vec![(format!("{model} *"), "model".to_owned())],
            doc: vec!["Frees a model and its scratch space, once no call is using it. It may be NULL.".to_owned()],
            body: "if (lnd_model) lnd_release(&lnd_model->held);\nfree(lnd_model);".to_owned(),
        };
        [
            Item {
                name: new.clone(),
                returned: "int ".to_owned(),
                parameters,
                doc: doc.map(str::to_owned).into(),
                body,
            },
            freeing,
        ]
    }

    fn add(
        symbols: &mut ModelSymbols,
        name: String,
        returned: &str,
        more: &[(String, String)],
        doc: Vec<String>,
        body: String,
    ) {
        let parameters = [&[(format!("const {} *", symbols.model), "model".to_owned())], more].concat();
        let body = if body.contains("lnd_model->") { body } else { format!("(void)lnd_model;\n{body}") };
        symbols.items.push(Item { name, returned: returned.to_owned(), parameters, doc, body });
    }

    /// What would be a macro without a model.
    fn getter(&mut self, symbols: &mut ModelSymbols, name: &str, kind: &str, doc: Vec<String>, value: &str) -> String {
        let name = self.namer.public(&format!("{}{name}", self.prefixes[2]));
        Self::add(symbols, name.clone(), kind, &[], doc, format!("return {value};"));
        name
    }

    fn length(&mut self, symbols: &mut ModelSymbols, name: &str, value: &str) -> String {
        self.getter(symbols, &ascii(name).to_uppercase(), "size_t ", Vec::new(), value)
    }

    fn method(&mut self, symbols: &mut ModelSymbols, id: usize, method: &Method) {
        let (layout, name, real) = (&self.layout.clone(), &method.signature.result.name, self.dialect.real());
        let scratch =
            self.length(symbols, &format!("{name}_scratch"), &(layout.size(HELD, &layout.scratch(method)) + " + 7"));
        let (mut parameters, mut doc) = (Vec::new(), method.signature.result.doc.clone());
        for (space, variable) in method.variables() {
            let (element, is_result) = (self.element(variable), space == Space::Result);
            let (own, stem) = if is_result {
                ("out".to_owned(), name.clone())
            } else {
                (ascii(&variable.name), format!("{name}_{}", variable.name))
            };
            let length = variable
                .length()
                .map(|_| self.length(symbols, &format!("{stem}_len"), &layout.size(HELD, &method.length(space))));
            let meaning = if is_result {
                "the result, which must not overlap an argument".to_owned()
            } else {
                variable.doc.join(" ")
            };
            let separator = if meaning.is_empty() { "" } else { ": " };
            doc.push(format!(
                "{own}{}{separator}{meaning}",
                length.as_ref().map_or(String::new(), |length| format!("[{length}(model)]"))
            ));
            let kind = match length {
                _ if is_result => format!("{element} *LANDAU_RESTRICT "),
                Some(_) => format!("const {element} *LANDAU_RESTRICT "),
                None => format!("{element} "),
            };
            parameters.push((kind, own));
        }
        let own = Vec::from_iter((1..=parameters.len()).map(|at| format!("lnd_{at}")));
        let externs = method.signature.takes_externs.then(|| format!("lnd_{}", own.len() + 1));
        parameters.extend(externs.iter().map(|_| (format!("const {} *", self.externs), "externs".to_owned())));
        let unless = if externs.is_some() { "an extern fails or " } else { "" };
        doc.push(format!("Returns 0, unless {unless}scratch space could not be allocated."));

        let ([plain, with], passed) =
            (symbols.methods[id].clone(), Vec::from_iter(own.iter().chain(&externs).cloned()).join(", "));
        let body = match method.versions.iter().all(|&(_, routine)| has_local_scratch(&layout.model.routines[routine]))
        {
            true => format!("return {with}(lnd_model, {passed}, NULL);"),
            false => format!(
                "lnd_real *lnd_scratch = lnd_borrow(lnd_model->held.pool, lnd_model->held.pooled);\nif (!lnd_scratch) return 1;\n\
                 const int lnd_status = {with}(lnd_model, {passed}, lnd_scratch);\n\
                 lnd_give_back(lnd_model->held.pool, lnd_scratch);\nreturn lnd_status;"
            ),
        };
        Self::add(symbols, plain.clone(), "int ", &parameters, doc, body);
        parameters.push((format!("{real} *LANDAU_RESTRICT "), "scratch".to_owned()));
        let call = |routine: usize| {
            let (function, scratch) = (&layout.model.routines[routine], format!("lnd_{}", parameters.len()));
            let passed = layout.arguments(HELD, function, own.clone(), externs.as_deref(), &scratch);
            format!("return {}({passed});", routine_name(layout.model, routine))
        };
        let doc = vec![format!("The same, working in the caller's {scratch}(model) reals.")];
        Self::add(symbols, with, "int ", &parameters, doc, layout.choice(HELD, method, call).replace("\n    ", "\n  "));
        self.companions(symbols, &plain, method);
    }

    /// The pattern of a sparse Jacobian, or the blocks of a packed state.
    fn companions(&mut self, symbols: &mut ModelSymbols, plain: &str, method: &Method) {
        let (layout, real) = (&self.layout.clone(), self.dialect.real());
        let (n, length) = (
            layout.size(HELD, &Index::product(&layout.model.states(method))),
            layout.size(HELD, &method.length(Space::Result)),
        );
        if let Some(stem) = method.stem() {
            self.length(symbols, &format!("{stem}_nnz"), &length);
            let (stem, mut parameters, mut body) =
                (format!("{}{}", self.prefixes[0], (self.spell)(stem)), Vec::new(), String::new());
            for (at, ((name, doc), slot)) in (1..).zip(crate::ode::ARRAYS.into_iter().zip(layout.pattern(method))) {
                let (getter, table) = (self.namer.public(&format!("{stem}_{name}")), layout.table(HELD, slot, true));
                Self::add(symbols, getter, "const int *", &[], vec![doc.to_owned()], format!("return {table};"));
                parameters.push(("int *LANDAU_RESTRICT ".to_owned(), name.to_owned()));
                body += &format!(
                    "for (size_t lnd_i = 0; lnd_i < {HELD}->tables[{slot}].length; lnd_i++) lnd_{at}[lnd_i] = {table}[lnd_i];\n"
                );
            }
            let (name, doc) =
                (self.namer.public(&format!("{stem}_pattern")), pattern::DOC.lines().map(str::to_owned).collect());
            Self::add(symbols, name, "int ", &parameters, doc, body + "return 0;");
        }
        if let Some(Variational { by_initial, .. }) = method.variational {
            let parameters = method
                .parameters()
                .map(|(space, formal)| (formal.name.as_str(), layout.size(HELD, &method.length(space))));
            let mut before = "1".to_owned();
            for (by, columns) in by_initial.then(|| ("initial", n.clone())).into_iter().chain(parameters) {
                self.length(
                    symbols,
                    &format!("{}_by_{by}_offset", method.signature.result.name),
                    &format!("(size_t){n} * ({before})"),
                );
                before += &format!(" + {columns}");
            }
            let parameters = [
                (format!("{real} *LANDAU_RESTRICT "), "out".to_owned()),
                (format!("const {real} *LANDAU_RESTRICT "), "state".to_owned()),
            ];
            let ones = "for (size_t lnd_i = 0; lnd_i < lnd_n; lnd_i++) lnd_1[lnd_n + lnd_i * (lnd_n + 1)] = 1;\n";
            let (identity, ones) = if by_initial { (", the identity,", ones) } else { ("", "") };
            let doc = format!(
                "The packed state to start from: the state{identity} and zeros for the derivatives by the parameters."
            );
            let body = format!(
                "const size_t lnd_n = {n};\n\
                 for (size_t lnd_i = 0; lnd_i < {length}; lnd_i++) lnd_1[lnd_i] = lnd_i < lnd_n ? lnd_2[lnd_i] : 0;\n\
                 {ones}return 0;"
            );
            Self::add(symbols, self.namer.public(&format!("{plain}_initial")), "int ", &parameters, vec![doc], body);
        }
    }
}

impl Generator<'_> {
    fn model(&self) -> Option<(&Model, &ModelSymbols)> {
        let Symbols { model: symbols, .. } = self.symbols;
        self.module.model.as_ref().zip(symbols.as_ref())
    }

    /// The names of the fields, which must not be macros where they are used.
    pub(super) fn model_fields(&self) -> Vec<String> {
        let own = self.module.model.iter().flat_map(|model| fields(model).into_iter().zip(&model.constants));
        own.flat_map(|(names, constant)| names.into_iter().flatten().take(1 + usize::from(!constant.axes.is_empty())))
            .collect()
    }

    pub(super) fn model_types(&self, code: &mut Code) {
        let Some((model, symbols)) = self.model() else { return };
        code.gap();
        code.line("/* Holds the constants that come at run time. It never changes, so threads may share it. */");
        code.line(format!("typedef struct {0} {0};\n", symbols.model));
        code.gap();
        code.line(
            "/* What a model is made from. An array is flat, row by row, and comes with its number of elements. */",
        );
        // A caller may have made a macro of any name.
        self.model_fields().iter().for_each(|name| code.line(format!("#pragma push_macro(\"{name}\")\n#undef {name}")));
        code.open("typedef struct");
        for (constant, [field, count]) in
            model.constants.iter().zip(fields(model)).filter_map(|(it, names)| Some((it, names?)))
        {
            comment(code, &constant.variable.doc);
            code.line(match (constant.axes.is_empty(), self.element_type(&constant.variable)) {
                (true, "int") => format!("int64_t {field};"),
                (true, real) => format!("{real} {field};"),
                (false, element) => format!("const {element} *{field};\nsize_t {count};"),
            });
        }
        code.close_with(&format!("}} {};", symbols.constants));
        self.model_fields().iter().for_each(|name| code.line(format!("#pragma pop_macro(\"{name}\")")));
    }

    pub(super) fn model_declarations(&self, code: &mut Code) {
        for item in self.symbols.model.iter().flat_map(|symbols| &symbols.items) {
            if !item.doc.is_empty() {
                code.gap();
            }
            comment(code, &item.doc);
            code.line(
                item.prototype(&Vec::from_iter(item.parameters.iter().map(|(_, name)| format!("/* {name} */")))) + ";",
            );
        }
    }

    pub(super) fn model_definitions(&self, code: &mut Code, tables: &mut Tables) {
        let Some((model, symbols)) = self.model() else { return };
        let layout = Layout::new(model, self.portable);
        code.gap();
        code.line(format!("struct {} {{\n  lnd_held held;\n}};", symbols.model));
        code.gap();
        code.line("static const char *const lnd_messages[] = {");
        model.messages.iter().for_each(|message| code.line(format!("  {},", c_string(&printable(message)))));
        code.line("};");
        code.gap();
        code.open(format!(
            "static int lnd_make(lnd_maker *maker, lnd_held *held, const {} *constants)",
            symbols.constants
        ));
        let fields = Vec::from_iter(
            fields(model).into_iter().map(|names| Some(names?.map(|name| format!("constants->{name}")))),
        );
        let routines = Vec::from_iter((0..model.routines.len()).map(|routine| routine_name(model, routine)));
        layout.write_steps(code, tables, &routines, &fields);
        for method in &model.methods {
            code.line(format!(
                "held->pooled = lnd_max(held->pooled, {} + 7);",
                layout.size("held", &layout.scratch(method))
            ));
        }
        code.line("held->pool = calloc(LND_SLOTS, sizeof *held->pool);\nreturn held->pool ? 0 : LND_NO_MEMORY;");
        code.close();
        for item in &symbols.items {
            code.gap();
            code.open(item.prototype(&item.arguments()));
            code.line(&item.body);
            code.close();
        }
    }
}
