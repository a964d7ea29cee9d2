//! Resolves names and types. A faulty expression becomes [`ExprNode::Invalid`](program::ExprNode::Invalid) and checking
//! goes on, so that independent errors are reported together.
//!
//! ```text
//! f = (call sin x) * 2      =>      f#0 = (sin x#1) * (toreal 2)
//! ```

pub mod build;
pub mod builtins;
mod calls;
mod compose;
mod conditions;
mod expression;
pub mod library;
pub mod orders;
pub mod program;
mod scope;
mod statement;

pub use compose::advised;
pub use statement::too_many_indices;

use crate::Options;
use crate::diagnostic::{Fallible, Problem};
use crate::load::ParsedFile;
use crate::source::{Sources, Span};
use crate::syntax::{self, ast};
use program::{Expr, Function, Global, Kind, Origin, Program, Uses, Variable};
use rustc_hash::FxHashMap;
use scope::{Meaning, Role};

/// Returns the program, unless its calls are unsafe to follow, and its problems. It can be traced in spite of them.
pub fn check(files: &[ParsedFile], sources: &Sources, options: &Options) -> (Option<Program>, Vec<Problem>) {
    let mut checker = Checker::new(&files[0], sources, options, Program::default());
    for (position, file) in files.iter().enumerate() {
        let origin = match position {
            0 => Origin::Library,
            _ if position + 1 == files.len() => Origin::Own,
            _ => Origin::Imported,
        };
        checker.file(file, origin);
    }
    let calls =
        calls::check(&checker.program, options.limits.nesting).map_err(|problem| checker.problems.push(problem));
    (calls.is_ok().then_some(checker.program), checker.problems)
}

/// Adds a function that the compiler wrote, and returns its index. `text` may have an `extern`, which stands for the function
/// `callee`. It then has any parameters, and the new function. All of it counts as standing at the name of `origin`.
/// `axes` has lengths, each with the name of the constant that stands for it in the text.
pub fn add_derived(
    program: &mut Program,
    text: &str,
    [origin, callee]: [usize; 2],
    axes: &[(String, Expr)],
    sources: &Sources,
    options: &Options,
) -> usize {
    let span = program.functions[origin].result().span;
    let index = sources.index_of(span.start);
    let file = ParsedFile { index, items: syntax::parse_generated(text, span), sees: [index].into() };
    let names = Vec::from_iter(axes.iter().map(|(name, _)| ast::Name { text: name.clone(), span }));
    let mut checker = Checker::new(&file, sources, options, std::mem::take(program));
    for (name, (_, axis)) in names.iter().zip(axes) {
        checker.declare_top_level(name, Meaning::Global(checker.program.globals.len()));
        let (variable, uses) = (Variable { span, kind: Kind::Int, ..Variable::default() }, axis.uses());
        checker.program.globals.push(Global { variable, value: Some(axis.clone()), uses });
    }
    for item in &file.items {
        match item {
            ast::Item::Extern(signature) => {
                checker.declare_top_level(&signature.result.name, Meaning::Function(callee));
                checker.signatures = vec![signature; callee + 1];
            }
            ast::Item::Parameter(declaration) => checker.global(declaration, None),
            ast::Item::Function(function) => checker.function(function, Origin::Derived(origin)),
            ast::Item::Constant(..) | ast::Item::Import(..) => unreachable!("the compiler writes neither"),
        }
    }
    *program = checker.program;
    assert!(checker.problems.is_empty(), "the compiler wrote a faulty function:\n{text}");
    // Whatever sets a length has a bearing on the function, even if its callee has no such length.
    let in_lengths = Vec::from_iter(axes.iter().flat_map(|(_, axis)| program.mentioned_by(&axis.uses())));
    let id = program.functions.len() - 1;
    program.functions[id].uses.globals.extend(in_lengths);
    id
}

struct Checker<'a> {
    options: &'a Options,
    sources: &'a Sources,
    file: &'a ParsedFile,
    signatures: Vec<&'a ast::Function>,
    program: Program,
    top_level: FxHashMap<&'a str, (Meaning, Span)>,
    // The rest describes the declaration being checked.
    visible: FxHashMap<String, usize>,
    variables: Vec<Variable>,
    roles: Vec<Role>,
    uses: Uses,
    depth: usize,
    is_in_extern: bool,
    is_in_library: bool,
    /// The help for a real in the condition that is being checked.
    select_to_write: Option<String>,
    problems: Vec<Problem>,
}

impl<'a> Checker<'a> {
    fn new(file: &'a ParsedFile, sources: &'a Sources, options: &'a Options, program: Program) -> Self {
        Self {
            options,
            sources,
            file,
            signatures: Vec::new(),
            program,
            top_level: FxHashMap::default(),
            visible: FxHashMap::default(),
            variables: Vec::new(),
            roles: Vec::new(),
            uses: Uses::default(),
            depth: 0,
            is_in_extern: false,
            is_in_library: false,
            select_to_write: None,
            problems: Vec::new(),
        }
    }

