//! Generates C99: a header, and a source file with one body for each CPU path.

mod externs;
mod forwarders;
mod header;
mod model;
mod patterns;
mod routine;
mod source;
mod support;

use super::dialect::Dialect;
use super::model::Layout;
use super::namer::{Language, Namer, ascii};
use super::{Target, has_local_scratch, reserved};
use crate::compiled::Compiled;
use crate::diagnostic::Problem;
use crate::interface::Variable;
use crate::ir::Function;
pub use forwarders::forwarders;
pub use model::ModelSymbols;
pub use routine::bodies;

/// The text of a C header and of the source file that includes it as `NAME.h`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CFiles {
    /// `NAME.h`.
    pub header: String,
    /// `NAME.c`.
    pub source: String,
    /// Every name that the object file defines, so that clashes between modules can be found before linking.
    pub symbols: Vec<String>,
}

/// The names that the object file defines.
pub struct Symbols {
    pub functions: Vec<FunctionSymbols>,
    pub model: Option<ModelSymbols>,
    pub cpu_path: String,
    /// The type of the struct of externs.
    pub externs: String,
    /// What macros start with. Never empty, so that a header defines nothing as short as `N` in its callers' code.
    macro_prefix: String,
    namer: Namer,
}

pub struct FunctionSymbols {
    pub plain: String,
    pub with: String,
    /// The arrays of a sparse result's pattern.
    pattern: Vec<String>,
    /// The function that fills such a pattern.
    pub fill: Option<String>,
    /// The function that packs the initial state of variational equations.
    initial: Option<String>,
}

impl Symbols {
    /// With each function's name as `spell` gives it.
    pub fn new(module: &Compiled, target: &Target, spell: fn(&str) -> String) -> Result<Self, Vec<Problem>> {
        let own_prefix = format!("{}_", target.name);
        let prefix = target.prefix.as_ref().unwrap_or(&own_prefix);
        let results = || module.functions.iter().map(|function| &function.ir.signature.result);
        let clashes: Vec<_> =
            module.exported().filter_map(|(_, signature, _)| clash(prefix, &signature.result)).collect();
        if !clashes.is_empty() {
            return Err(clashes);
        }
        let mut namer = Namer::new(Language::C);
        let plain: Vec<_> = results().map(|result| namer.public(&format!("{prefix}{}", spell(&result.name)))).collect();
        let functions = plain.into_iter().zip(&module.functions).map(|(plain, function)| {
            let arrays = function.pattern.iter().flat_map(|pattern| pattern.constants());
            let pattern = arrays.map(|(name, ..)| namer.public(&format!("{prefix}{}", spell(&name)))).collect();
            FunctionSymbols { with: namer.public(&format!("{plain}_with")), plain, pattern, fill: None, initial: None }
        });
        let mut functions: Vec<_> = functions.collect();
        let shared_prefix = if prefix.is_empty() { &own_prefix } else { prefix };
        // Modules may share a prefix, and one module may be built under several, so this name has both.
        let cpu_path =
            namer.public(&format!("{}{own_prefix}cpu_path", if *prefix == own_prefix { "" } else { prefix }));
        let externs = format!("{}{own_prefix}externs", if *prefix == own_prefix { "" } else { prefix });
        let externs = if module.externs.is_empty() { externs } else { namer.public(&externs) };
        let (macro_prefix, dialect) = (ascii(shared_prefix).to_uppercase(), Dialect::new(Language::C, &module.options));
        let model = module.model.as_ref().map(|model| {
            let own = format!("{}{own_prefix}", if *prefix == own_prefix { "" } else { prefix });
            let (layout, prefixes) = (Layout::new(model, dialect), [prefix.as_str(), &own, &macro_prefix]);
            model::Interface { layout, dialect, namer: &mut namer, prefixes, externs: &externs, spell }.symbols()
        });
        // These are named last, so that they displace no other name.
        let mut last = namer.clone();
        target.foreign_symbols.iter().for_each(|symbol| last.reserve(symbol));
        for constant in module.known_constants() {
            last.reserve(&format!("{macro_prefix}{}", ascii(&constant.variable.name)));
        }
        for (symbols, function) in functions.iter_mut().zip(&module.functions) {
            symbols.initial = function.variational.as_ref().map(|_| last.public(&format!("{}_initial", symbols.plain)));
            symbols.initial.iter().for_each(|name| namer.reserve(name));
        }
        for (symbols, function) in functions.iter_mut().zip(&module.functions) {
            symbols.fill =
                function.pattern.as_ref().map(|it| last.public(&format!("{prefix}{}_pattern", spell(&it.stem))));
            symbols.fill.iter().for_each(|name| namer.reserve(name));
        }
        Ok(Self { functions, model, cpu_path, externs, macro_prefix, namer })
    }
}

