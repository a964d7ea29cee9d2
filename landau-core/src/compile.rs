//! The pipeline, from text to IR.

use crate::budget::Budget;
use crate::check::program::{Origin, Program};
use crate::diagnostic::Problem;
use crate::load::ParsedFile;
use crate::ode::{Ode, Pattern, System, Variational};
use crate::plan::Plan;
use crate::source::Sources;
use crate::trace::record::Trace;
use crate::trace::{Context, Entry, Outcome};
use crate::warnings::Evidence;
use crate::{Options, Report, analyse, check, expand, interface, ir, lower, plan, simplify, trace};

pub struct Function {
    pub ir: ir::Function,
    pub report: Report,
    pub pattern: Option<Pattern>,
    pub variational: Option<Variational>,
}

pub struct Compiled {
    pub program: Program,
    pub functions: Vec<Function>,
    pub externs: Vec<interface::Signature>,
    pub constants: Vec<interface::Constant>,
}

/// Every problem is added to `problems`. Returns `None` if any is an error.
pub fn compile(
    files: &[ParsedFile],
    sources: &Sources,
    options: &Options,
    problems: &mut Vec<Problem>,
) -> Option<Compiled> {
    let mut compiler = Compiler {
        sources,
        options,
        budget: Budget::new(options.limits.work),
        evidence: Evidence::default(),
        problems,
    };
    let compiled = compiler.file(files).unwrap_or_else(|problem| {
        compiler.problems.push(problem);
        None
    });
    compiled.filter(|_| !problems.iter().any(Problem::is_error))
}

struct Compiler<'a> {
    sources: &'a Sources,
    options: &'a Options,
    budget: Budget,
    evidence: Evidence,
    problems: &'a mut Vec<Problem>,
}

/// An `Err` ends the compilation. `None` means that errors were reported, but other work may go on.
type Attempt<T> = Result<Option<T>, Problem>;

impl Compiler<'_> {
    fn file(&mut self, files: &[ParsedFile]) -> Attempt<Compiled> {
        let Some(program) = check::check(files, self.sources, self.options, self.problems) else { return Ok(None) };
        let context = Context { sources: self.sources, program: &program, options: self.options };
        let constants = trace::globals(context, &mut self.budget, self.problems)?;
        let (mut functions, mut externs) = (Vec::new(), Vec::new());
        for (id, function) in program.functions.iter().enumerate() {
            match function.origin {
                Origin::Own => functions.extend(self.function(context, id, None)?),
                Origin::Extern => externs.extend(trace::signature(context, id, &mut self.budget, self.problems)?),
                _ => {}
            }
        }
        let mut compiled = Compiled { program, functions, externs, constants };
        if !self.problems.iter().any(Problem::is_error) {
            self.derive(&mut compiled)?;
        }
        self.warn(&compiled.program);
        Ok(Some(compiled))
    }

    fn function(&mut self, context: Context, id: usize, sparse_by: Option<usize>) -> Attempt<Function> {
        self.budget.subject = context.program.functions[id].result().span;
        let entry = Entry { function: id, sparse_by, annuls: true };
        let Some((trace, plan)) = self.planned(context, entry)? else { return Ok(None) };
        if trace.has_annulled {
            self.evidence.annulling.push(entry);
        }
        let ir = lower::lower(context, &trace, &plan, &mut self.budget)?;

        let report = Report::new(context, id, &trace, &plan, &ir);
        let pattern = plan.sparse_pattern.map(|rows| Pattern::new(&report.name, &rows));
        Ok(Some(Function { ir, report, pattern, variational: None }))
    }

    fn planned(&mut self, context: Context, entry: Entry) -> Attempt<(Trace, Plan)> {
        let budget = &mut self.budget;
        let mut trace = match trace::function(context, entry, budget, self.problems)? {
            Outcome::Traced(trace) => *trace,
            Outcome::Faulty => return Ok(None),
            Outcome::Helper => {
                self.evidence.add_helper(entry.function);
                return Ok(None);
            }
        };
        simplify::simplify(&mut trace, budget)?;
        let mut trace = expand::expand(trace, context.options.precision, budget)?;
        let mut analysis = analyse::analyse(&mut trace, budget)?;
        let trace = expand::tabulate(trace, &mut analysis, context.options.precision, budget)?;
        let plan = plan::plan(&trace, &mut analysis, context.options, budget)?;
        self.evidence.add(&trace, &analysis, &plan);
        Ok(Some((trace, plan)))
    }

    /// What only a known zero makes idle is no mistake, so before warning, look at the program without that rule.
    fn warn(&mut self, program: &Program) {
        let (context, known) = (Context { sources: self.sources, program, options: self.options }, self.problems.len());
        while self.evidence.has_idle_derivatives()
            && let Some(entry) = self.evidence.annulling.pop()
        {
            if !matches!(self.planned(context, Entry { annuls: false, ..entry }), Ok(Some(_))) {
                self.evidence.forget_idle_derivatives();
            }
        }
        self.problems.truncate(known);
        self.problems.extend(std::mem::take(&mut self.evidence).warnings(program));
    }

    /// Adds the functions that are derived from right-hand sides.
    fn derive(&mut self, compiled: &mut Compiled) -> Result<(), Problem> {
        for ode in &self.options.odes {
            let Some(system) = system(ode, compiled)? else { continue };
            for &derived in &system.wanted {
                system.check_name(derived, &compiled.program)?;
                let derivation = system.derive(derived, &mut compiled.program);
                let context = Context { sources: self.sources, program: &compiled.program, options: self.options };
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
            if compiled.program.functions[id].origin != Origin::Own {
                let message =
                    format!("`{}` is not written in this file, so nothing can be derived from it here", ode.function());
                return Problem::error(span, message).help("call it from a function of the file, and name that one");
            }
            Problem::error(span, format!("`{}` is a helper, so nothing can be derived from it", ode.function()))
                .help("an int argument reaches an index, a bound, a condition or a divisor; make it a `const`")
        })?;
    System::new(ode, id, &function.ir.signature).map(Some)
}
