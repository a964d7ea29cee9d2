//! The private part of a Rust module: the bodies, their dispatch, their tables, and the templates that they need.

use super::Generator;
use super::types::{element_type, externs_type};
use crate::CpuPath;
use crate::emit::has_local_scratch;
use crate::emit::namer::{Language, Namer};
use crate::emit::printer::{Names, Printer};
use crate::emit::tables::Tables;
use crate::ir::{Function, Index, Instructions, Space, Usage};
use crate::model::Model;
use crate::op::Library;
use landau_templates::rust as templates;

const ON_X86: &str = "#[cfg(target_arch = \"x86_64\")]";

/// A call that is compiled for the CPU path that `cpu` proves.
fn on_cpu(name: &str, arguments: &[String]) -> String {
    format!("cpu.run(#[inline(always)] || {name}(cpu, {}))", arguments.join(", "))
}

impl Generator<'_> {
    pub(super) fn compute(&mut self) {
        let (module, routines) = (self.module, self.module.model.iter().flat_map(|model| &model.routines));
        let functions = Vec::from_iter(module.functions.iter().map(|function| &function.ir).chain(routines));
        let inner = Vec::from_iter(self.entries.iter().map(|entry| entry.inner.clone()).chain(self.routines.clone()));
        let usages: Vec<_> = functions.iter().map(|function| Usage::of_function(function)).collect();
        let mut all = Usage::default();
        usages.iter().flatten().for_each(|usage| all.include(usage));
        let paths = if all.uses_cpu() { self.target.cpu_path.candidates() } else { &[] };

        self.code.gap();
        self.code.open("mod compute");
        self.code.line("use super::{cpu::{Cpu, Portable, Vector}, scratch};");
        let templates = [
            ("cpu", templates::CPU, true),
            ("scratch", templates::SCRATCH, true),
            ("math", templates::MATH, all.has_helpers),
            (
                "elementary",
                templates::ELEMENTARY,
                !all.elementary.is_empty() && self.module.options.library() == Library::Bundled,
            ),
            ("product", templates::PRODUCT, all.has_products),
            ("tape", templates::TAPE, all.has_tapes),
            ("held", templates::HELD, module.model.is_some()),
            ("assembler", templates::ASSEMBLER, module.model.as_ref().is_some_and(Model::assembles)),
            ("x86", templates::X86, !paths.is_empty()),
        ];
        let guard = |name: &str| if name == "x86" { format!("{ON_X86}\n") } else { String::new() };
        for (name, ..) in templates[2..].iter().filter(|(.., is_needed)| *is_needed) {
            self.code.line(format!("{}use super::{name};", guard(name)));
        }
        if !self.module.externs.is_empty() {
            self.code.line("use super::externs;");
        }
        let mut namer = Namer::new(Language::Rust);
        ["cpu", "scratch", "memory"].into_iter().for_each(|name| namer.reserve(name));
        inner.iter().for_each(|name| namer.reserve(name));
        let mut tables = Tables::default();
        for ((function, inner), usages) in functions.into_iter().zip(&inner).zip(usages) {
            self.function(function, inner, usages, &mut namer, &mut tables);
        }
        self.maker(&mut tables);
        self.code.gap();
        self.code.open("pub fn cpu_path() -> &'static str");
        self.dispatch(paths, |path| format!("\"{path}\""), "\"portable\"");
        self.code.close();
        self.tables(&tables);
        self.code.close();

        for (name, text, _) in templates.into_iter().filter(|(.., is_needed)| *is_needed) {
            self.code.gap();
            self.code.open(format!(
                "{}{}mod {name}",
                guard(name),
                if name == "x86" { "#[allow(unsafe_code)]\n" } else { "" }
            ));
            self.code.line(text);
            self.code.close();
        }
    }

    fn dispatch(&mut self, paths: &[CpuPath], on: impl Fn(CpuPath) -> String, otherwise: &str) {
        for &path in paths {
            self.code.line(ON_X86);
            self.code.open(format!("if let Some(cpu) = x86::{path:?}::detect()"));
            self.code.line(format!("return {};", on(path)));
            self.code.close();
        }
        self.code.line(otherwise);
    }

    fn function(
        &mut self,
        function: &Function,
        inner: &str,
        usages: Vec<Usage>,
        module_namer: &mut Namer,
        tables: &mut Tables,
    ) {
        let suffixes = (1..=function.parts.len()).map(|number| format!("part_{number}")).chain(["body".to_owned()]);
        let routines: Vec<_> =
            suffixes.map(|suffix| module_namer.local(&format!("{inner}_{suffix}"))).zip(usages).collect();
        let start = module_namer.local(&format!("{inner}_start"));

        let mut namer = self.locals.clone();
        routines
            .iter()
            .map(|(name, _)| name.as_str())
            .chain([&start, "cpu", "scratch", "memory", "inlined"])
            .for_each(|name| namer.reserve(name));
        let formals = function.signature.arguments.iter().map(|formal| formal.name.as_str());
        let arguments: Vec<_> =
            std::iter::once("out").chain(formals).chain(["externs"]).map(|name| namer.argument(name)).collect();
        let names = Names::new(function, namer, &arguments);
        self.entry(function, &names, [inner, &start], &routines[routines.len() - 1], tables);

        for (index, ((name, usage), body)) in
            routines.iter().zip(function.parts.iter().chain([&function.body])).enumerate()
        {
            let spaces = usage.spaces().map(|space| declaration(function, &names, space));
            let counters = usage.counters.iter().map(|&counter| format!("{}: usize", names.local(counter)));
            let declared = spaces
                .chain(counters)
                .chain(names.declare_held(self.dialect, &usage.held))
                .collect::<Vec<_>>()
                .join(", ");
            self.code.gap();
            // Each path that calls a part would otherwise have a closure, and so a copy, of its own.
            let is_wrapped = usage.uses_cpu() && index < function.parts.len();
            if index < function.parts.len() {
                self.code.line("#[inline(never)]");
            }
            if is_wrapped {
                self.code.open(format!("fn {name}<C: Cpu>(cpu: C, {declared})"));
                self.code.line(on_cpu("inlined", &names.arguments(usage)) + ";");
            }
            self.heading(if is_wrapped { "inlined" } else { name }, usage.uses_cpu(), &declared);
            let code = &mut self.code;
            Printer {
                dialect: self.dialect,
                code,
                tables,
                function,
                names: &names,
                parts: &routines,
                in_lanes: None,
                windows: Vec::new(),
            }
            .statements(body);
            (0..=usize::from(is_wrapped)).for_each(|_| self.code.close());
        }
    }

    /// Code for a CPU path must be inlined into a function that enables the path's instructions.
    fn heading(&mut self, name: &str, uses_cpu: bool, declared: &str) {
        self.code.open(match uses_cpu {
            true => format!("#[inline(always)]\nfn {name}<C: Cpu>(cpu: C, {declared})"),
            false => format!("fn {name}({declared})"),
        });
    }

    /// The function that picks a CPU path, and the one that then sets up scratch space and runs the body.
    fn entry(
        &mut self,
        function: &Function,
        names: &Names,
        [inner, start]: [&str; 2],
        (body, usage): &(String, Usage),
        tables: &mut Tables,
    ) {
        let spaces = || function.signature.spaces();
        let mut declared: Vec<_> = spaces().map(|space| declaration(function, names, space)).collect();
        let mut passed: Vec<_> = spaces().map(|space| names.space(space).to_owned()).collect();
        let is_local = has_local_scratch(function);
        if !is_local {
            declared.push("scratch: &mut scratch::Scratch".to_owned());
            passed.push("scratch".to_owned());
        }
        declared.extend(names.declare_held(self.dialect, names.held.keys()));
        passed.extend(names.held.values().cloned());
        self.code.gap();
        self.code.open(format!("pub fn {inner}({})", declared.join(", ")));
        if usage.uses_cpu() {
            let call = on_cpu(start, &passed);
            let mut paths = self.target.cpu_path.candidates().to_vec();
            if usage.instructions == Instructions::Narrow && !paths.is_empty() {
                paths = vec![CpuPath::Avx2];
            }
            self.dispatch(&paths, |_| call.clone(), &format!("let cpu = Portable;\n{call};"));
            self.code.close();
            self.code.gap();
            self.heading(start, true, &declared.join(", "));
        }
        let mut printed = |index: &Index| names.fixed_index(self.dialect, tables, index, false);
        if !is_local {
            self.code.line(format!("let memory = &mut scratch.take({});", printed(&function.scratch_bound())));
        }
        for &(space, ref length) in &function.scratch {
            let array = match length.as_constant() {
                Some(length) if is_local => format!("&mut [0.0_f64; {length}]"),
                Some(length) => format!("scratch::split_off::<{length}>(memory)"),
                None => format!("scratch::split_slice(memory, {})", printed(length)),
            };
            self.code.line(format!("let {} = {array};", names.space(space)));
        }
        self.code.line(format!(
            "{body}({}{});",
            if usage.uses_cpu() { "cpu, " } else { "" },
            names.arguments(usage).join(", ")
        ));
        self.code.close();
    }

    fn tables(&mut self, tables: &Tables) {
        for (name, element, entries) in tables.definitions(self.dialect) {
            self.code.gap();
            self.code.line(format!("static {name}: [{element}; {}] = [", entries.len()));
            self.code.list(entries.into_iter());
            self.code.line("];");
        }
    }
}

fn declaration(function: &Function, names: &Names, space: Space) -> String {
    let array = |element: &str, length: Option<usize>| match length
        .filter(|_| !function.from_model.axes.contains_key(&space))
    {
        Some(length) => format!("[{element}; {length}]"),
        None => format!("[{element}]"),
    };
    let ty =
        match (space, function.signature.variable(space), function.scratch.iter().find(|(other, _)| *other == space)) {
            (Space::Result, Some(result), _) => {
                format!("&mut {}", array(element_type(result), Some(result.elements())))
            }
            (_, Some(formal), _) if formal.shape.is_scalar() => element_type(formal).to_owned(),
            (_, Some(formal), _) => format!("&{}", array(element_type(formal), formal.length())),
            (.., Some((_, length))) => {
                format!("&mut {}", array("f64", length.as_constant().map(|length| length as usize)))
            }
            _ => externs_type("super::"),
        };
    format!("{}: {ty}", names.space(space))
}
