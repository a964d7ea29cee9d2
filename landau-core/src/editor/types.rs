//! Runs the compiler's front end, for its errors and for the shapes and values that constants decide.

use super::Symbol;
use crate::budget::Budget;
use crate::check::program::{Binding, Expr, ExprNode, Operation, Operator, Program};
use crate::diagnostic::{self, Problem};
use crate::literal::Constant;
use crate::source::Sources;
use crate::trace::{self, Context};
use crate::{Diagnostic, Importer, Options, Source, load, workers};
use rustc_hash::FxHashMap;

/// A constant may call a heavy function. Then no value is shown, rather than keep the editor waiting.
const WORK: u64 = 500_000;

pub fn check(source: &Source, options: &Options, import: &mut Importer, symbols: &mut [Symbol]) -> Vec<Diagnostic> {
    let options = Options { limits: options.limits.clamped(), ..options.clone() };
    workers::with_stack_for(options.limits.nesting, || {
        let mut sources = Sources::default();
        let (program, mut problems) = match load::load(source, import, options.limits, &mut sources) {
            Ok(files) => crate::check::check(&files, &sources, &options),
            Err(errors) => (None, errors),
        };
        if let Some(program) = program {
            describe(
                Context {
                    sources: &sources,
                    program: &program,
                    options: &options,
                    constants: &[],
                    holdings: &[],
                    estimate: None,
                },
                symbols,
            );
        }
        problems.retain(Problem::is_error);
        diagnostic::locate(problems, &sources)
    })
}

fn describe(context: Context, symbols: &mut [Symbol]) {
    let Context { sources, program, .. } = context;
    let constants = trace::globals(context, &mut Budget::new(WORK), &mut Vec::new()).unwrap_or_default();
    let scalars = constants.iter().filter(|constant| constant.variable.shape.is_scalar());
    let values = scalars.map(|constant| (constant.variable.span.start, &constant.values[0])).collect();
    let known = Known { program, values };

    let starts: FxHashMap<_, _> = sources.files.iter().map(|file| (file.source.name(), file.start)).collect();
    let globals = program.globals.iter().map(|global| &global.variable);
    let variables = globals.chain(program.functions.iter().flat_map(|function| &function.variables));
    let variables: FxHashMap<_, _> = variables.map(|variable| (variable.span.start, variable)).collect();
    for symbol in symbols {
        let start = symbol.place.as_ref().and_then(|it| Some(starts.get(it.file.as_str())? + it.name.start as u32));
        let Some(variable) = start.and_then(|start| variables.get(&start)) else { continue };
        symbol.shape = variable.axes.iter().map(|axis| known.int(axis)?.try_into().ok()).collect();
        symbol.value = known.values.get(&variable.span.start).map(ToString::to_string);
    }
}

struct Known<'a> {
    program: &'a Program,
    /// Of scalar constants, by where their names start.
    values: FxHashMap<u32, &'a Constant>,
}

impl Known<'_> {
    fn int(&self, expr: &Expr) -> Option<i64> {
        let apply =
            |step: &Operation, a, b| if let Operator::Int(op) = step.operator { op.checked(a, b) } else { None };
        match &expr.node {
            ExprNode::Int(value) => Some(*value),
            ExprNode::Variable(place) => {
                let Binding::Global(id) = place.binding else { return None };
                let value = self.values.get(&self.program.globals[id].variable.span.start)?;
                if let Constant::Int(value) = value { Some(*value) } else { None }
            }
            ExprNode::Unary(operation) => apply(operation, self.int(&expr.operands[0])?, 0),
            ExprNode::Chain(operations) => {
                let mut steps = operations.iter().zip(&expr.operands[1..]);
                steps.try_fold(self.int(&expr.operands[0])?, |left, (step, right)| apply(step, left, self.int(right)?))
            }
            _ => None,
        }
    }
}
