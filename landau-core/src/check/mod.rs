//! Names and types. A faulty expression becomes [`ExprNode::Invalid`](program::ExprNode::Invalid) and checking goes
//! on, so that independent errors are reported together.

mod builtins;
mod calls;
mod expression;
pub mod program;
mod scope;
mod statement;

use crate::Options;
use crate::diagnostic::Problem;
use crate::source::Span;
use crate::syntax::{self, ast};
use program::{Expr, Function, Global, Kind, Program, Uses, Variable};
use rustc_hash::FxHashMap;
use scope::{Meaning, Role};

/// Returns the program unless its calls are unsafe to follow. It can be traced even where errors were reported.
pub fn check(items: &[ast::Item], options: &Options, problems: &mut Vec<Problem>) -> Option<Program> {
    let signatures = items.iter().filter_map(|item| match item {
        ast::Item::Function(function) => Some(function),
        _ => None,
    });
    let mut checker = Checker {
        options,
        items,
        signatures: signatures.collect(),
        program: Program::default(),
        top_level: FxHashMap::default(),
        visible: FxHashMap::default(),
        variables: Vec::new(),
        roles: Vec::new(),
        uses: Uses::default(),
        depth: 0,
        problems,
    };
    for (id, function) in checker.signatures.clone().into_iter().enumerate() {
        checker.declare_top_level(&function.result.name, Meaning::Function(id));
    }
    for item in items {
        match item {
            ast::Item::Constant(declaration, value) => checker.global(declaration, Some(value)),
            ast::Item::Parameter(declaration) => checker.global(declaration, None),
            ast::Item::Function(function) => checker.function(function),
        }
    }
    let program = checker.program;
    calls::check(&program, options.limits.nesting).map_err(|problem| problems.push(problem)).ok()?;
    Some(program)
}

struct Checker<'a> {
    options: &'a Options,
    items: &'a [ast::Item],
    signatures: Vec<&'a ast::Function>,
    program: Program,
    top_level: FxHashMap<&'a str, (Meaning, Span)>,
    // The rest describes the declaration being checked.
    visible: FxHashMap<String, usize>,
    variables: Vec<Variable>,
    roles: Vec<Role>,
    uses: Uses,
    depth: usize,
    problems: &'a mut Vec<Problem>,
}

impl<'a> Checker<'a> {
    fn global(&mut self, declaration: &'a ast::Declaration, value: Option<&ast::Expr>) {
        let variable = self.variable(declaration);
        let value = value.map(|value| match self.defined_value(&declaration.name) {
            Some(Ok(defined)) => self.stored(&defined, variable.kind, variable.length.is_some(), &variable.name),
            Some(Err(problem)) => self.invalid(problem),
            None => self.stored(value, variable.kind, variable.length.is_some(), &variable.name),
        });
        self.declare_top_level(&declaration.name, Meaning::Global(self.program.globals.len()));
        self.program.globals.push(Global { variable, value, uses: std::mem::take(&mut self.uses) });
    }

    /// The value that the build gives to a constant in place of its own.
    fn defined_value(&self, name: &ast::Name) -> Option<Result<ast::Expr, Problem>> {
        let (_, text) = self.options.defines.iter().rfind(|(defined, _)| *defined == name.text)?;
        Some(syntax::parse_define(text, name.span).ok_or_else(|| {
            Problem::error(name.span, format!("`{}` is defined as `{text}`, which is not a number", name.text))
                .help("define it as a number such as `100` or `2.5e-3`, or an array such as `{1, 2}`")
        }))
    }

    fn function(&mut self, function: &ast::Function) {
        // The lengths in a signature may use any of its int arguments, so all the names come first.
        let signature = || std::iter::once(&function.result).chain(&function.arguments);
        for (id, declaration) in signature().enumerate() {
            let variable = Self::unsized_variable(declaration);
            self.declare(variable, if id == 0 { Role::Variable } else { Role::Argument });
        }
        for (id, declaration) in signature().enumerate() {
            self.variables[id].length = declaration.length.as_ref().map(|_| Expr::invalid(declaration.name.span));
        }
        let hidden: Vec<_> =
            self.visible.extract_if(|_, id| !self.variables[*id].is_int_scalar() || *id == 0).collect();
        for (id, declaration) in signature().enumerate() {
            self.variables[id].length = self.variable(declaration).length;
        }
        self.visible.extend(hidden);

        let body = self.block(&function.body);
        self.visible.clear();
        self.roles.clear();
        self.program.functions.push(Function {
            variables: std::mem::take(&mut self.variables),
            argument_count: function.arguments.len(),
            body,
            derived_from: None,
            uses: std::mem::take(&mut self.uses),
        });
    }

    fn unsized_variable(declaration: &ast::Declaration) -> Variable {
        let ast::Declaration { kind, name, doc, .. } = declaration;
        Variable {
            name: name.text.clone(),
            span: name.span,
            kind: *kind,
            length: None,
            doc: doc.clone(),
            is_column: false,
        }
    }

    fn variable(&mut self, declaration: &ast::Declaration) -> Variable {
        let length = declaration.length.as_ref().map(|length| self.control(length, "a length"));
        Variable { length, ..Self::unsized_variable(declaration) }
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
        self.kind == Kind::Int && self.length.is_none()
    }
}