    fn file(&mut self, file: &'a ParsedFile, origin: Origin) {
        (self.file, self.is_in_library) = (file, origin == Origin::Library);
        for item in &file.items {
            if let ast::Item::Function(function) | ast::Item::Extern(function) = item {
                self.declare_top_level(&function.result.name, Meaning::Function(self.signatures.len()));
                self.signatures.push(function);
            }
        }
        for item in &file.items {
            match item {
                ast::Item::Constant(declaration, value) => self.global(declaration, Some(value)),
                ast::Item::Parameter(declaration) => self.global(declaration, None),
                ast::Item::Function(function) => self.function(function, origin),
                ast::Item::Extern(function) => self.function(function, Origin::Extern),
                ast::Item::Import(..) => {}
            }
        }
        // Other files reach the library only through built-in functions, which any name of the user's hides.
        if self.is_in_library {
            self.top_level.clear();
        }
    }

    fn global(&mut self, declaration: &'a ast::Declaration, value: Option<&ast::Expr>) {
        let variable = self.variable(declaration);
        let value = value.map(|value| match self.defined_value(declaration) {
            Some(Ok(defined)) => self.stored(&defined, variable.kind, !variable.axes.is_empty(), &variable.name),
            Some(Err(problem)) => self.invalid(problem),
            None => self.stored(value, variable.kind, !variable.axes.is_empty(), &variable.name),
        });
        self.declare_top_level(&declaration.name, Meaning::Global(self.program.globals.len()));
        self.program.globals.push(Global { variable, value, uses: std::mem::take(&mut self.uses) });
    }

    /// The value that the build gives to a constant in place of its own.
    fn defined_value(&self, declaration: &ast::Declaration) -> Option<Fallible<ast::Expr>> {
        let name = &declaration.name;
        let (_, text) = self.options.defines.iter().rfind(|(defined, _)| *defined == name.text)?;
        if let Some(value) = syntax::data::parse(text, declaration, self.options.precision.folds_constants()) {
            return Some(value);
        }
        Some(syntax::parse_define(text, name.span).ok_or_else(|| {
            let text = syntax::data::excerpt(text);
            Problem::error(name.span, format!("`{}` is defined as `{text}`, which is not a number", name.text))
                .help("define it as a number such as `100` or `2.5e-3`, or an array such as `{1, 2}`")
        }))
    }

    fn function(&mut self, function: &ast::Function, origin: Origin) {
        // The lengths in a signature may use any of its int arguments, so all the names come first.
        let signature = || std::iter::once(&function.result).chain(&function.arguments);
        for (id, declaration) in signature().enumerate() {
            let variable = Self::unsized_variable(declaration);
            self.declare(variable, if id == 0 { Role::Variable } else { Role::Argument });
        }
        for (id, declaration) in signature().enumerate() {
            self.variables[id].axes = declaration.axes.iter().map(|axis| Expr::invalid(axis.span)).collect();
        }
        let hidden: Vec<_> = self
            .visible
            .extract_if(|_, id| !self.variables[*id].is_int_scalar() || *id == 0 || origin == Origin::Extern)
            .collect();
        self.is_in_extern = origin == Origin::Extern;
        for (id, declaration) in signature().enumerate() {
            self.variables[id].axes = self.variable(declaration).axes;
        }
        self.is_in_extern = false;
        self.visible.extend(hidden);

        let body = self.block(&function.body);
        self.visible.clear();
        self.roles.clear();
        self.program.functions.push(Function {
            variables: std::mem::take(&mut self.variables),
            argument_count: function.arguments.len(),
            body,
            origin,
            uses: std::mem::take(&mut self.uses),
        });
    }

    fn unsized_variable(declaration: &ast::Declaration) -> Variable {
        let ast::Declaration { kind, name, doc, .. } = declaration;
        Variable { name: name.text.clone(), span: name.span, kind: *kind, doc: doc.clone(), ..Variable::default() }
    }

    fn variable(&mut self, declaration: &ast::Declaration) -> Variable {
        let axes = declaration.axes.iter().map(|axis| self.control(axis, "a length")).collect();
        Variable { axes, ..Self::unsized_variable(declaration) }
    }

    fn invalid(&mut self, problem: Problem) -> Expr {
        let expr = Expr::invalid(problem.span());
        self.problems.push(problem);
        expr
    }

    fn nested<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        self.uses.depth = self.uses.depth.max(self.depth);
        let checked = check(self);
        self.depth -= 1;
        checked
    }
}

impl Variable {
    pub fn is_int_scalar(&self) -> bool {
        self.kind == Kind::Int && self.axes.is_empty()
    }
}
