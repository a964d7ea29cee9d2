//! The pipeline, from text to IR.

use crate::budget::Budget;
use crate::check::program::Program;
use crate::diagnostic::Problem;
use crate::ode::{Ode, Pattern, System, Variational};
use crate::source::{Source, Span};
use crate::trace::{Context, Outcome};
use crate::warnings::Evidence;
use crate::{Options, Report, analyse, check, expand, interface, ir, lower, plan, syntax, trace};

pub struct Function {
    pub ir: ir::Function,
    pub report: Report,
    pub pattern: Option<Pattern>,
    pub variational: Option<Variational>,
}

pub struct Compiled {
    pub source: Source,
    pub program: Program,
    pub functions: Vec<Function>,
    pub constants: Vec<interface::Constant>,
}

/// Every problem is added to `problems`. Returns `None` if any is an error.
pub fn compile(source: &Source, options: &Options, problems: &mut Vec<Problem>) -> Option<Compiled> {
    let mut compiler =
        Compiler { options, budget: Budget::new(options.limits.work), evidence: Evidence::default(), problems };
    let compiled = compiler.file(source).unwrap_or_else(|problem| {
        compiler.problems.push(problem);
        None
    });
    compiled.filter(|_| !problems.iter().any(Problem::is_error))
}

struct Compiler<'a> {
    options: &'a Options,
    budget: Budget,
    evidence: Evidence,
    problems: &'a mut Vec<Problem>,
}

/// An `Err` ends the compilation. `None` means that errors were reported, but other work may go on.
type Attempt<T> = Result<Option<T>, Problem>;

impl Compiler<'_> {
    fn file(&mut self, source: &Source) -> Attempt<Compiled> {
        let limit = self.options.limits.file_size;
        if source.size_on_disk() > limit {
            return Err(Problem::limit(
                Span::default(),
                format!("this file is larger than the limit of {limit} bytes"),
                "file_size",
            ));
        }
        let Some(program) = self.front_end(source) else { return Ok(None) };
        let context = Context { source, program: &program, options: self.options };
        let constants = trace::globals(context, &mut self.budget, self.problems)?;
        let mut functions = Vec::new();
        for id in 0..program.functions.len() {
            functions.extend(self.function(context, id, None)?);
        }
        let mut compiled = Compiled { source: source.clone(), program, functions, constants };
        if !self.problems.iter().any(Problem::is_error) {
            self.derive(&mut compiled)?;
        }
        self.problems.extend(std::mem::take(&mut self.evidence).warnings(&compiled.program));
        Ok(Some(compiled))
    }

    fn front_end(&mut self, source: &Source) -> Option<Program> {
        let items = syntax::parse(source, self.options.limits.nesting)
            .map_err(|problems| self.problems.extend(problems))
            .ok()?;
        check::check(&items, self.options, self.problems)
    }

    fn function(&mut self, context: Context, id: usize, sparse_by: Option<usize>) -> Attempt<Function> {
        let budget = &mut self.budget;
        budget.subject = context.program.functions[id].result().span;
        let trace = match trace::function(context, id, sparse_by, budget, self.problems)? {
            Outcome::Traced(trace) => trace,
            Outcome::Faulty => return Ok(None),
            Outcome::Helper => {
                self.evidence.add_helper(id);
                return Ok(None);
            }
        };
        let trace = expand::expand(*trace, context.options.precision, budget)?;
        let mut analysis = analyse::analyse(&trace, budget)?;
        let plan = plan::plan(&trace, &mut analysis, context.options, budget)?;
        self.evidence.add(&trace, &analysis, &plan);
        drop(analysis);
        let ir = lower::lower(context, &trace, &plan, budget)?;

        let report = Report::new(context.source, &trace, &plan, &ir, context.options.precision);
        let pattern = plan.sparse_pattern.map(|rows| Pattern::new(&report.name, &rows));
        Ok(Some(Function { ir, report, pattern, variational: None }))
    }

    /// Adds the functions that are derived from right-hand sides.
    fn derive(&mut self, compiled: &mut Compiled) -> Result<(), Problem> {
        for ode in &self.options.odes {
            let Some(system) = system(ode, compiled)? else { continue };
            for &derived in &system.wanted {
                system.check_name(derived, &compiled.program)?;
                let derivation = system.derive(derived, &mut compiled.program);
                let context = Context { source: &compiled.source, program: &compiled.program, options: self.options };
                let known = self.problems.len();
                let function = self.function(context, derivation.function, derivation.sparse_by);
                let explain = |problem| system.explain(derived, problem);
                let raised: Vec<_> = self.problems.drain(known..).map(explain).collect();
                self.problems.extend(raised);
                let function = function.map_err(explain)?;
                compiled
                    .functions
                    .extend(function.map(|function| Function { variational: derivation.variational, ..function }));
            }
        }
        Ok(())
    }
}

/// `None` if the file has no such right-hand side.
fn system(ode: &Ode, compiled: &Compiled) -> Result<Option<System>, Problem> {
    let Some(id) = compiled.program.function_named(ode.function()) else { return Ok(None) };
    let function =
        compiled.functions.iter().find(|function| function.report.name == ode.function()).ok_or_else(|| {
            let span = compiled.program.functions[id].result().span;
            Problem::error(span, format!("`{}` is a helper, so nothing can be derived from it", ode.function()))
                .help("an int argument reaches an index, a bound, a condition or a divisor; make it a `const`")
        })?;
    System::new(ode, id, &function.ir.signature).map(Some)
}
