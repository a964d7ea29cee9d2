//! One function on one CPU path.

use super::Generator;
use crate::emit::code::Code;
use crate::emit::dialect::Dialect;
use crate::emit::has_local_scratch;
use crate::emit::namer::{Language, Namer};
use crate::emit::printer::{Names, Printer};
use crate::emit::tables::Tables;
use crate::ir::{Atom, Function, Index, Instructions, Space, Usage};
use crate::{CpuPath, Options};

pub fn attribute(path: CpuPath) -> String {
    if path == CpuPath::Portable { String::new() } else { format!("LND_{} ", path.to_string().to_uppercase()) }
}

/// The path whose copy of some code serves `path`, which would gain nothing from one of its own.
pub fn serving(path: CpuPath, usage: &Usage) -> CpuPath {
    match (usage.instructions, path) {
        (Instructions::Plain, _) => CpuPath::Portable,
        (Instructions::Narrow, CpuPath::Avx512) => CpuPath::Avx2,
        _ => path,
    }
}

pub struct Routine<'a> {
    pub generator: &'a Generator<'a>,
    pub function: &'a Function,
    pub names: &'a Names,
    pub arguments: &'a [String],
    pub stem: &'a str,
    pub path: CpuPath,
}

impl Routine<'_> {
    /// `offered` are the paths that the function chooses from.
    pub fn write(&self, usages: &[Usage], offered: &[CpuPath], code: &mut Code, tables: &mut Tables) {
        let Self { generator, function, names, stem, path, .. } = *self;
        let dialect = Dialect { path, ..generator.portable };
        let declared = generator.declarations(function, self.arguments);
        let routines: Vec<_> = (1..)
            .zip(usages)
            .map(|(number, usage)| (format!("{stem}_{}_part_{number}", serving(path, usage)), usage.clone()))
            .collect();
        for (index, ((name, usage), body)) in
            routines.iter().zip(function.parts.iter().chain([&function.body])).enumerate()
        {
            if !offered.iter().any(|&other| serving(other, usage) == path) {
                continue;
            }
            let spaces = usage.spaces().map(|space| match space {
                Space::Result => declared[0].clone(),
                Space::Argument(index) => declared[1 + index as usize].clone(),
                Space::Externs => declared[declared.len() - 2].clone(),
                _ => format!("{} *LANDAU_RESTRICT {}", dialect.real(), names.space(space)),
            });
            let counters = usage.counters.iter().map(|&counter| format!("size_t {}", names.local(counter)));
            let declared = Some(
                spaces.chain(counters).chain(names.declare_held(dialect, &usage.held)).collect::<Vec<_>>().join(", "),
            )
            .filter(|text| !text.is_empty());
            let linkage = if index == function.parts.len() { "LND_INLINE" } else { "LND_APART" };
            let returned = if usage.calls_externs() { "int" } else { "void" };
            code.open(format!(
                "{linkage} {}{returned} {name}({})",
                attribute(path),
                declared.as_deref().unwrap_or("void")
            ));
            Printer { dialect, code, tables, function, names, parts: &routines, in_lanes: None, windows: Vec::new() }
                .statements(body);
            if usage.calls_externs() {
                code.line("return 0;");
            }
            code.close();
            code.gap();
        }

        if !offered.contains(&path) {
            return;
        }
        let (body, usage) = &routines[routines.len() - 1];
        code.open(format!(
            "LND_OUTLINE {}int {stem}_{path}({})",
            attribute(path),
            [declared, names.declare_held(dialect, names.held.keys())].concat().join(", ")
        ));
        let passed = names.arguments(usage);
        let unused = self.arguments.iter().chain(names.held.values()).filter(|name| !passed.contains(name));
        unused.for_each(|name| code.line(format!("(void){name};")));
        let mut offset = Index::default();
        for (space, length) in function.scratch.iter().filter(|(space, _)| usage.spaces().any(|used| used == *space)) {
            let (real, name, scratch) =
                (dialect.real(), names.space(*space), &self.arguments[self.arguments.len() - 1]);
            code.line(match has_local_scratch(function) {
                true => format!("{real} {name}[{}];", length.constant),
                false => format!(
                    "{real} *{name} = lnd_region({scratch}, {});",
                    names.fixed_index(dialect, tables, &offset, false)
                ),
            });
            let lines = length
                .as_constant()
                .map_or_else(|| Atom::Quotient(Box::new(length.clone() + 7), 8).into(), |it| Index::from((it + 7) / 8));
            offset.add_scaled(8, &lines);
        }
        code.line(dialect.call_part(body, usage, &passed.join(", ")) + "\nreturn 0;");
        code.close();
    }
}

/// The parts and the body of a function, on one CPU path and without their surroundings.
pub fn bodies(function: &Function, options: &Options) -> String {
    let (signature, mut namer) = (&function.signature, Namer::new(Language::C));
    let wanted = signature.spaces().map(|space| signature.variable(space).map_or("externs", |variable| &variable.name));
    let arguments: Vec<_> = wanted.map(|name| namer.argument(name)).collect();
    let parts: Vec<_> = (1..).map(|number| format!("part_{number}")).zip(Usage::of_function(function)).collect();
    let dialect = Dialect { path: CpuPath::Avx2, ..Dialect::new(Language::C, options) };
    let (mut code, tables, names) = (Code::new("  "), &mut Tables::default(), &Names::new(function, namer, &arguments));
    let mut printer = Printer {
        dialect,
        code: &mut code,
        tables,
        function,
        names,
        parts: &parts,
        in_lanes: None,
        windows: Vec::new(),
    };
    parts.iter().zip(&function.parts).for_each(|((name, _), body)| printer.nested(name.clone(), body));
    printer.statements(&function.body);
    code.finish()
}
