//! The C source file.

use super::model::routine_name;
use super::routine::{Routine, serving};
use super::{Generator, caller_scratch_length, patterns};
use crate::CpuPath;
use crate::emit::code::Code;
use crate::emit::has_local_scratch;
use crate::emit::namer::ascii;
use crate::emit::pattern::Filler;
use crate::emit::printer::Names;
use crate::emit::tables::Tables;
use crate::ir::{Function, Usage};
use std::collections::BTreeSet;

/// Scratch space up to this many bytes is on the stack. With the kernels' own, a call stays under 64 KiB.
const LARGEST_ON_STACK: usize = 48 << 10;

impl Generator<'_> {
    pub(super) fn is_pooled(&self, function: &Function) -> bool {
        caller_scratch_length(function) * self.module.options.precision.bytes() > LARGEST_ON_STACK
    }

    pub(super) fn vector_paths(&self, usage: &Usage) -> &'static [CpuPath] {
        if usage.uses_cpu() && self.module.options.precision.has_vectors() {
            self.target.cpu_path.candidates()
        } else {
            &[]
        }
    }

    pub(super) fn source(&mut self) -> String {
        let (mut functions, mut tables, mut all) = (Code::new("  "), Tables::default(), Usage::default());
        let mut locals: BTreeSet<_> = self.extern_fields().into_iter().collect();
        locals.extend((!locals.is_empty()).then(|| "context".to_owned()));
        self.extern_adapters(&mut functions);
        for id in 0..self.module.functions.len() {
            all.include(&self.function(id, &mut functions, &mut tables, &mut locals));
            self.initial_state(id, &mut functions);
            self.fill(id, &mut functions);
        }
        locals.extend(self.model_fields());
        for (model, (id, routine)) in
            self.module.model.iter().flat_map(|it| std::iter::repeat(it).zip(it.routines.iter().enumerate()))
        {
            let name = routine_name(model, id);
            let (arguments, paths, usage) = self.on_each_path(routine, &name, &mut functions, &mut tables, &mut locals);
            let (own, held) = arguments.split_at(arguments.len() - routine.held().len());
            let declared = held.iter().zip(routine.held()).map(|(name, held)| self.portable.declare_held(name, &held));
            functions.gap();
            functions.open(format!(
                "static int {name}({})",
                [self.declarations(routine, own), declared.collect()].concat().join(", ")
            ));
            dispatch(&mut functions, &paths, |path| format!("return {name}_{path}({});", arguments.join(", ")));
            functions.close();
            all.include(&usage);
        }
        self.model_definitions(&mut functions, &mut tables);
        functions.gap();
        functions.open(format!("const char *{}(void)", self.symbols.cpu_path));
        dispatch(&mut functions, self.vector_paths(&all), |path| format!("return \"{path}\";"));
        functions.close();

        let mut code = Code::new("  ");
        code.line(self.banner());
        code.line(format!("\ntypedef {} lnd_real;", self.portable.real()));
        code.line(match self.portable.math_suffix() {
            "" => "#define LND_MATH(name) name".to_owned(),
            suffix => format!("#define LND_MATH(name) name##{suffix}"),
        });
        for template in self.templates(&all) {
            code.gap();
            code.line(template);
        }
        code.gap();
        code.line(
            "/* The system's headers and the compiler's flags may have made a macro of any name in the model. */",
        );
        self.macros.iter().for_each(|name| code.line(format!("#undef {name}")));
        code.line(format!("#include \"{}.h\"", self.target.name));
        locals.iter().for_each(|name| code.line(format!("#undef {name}")));
        self.tables(&mut code, &tables);
        code.gap();
        code.finish() + &functions.finish()
    }

    fn tables(&self, code: &mut Code, tables: &Tables) {
        for (name, element, entries) in tables.definitions(self.portable) {
            patterns::array(code, &format!("static const {element} {name}"), entries);
        }
        for (function, symbols) in self.module.functions.iter().zip(&self.symbols.functions) {
            for (numbers, name) in function.pattern.iter().flat_map(|pattern| pattern.arrays()).zip(&symbols.pattern) {
                patterns::define(code, name, numbers);
            }
        }
    }

    fn fill(&self, id: usize, code: &mut Code) {
        let (symbols, arrays) = (&self.symbols.functions[id], ["lnd_row_offsets", "lnd_columns"]);
        let (Some(name), Some(pattern)) = (&symbols.fill, &self.module.functions[id].pattern) else { return };
        code.gap();
        code.open(Self::fill_prototype(name, arrays));
        Filler { dialect: self.portable, arrays, local: "lnd_i" }.write(pattern, &symbols.pattern, code);
        code.line(if pattern.entries == 0 { "(void)lnd_columns;\nreturn 0;" } else { "return 0;" });
        code.close();
    }

    fn initial_state(&self, id: usize, code: &mut Code) {
        let function = &self.module.functions[id];
        let (Some(name), Some(variational)) = (&self.symbols.functions[id].initial, &function.variational) else {
            return;
        };
        let (n, length) = (variational.states, function.ir.signature.result.elements());
        code.gap();
        code.open(self.initial_prototype(name, ["lnd_out", "lnd_state"]));
        code.line(format!("for (size_t lnd_i = 0; lnd_i < {n}; lnd_i++) lnd_out[lnd_i] = lnd_state[lnd_i];"));
        code.line(format!("for (size_t lnd_i = {n}; lnd_i < {length}; lnd_i++) lnd_out[lnd_i] = 0;"));
        if variational.by_initial {
            code.line(format!("for (size_t lnd_i = 0; lnd_i < {n}; lnd_i++) lnd_out[{n} + lnd_i * {}] = 1;", n + 1));
        }
        code.line("return 0;");
        code.close();
    }

    /// Adds the names of its arguments and variables to `locals`. Returns those of its arguments, the vector paths that
    /// it has, and all that it uses.
    fn on_each_path(
        &self,
        function: &Function,
        stem: &str,
        code: &mut Code,
        tables: &mut Tables,
        locals: &mut BTreeSet<String>,
    ) -> (Vec<String>, Vec<CpuPath>, Usage) {
        let usages = &Usage::of_function(function);
        let (mut arguments, namer) = self.argument_names(function);
        let names = Names::new(function, namer, &arguments[..arguments.len() - 1]);
        locals.extend(names.all().chain(&arguments).cloned());
        let whole = &usages[usages.len() - 1];
        let mut paths: Vec<_> = self.vector_paths(whole).iter().map(|&path| serving(path, whole)).collect();
        paths.dedup();
        let offered = [&paths[..], &[CpuPath::Portable]].concat();
        for path in [CpuPath::Portable, CpuPath::Avx2, CpuPath::Avx512] {
            code.gap();
            if path == CpuPath::Avx2 && !paths.is_empty() {
                code.line("#if LND_X86");
            }
            let routine = Routine { generator: self, function, names: &names, arguments: &arguments, stem, path };
            routine.write(usages, &offered, code, tables);
        }
        if !paths.is_empty() {
            code.line("#endif");
        }
        arguments.extend(names.held.into_values());
        (arguments, paths, whole.clone())
    }

    /// Returns all that it uses.
    fn function(&self, id: usize, code: &mut Code, tables: &mut Tables, locals: &mut BTreeSet<String>) -> Usage {
        let (function, status) = (&self.module.functions[id].ir, "lnd_status");
        let stem = format!("lnd_{}_{id}", ascii(&function.signature.result.name));
        let (arguments, ref paths, usage) = self.on_each_path(function, &stem, code, tables, locals);
        let [plain, with] = self.prototypes(id, &arguments);
        let (scratch, passed) = (&arguments[arguments.len() - 1], arguments.join(", "));
        let call = |path| format!("return {stem}_{path}({passed});");
        code.gap();
        code.open(with);
        dispatch(code, paths, call);
        code.close();
        code.gap();
        code.open(plain);
        let (real, with) = (self.portable.real(), &self.symbols.functions[id].with);
        if has_local_scratch(function) {
            code.line(format!("{real} *{scratch} = NULL;"));
            dispatch(code, paths, call);
        } else if self.is_pooled(function) {
            code.line(format!(
                "{real} *{scratch} = lnd_borrow(lnd_shared, LND_POOLED_LENGTH);\nif (!{scratch}) return 1;"
            ));
            code.line(format!(
                "const int {status} = {with}({passed});\nlnd_give_back(lnd_shared, {scratch});\nreturn {status};"
            ));
        } else {
            code.line(format!("{real} {scratch}[{}];\nreturn {with}({passed});", caller_scratch_length(function)));
        }
        code.close();
        usage
    }
}

fn dispatch(code: &mut Code, paths: &[CpuPath], on: impl Fn(CpuPath) -> String) {
    if !paths.is_empty() {
        code.line("#if LND_X86");
        paths.iter().for_each(|&path| code.line(format!("if (lnd_has_{path}()) {}", on(path))));
        code.line("#endif");
    }
    code.line(on(CpuPath::Portable));
}
