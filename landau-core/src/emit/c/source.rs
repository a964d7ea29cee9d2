//! The C source file.

use super::dialect::C;
use super::{Generator, caller_scratch_length};
use crate::CpuPath;
use crate::emit::code::Code;
use crate::emit::dialect::Dialect;
use crate::emit::has_local_scratch;
use crate::emit::namer::ascii;
use crate::emit::printer::{Names, Printer};
use crate::emit::tables::{Contents, Tables};
use crate::ir::{Function, Space, Usage, Width};
use crate::op::Library;
use landau_templates::c as templates;
use std::collections::BTreeSet;

/// Scratch space up to this many bytes is on the stack. With the kernels' own, a call stays under 64 KiB.
const LARGEST_ON_STACK: usize = 48 << 10;

fn attribute(path: CpuPath) -> String {
    if path == CpuPath::Portable { String::new() } else { format!("LND_{} ", path.to_string().to_uppercase()) }
}

impl Generator<'_> {
    fn is_pooled(&self, function: &Function) -> bool {
        caller_scratch_length(function) * self.module.precision.bytes() > LARGEST_ON_STACK
    }

    fn vector_paths(&self, usage: &Usage) -> &'static [CpuPath] {
        if usage.uses_cpu && self.module.precision.has_vectors() { self.target.cpu_path.candidates() } else { &[] }
    }

    pub(super) fn source(&mut self) -> String {
        let (mut functions, mut tables, mut all) = (Code::new("  "), Tables::default(), Usage::default());
        let mut locals: BTreeSet<_> = self.extern_fields().into_iter().collect();
        locals.extend((!locals.is_empty()).then(|| "context".to_owned()));
        self.extern_adapters(&mut functions);
        for id in 0..self.module.functions.len() {
            let usages = Usage::of_function(&self.module.functions[id].ir);
            usages.iter().for_each(|usage| all.include(usage));
            self.function(id, &usages, &mut functions, &mut tables, &mut locals);
            self.initial_state(id, &mut functions);
        }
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
            code.line(template.replace("\r\n", "\n"));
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

    fn templates(&self, all: &Usage) -> Vec<String> {
        let functions = self.module.functions.iter().map(|function| &function.ir);
        let pooled = functions.filter(|function| self.is_pooled(function)).map(caller_scratch_length).max();
        let scratch =
            pooled.map(|length| format!("#define LND_POOLED_LENGTH ((size_t){length})\n{}", templates::SCRATCH));
        let portable = [
            (true, templates::PRELUDE),
            (true, templates::RESTRICT),
            (all.has_prints, "#include <stdio.h>"),
            (all.has_helpers, templates::MATH),
            (!self.module.externs.is_empty(), templates::EXTERNS),
            (all.has_vectors && self.module.precision.has_vectors(), templates::PORTABLE),
            (all.has_products, templates::PRODUCT),
            (all.has_products, templates::PLAIN_PRODUCT),
        ];
        let mut texts: Vec<_> = portable
            .into_iter()
            .filter(|(is_needed, _)| *is_needed)
            .map(|(_, text)| text.to_owned())
            .chain(scratch)
            .collect();
        let has_elementary = all.has_elementary && self.module.library == Library::Bundled;
        let elementary = |path, width| {
            templates::ELEMENTARY
                .replace("lnd_vector", C { path, ..self.portable }.elementary(width))
                .replace("LND_ISA ", &attribute(path))
        };
        if has_elementary {
            texts.extend([templates::ELEMENTARY_SHARED.to_owned(), elementary(CpuPath::Portable, Width::Scalar)]);
            texts.extend(all.has_elementary_in_lanes.then(|| elementary(CpuPath::Portable, Width::Wide)));
        }
        if let Some(&best) = self.vector_paths(all).first() {
            texts.extend([format!("#if LND_X86\n{}", templates::DISPATCH), templates::X86.to_owned()]);
            // Each path hands products that are too narrow for it to the one before.
            let ladder = [CpuPath::Portable, CpuPath::Avx2, CpuPath::Avx512];
            let steps =
                ladder.windows(2).take(if best == CpuPath::Avx512 { 2 } else { 1 }).filter(|_| all.has_products);
            texts.extend(steps.map(|step| {
                templates::TILED_PRODUCT
                    .replace("lnd_vector", C { path: step[1], ..self.portable }.vector(Width::Wide))
                    .replace("lnd_narrower", &format!("lnd_{}", step[0]))
                    .replace("lnd_isa", &format!("lnd_{}", step[1]))
                    .replace("LND_ISA ", &attribute(step[1]))
            }));
            if has_elementary && all.has_elementary_in_lanes {
                texts.extend(self.vector_paths(all).iter().map(|&path| elementary(path, Width::Wide)));
            }
            texts.push("#endif".to_owned());
        }
        texts
    }

    fn tables(&self, code: &mut Code, tables: &Tables) {
        for (id, contents) in tables.list.iter().enumerate() {
            let (element, entries) = match contents {
                Contents::Indices(table, bits) => (format!("uint{bits}_t"), table.iter().map(u32::to_string).collect()),
                Contents::Reals(table) => {
                    (self.portable.real().to_owned(), table.iter().map(|real| self.portable.literal(real)).collect())
                }
            };
            array(code, &format!("static const {element} {}", self.portable.table(id)), entries);
        }
        for (function, symbols) in self.module.functions.iter().zip(&self.symbols.functions) {
            for ((.., numbers), name) in
                function.pattern.iter().flat_map(|pattern| pattern.arrays()).zip(&symbols.pattern)
            {
                array(code, &format!("const int {name}"), numbers.iter().map(u32::to_string).collect());
            }
        }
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
        code.line(format!("for (size_t lnd_i = 0; lnd_i < {n}; lnd_i++) lnd_out[{n} + lnd_i * {}] = 1;", n + 1));
        code.line("return 0;");
        code.close();
    }

    /// Adds the names of its arguments and variables to `locals`.
    fn function(
        &self,
        id: usize,
        usages: &[Usage],
        code: &mut Code,
        tables: &mut Tables,
        locals: &mut BTreeSet<String>,
    ) {
        let function = &self.module.functions[id].ir;
        let (arguments, mut namer) = self.argument_names(function);
        let status = namer.local("status");
        let names = Names::new(function, namer, &arguments[..arguments.len() - 1]);
        locals.extend(names.all().chain([&status]).chain(&arguments).cloned());
        let stem = format!("lnd_{}_{id}", ascii(&function.signature.result.name));
        let paths = self.vector_paths(&usages[usages.len() - 1]);
        for &path in [CpuPath::Portable].iter().chain(paths) {
            code.gap();
            if paths.first() == Some(&path) {
                code.line("#if LND_X86");
            }
            let routine =
                Routine { generator: self, function, names: &names, arguments: &arguments, stem: &stem, path };
            routine.write(usages, code, tables);
        }
        if !paths.is_empty() {
            code.line("#endif");
        }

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
            code.line(format!("{real} *{scratch} = lnd_borrow();\nif (!{scratch}) return 1;"));
            code.line(format!("const int {status} = {with}({passed});\nlnd_give_back({scratch});\nreturn {status};"));
        } else {
            code.line(format!("{real} {scratch}[{}];\nreturn {with}({passed});", caller_scratch_length(function)));
        }
        code.close();
    }
}

