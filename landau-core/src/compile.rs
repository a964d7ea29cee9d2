//! The pipeline, from text to IR.

use crate::budget::Budget;
use crate::check::program::Program;
use crate::diagnostic::Problem;
use crate::ode::{self, Derivation, Pattern, Variational};
use crate::source::{Source, Span};
use crate::trace::{Context, Outcome};
use crate::warnings::Evidence;
use crate::{Options, Report, analyse, check, interface, ir, lower, plan, syntax, trace};

pub struct Function {
    pub ir: ir::Function,
    pub report: Report,
    pub pattern: Option<Pattern>,
    pub variational: Option<Variational>,
}

pub struct Compiled {
    /// With the text of the derived functions.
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
        let is_users = |problem: &Problem| problem.span().range().end <= source.written_length();
        self.problems.extend(std::mem::take(&mut self.evidence).warnings(&compiled.program).filter(is_users));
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
        let Ok(mut analysis) = analyse::analyse(&trace, budget).map_err(|problems| self.problems.extend(problems))
        else {
            return Ok(None);
        };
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
        let derivations = self.derivations(compiled)?;
        let Some(first) = derivations.first() else { return Ok(()) };
        let source = compiled
            .source
            .extended(&derivations.iter().map(|derivation| derivation.text.as_str()).collect::<String>());
        let blame = |problems: &mut Vec<Problem>, derivation: &Derivation| {
            *problems = std::mem::take(problems)
                .into_iter()
                .map(|problem| blame_derivation(problem, derivation, &source))
                .collect();
        };
        let program = self.front_end(&source);
        blame(self.problems, first);
        let Some(program) = program else { return Ok(()) };
        for (id, derivation) in (compiled.program.functions.len()..).zip(&derivations) {
            let context = Context { source: &source, program: &program, options: self.options };
            let function = self
                .function(context, id, derivation.sparse_by)
                .map_err(|problem| blame_derivation(problem, derivation, &source))?;
            blame(self.problems, derivation);
            if let Some(mut function) = function {
                function.ir.signature.result.span = derivation.blamed;
                compiled.functions.push(Function { variational: derivation.variational.clone(), ..function });
            }
        }
        (compiled.source, compiled.program) = (source, program);
        Ok(())
    }

    fn derivations(&self, compiled: &Compiled) -> Result<Vec<Derivation>, Problem> {
        let program = &compiled.program;
        let mut derivations: Vec<Derivation> = Vec::new();
        for ode in &self.options.odes {
            let Some(id) = program.function_named(ode.function()) else { continue };
            let span = program.functions[id].result().span;
            let function =
                compiled.functions.iter().find(|function| function.report.name == ode.function()).ok_or_else(|| {
                    Problem::error(span, format!("`{}` is a helper, so nothing can be derived from it", ode.function()))
                        .help("an int argument reaches an index, a bound, a condition or a divisor; make it a `const`")
                })?;
            for derivation in ode::derive(ode, &function.ir.signature, compiled.source.text())? {
                let top_level = program
                    .globals
                    .iter()
                    .map(|global| &global.variable)
                    .chain(program.functions.iter().map(|function| function.result()));
                let declared = top_level
                    .chain(program.functions[id].arguments())
                    .find(|variable| variable.name == derivation.name);
                let is_repeated = derivations.iter().any(|earlier| earlier.name == derivation.name);
                if let Some(span) = declared.map(|variable| variable.span).or(is_repeated.then_some(span)) {
                    return Err(Problem::error(
                        span,
                        format!(
                            "`{}` would be derived from `{}`, but that name is already taken",
                            derivation.name,
                            ode.function()
                        ),
                    )
                    .help("rename it, or leave this function out of those that are derived"));
                }
                derivations.push(derivation);
            }
        }
        Ok(derivations)
    }
}

/// Moves a problem out of text that the user never sees.
fn blame_derivation(problem: Problem, derivation: &Derivation, source: &Source) -> Problem {
    if problem.span().range().end <= source.written_length() {
        return problem;
    }
    problem.moved_to(derivation.blamed).note(format!(
        "in `{}`, which is derived from this function; you can choose which functions are",
        derivation.name
    ))
}