fn clash(prefix: &str, function: &Variable) -> Option<Problem> {
    let symbol = format!("{prefix}{}", function.name);
    let message = if super::module_name(&symbol) != symbol {
        format!("with the prefix `{prefix}`, this function's name would not be a C identifier")
    } else if reserved::is_c_symbol(&symbol) {
        format!("the C name `{symbol}` would clash with a name that C, C++ or their libraries (libc, libm) reserve")
    } else {
        return None;
    };
    Some(Problem::error(function.span, message).help("rename the function, or choose another prefix"))
}

/// The reals that a caller must provide: the scratch space, and room to align it.
pub fn caller_scratch_length(function: &Function) -> usize {
    function.scratch_length().filter(|_| !has_local_scratch(function)).map_or(1, |length| length + 7)
}

struct Generator<'a> {
    module: &'a Compiled,
    target: &'a Target,
    symbols: &'a Symbols,
    /// Everything at file scope, macros included.
    namer: Namer,
    /// Those that the header always defines.
    macros: Vec<String>,
    portable: Dialect,
}

pub fn generate(module: &Compiled, target: &Target, symbols: &Symbols) -> CFiles {
    let mut generator = Generator::new(module, target, symbols);
    let of_function = |function: &FunctionSymbols| {
        [&function.plain, &function.with]
            .into_iter()
            .chain(&function.pattern)
            .chain(&function.fill)
            .chain(&function.initial)
            .cloned()
            .collect::<Vec<_>>()
    };
    let of_model = symbols.model.iter().flat_map(|model| &model.items).map(|item| item.name.clone());
    let symbols =
        symbols.functions.iter().flat_map(of_function).chain(of_model).chain([symbols.cpu_path.clone()]).collect();
    CFiles { header: generator.header(), source: generator.source(), symbols }
}

impl<'a> Generator<'a> {
    fn new(module: &'a Compiled, target: &'a Target, symbols: &'a Symbols) -> Self {
        let portable = Dialect::new(Language::C, &module.options);
        Self { module, target, symbols, namer: symbols.namer.clone(), macros: Vec::new(), portable }
    }

    fn banner(&self) -> String {
        self.portable
            .comment(&format!("Generated by Landau from {}. Edit that file, not this one.", self.module.file_name))
    }

    /// The names of the result, the arguments, any externs and the scratch space, and a namer that has given them out.
    fn argument_names(&self, function: &Function) -> (Vec<String>, Namer) {
        let mut namer = self.namer.clone();
        let mut names: Vec<_> =
            function.signature.arguments.iter().map(|formal| namer.argument(&formal.name)).collect();
        names.insert(0, namer.argument("out"));
        names.extend(function.signature.takes_externs.then(|| namer.argument("externs")));
        names.push(namer.argument("scratch"));
        (names, namer)
    }

    fn element_type(&self, variable: &Variable) -> &'static str {
        if variable.is_int { "int" } else { self.portable.real() }
    }

    /// The declarations that go with [`Self::argument_names`].
    fn declarations(&self, function: &Function, names: &[String]) -> Vec<String> {
        let arguments = function.signature.arguments.iter().map(|formal| match formal.length() {
            Some(_) => format!("const {} *LANDAU_RESTRICT ", self.element_type(formal)),
            None => format!("{} ", self.element_type(formal)),
        });
        let [result, scratch] = [self.element_type(&function.signature.result), self.portable.real()]
            .map(|ty| format!("{ty} *LANDAU_RESTRICT "));
        let externs = function.signature.takes_externs.then(|| format!("const {} *", self.symbols.externs));
        std::iter::once(result)
            .chain(arguments)
            .chain(externs)
            .chain([scratch])
            .zip(names)
            .map(|(ty, name)| ty + name)
            .collect()
    }

    /// The two public functions, without and with scratch space.
    fn prototypes(&self, id: usize, names: &[String]) -> [String; 2] {
        let (declared, symbols) =
            (self.declarations(&self.module.functions[id].ir, names), &self.symbols.functions[id]);
        [(&symbols.plain, &declared[..declared.len() - 1]), (&symbols.with, &declared)]
            .map(|(name, declared)| format!("int {name}({})", declared.join(", ")))
    }

    fn fill_prototype(name: &str, [row_offsets, columns]: [&str; 2]) -> String {
        format!("int {name}(int *LANDAU_RESTRICT {row_offsets}, int *LANDAU_RESTRICT {columns})")
    }

    fn initial_prototype(&self, name: &str, [out, state]: [&str; 2]) -> String {
        format!("int {name}({0} *LANDAU_RESTRICT {out}, const {0} *LANDAU_RESTRICT {state})", self.portable.real())
    }
}