pub(super) fn array(code: &mut Code, declaration: &str, entries: Vec<String>) {
    code.gap();
    code.line(format!("{declaration}[{}] = {{", entries.len().max(1)));
    code.list(if entries.is_empty() { vec!["0".to_owned()] } else { entries }.into_iter());
    code.line("};");
}

fn dispatch(code: &mut Code, paths: &[CpuPath], on: impl Fn(CpuPath) -> String) {
    if !paths.is_empty() {
        code.line("#if LND_X86");
        paths.iter().for_each(|&path| code.line(format!("if (lnd_has_{path}()) {}", on(path))));
        code.line("#endif");
    }
    code.line(on(CpuPath::Portable));
}

/// One function on one CPU path.
struct Routine<'a> {
    generator: &'a Generator<'a>,
    function: &'a Function,
    names: &'a Names,
    arguments: &'a [String],
    stem: &'a str,
    path: CpuPath,
}

impl Routine<'_> {
    fn write(&self, usages: &[Usage], code: &mut Code, tables: &mut Tables) {
        let Self { generator, function, names, stem, path, .. } = *self;
        let dialect = C { path, ..generator.portable };
        let declared = generator.declarations(function, self.arguments);
        let routines: Vec<_> =
            (1..).zip(usages).map(|(number, usage)| (format!("{stem}_{path}_part_{number}"), usage.clone())).collect();
        for (index, ((name, usage), body)) in
            routines.iter().zip(function.parts.iter().chain([&function.body])).enumerate()
        {
            let spaces = usage.spaces().map(|space| match space {
                Space::Result => declared[0].clone(),
                Space::Argument(index) => declared[1 + index as usize].clone(),
                Space::Externs => declared[declared.len() - 2].clone(),
                _ => format!("{} *LANDAU_RESTRICT {}", dialect.real(), names.space(space)),
            });
            let counters = usage.counters.iter().map(|&counter| format!("size_t {}", names.local(counter)));
            let declared = Some(spaces.chain(counters).collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty());
            let linkage = if index == function.parts.len() { "LND_INLINE" } else { "LND_OUTLINE" };
            let returned = if usage.calls_externs() { "int" } else { "void" };
            code.open(format!(
                "{linkage} {}{returned} {name}({})",
                attribute(path),
                declared.as_deref().unwrap_or("void")
            ));
            Printer { dialect, code, tables, function, names, parts: &routines, in_lanes: None }.statements(body);
            if usage.calls_externs() {
                code.line("return 0;");
            }
            code.close();
            code.gap();
        }

        let (body, usage) = &routines[routines.len() - 1];
        code.open(format!("LND_OUTLINE {}int {stem}_{path}({})", attribute(path), declared.join(", ")));
        let passed = names.arguments(usage);
        let unused = self.arguments.iter().filter(|name| !passed.contains(name));
        unused.for_each(|name| code.line(format!("(void){name};")));
        let mut offset = 0;
        for &(space, length) in function.scratch.iter().filter(|(space, _)| usage.spaces().any(|used| used == *space)) {
            let (real, name, scratch) = (dialect.real(), names.space(space), &self.arguments[self.arguments.len() - 1]);
            code.line(match has_local_scratch(function) {
                true => format!("{real} {name}[{length}];"),
                false => format!("{real} *{name} = lnd_align({scratch}) + {offset};"),
            });
            offset += length.next_multiple_of(8);
        }
        code.line(dialect.call_part(body, usage, passed) + "\nreturn 0;");
        code.close();
    }
}
