//! Takes a file through the compiler: checks it, runs the passes on each function side by side, and then on those that
//! are derived from right-hand sides.

use crate::budget::Budget;
use crate::check::program::{Origin, Program, Variable};
use crate::compile::Job;
use crate::compiled::{Compiled, Function};
use crate::diagnostic::{Fallible, Problem};
use crate::interface::Signature;
use crate::load::ParsedFile;
use crate::model::{Method, Model, Planner};
use crate::ode::{System, Variational};
use crate::shape::Shape;
use crate::source::Sources;
use crate::trace::{Context, Entry, Holding};
use crate::warnings::{Evidence, with_precedence};
use crate::workers::{Workers, stack_for};
use crate::{Derived, Ode, Options, check, solver, trace};
use std::sync::OnceLock;

pub struct Compiler<'a> {
    sources: &'a Sources,
    options: &'a Options,
    workers: &'a dyn Workers,
    budget: Budget,
    evidence: Evidence,
    problems: Vec<Problem>,
}

impl<'a> Compiler<'a> {
    pub fn new(sources: &'a Sources, options: &'a Options, workers: &'a dyn Workers) -> Self {
        let budget = Budget::new(options.limits.work);
        Self { sources, options, workers, budget, evidence: Evidence::default(), problems: Vec::new() }
    }

    /// Returns every problem, and the file unless one of them is an error.
    pub fn compile(mut self, files: &[ParsedFile]) -> (Option<Compiled>, Vec<Problem>) {
        let compiled = self.file(files).map_err(|problem| self.problems.push(problem)).ok().flatten();
        (compiled.filter(|_| !self.problems.iter().any(Problem::is_error)), self.problems)
    }

    fn context<'p>(&self, program: &'p Program) -> Context<'p>
    where
        'a: 'p,
    {
        Context { sources: self.sources, program, options: self.options, constants: &[], holdings: &[], estimate: None }
    }

    /// An `Err` ends the compilation at once. `None` means that errors were reported.
    fn file(&mut self, files: &[ParsedFile]) -> Fallible<Option<Compiled>> {
        let (program, problems) = check::check(files, self.sources, self.options);
        self.problems = problems;
        let Some(program) = program else { return Ok(None) };
        let estimate = OnceLock::new();
        let context = Context { estimate: Some(&estimate), ..self.context(&program) };
        let constants = trace::globals(context, &mut self.budget, &mut self.problems)?;
        let context = Context { constants: &constants, ..context };
        let entries: Vec<_> = (0..program.functions.len())
            .filter(|&id| matches!(program.functions[id].origin, Origin::Own | Origin::Extern))
            .map(|function| Entry { function, sparse_by: None, folds_zeros: true })
            .collect();
        let (mut functions, mut externs) = (Vec::new(), Vec::new());
        for job in self.side_by_side(context, None, &entries, |_, problem| problem)? {
            functions.extend(job.function);
            externs.extend(job.outside);
        }
        let (file_name, options) = (self.sources.files[0].source.file_name().to_owned(), self.options.clone());
        let mut compiled =
            Compiled { file_name, options, program, functions, externs, constants, model: None, solvers: Vec::new() };
        if !self.problems.iter().any(Problem::is_error) {
            self.model(&mut compiled)?;
        }
        if !self.problems.iter().any(Problem::is_error) {
            self.options.odes.iter().try_for_each(|ode| self.derive(ode, &mut compiled))?;
        }
        self.warn(&compiled.program);
        Ok(Some(compiled))
    }

    /// Runs a job for each entry, to the same effect as one after another. `explain` adds to the problems of each.
    fn side_by_side(
        &mut self,
        context: Context,
        model: Option<&Model>,
        entries: &[Entry],
        explain: impl Fn(usize, Problem) -> Problem,
    ) -> Fallible<Vec<Job>> {
        let (workers, pool) = (self.workers, self.budget.pool());
        let run = |job: &mut Job, entry: Entry, budget: &mut Budget| {
            let name = context.program.functions[entry.function].name();
            workers.started(name);
            let outcome = match model {
                Some(model) => job.for_model(context, entry, model.sizes(context.program, entry.function), budget),
                None => job.run(context, entry, budget),
            };
            let outcome = outcome.map_err(|problem| budget.blame(problem));
            workers.finished(name);
            outcome
        };
        let attempts = workers.run(entries.len(), stack_for(self.options.limits.nesting), &|index| {
            let mut job = Job::default();
            (self.budget.share(&pool, |share| run(&mut job, entries[index], share)), job)
        });
        let mut jobs = Vec::with_capacity(entries.len());
        for (index, ((mut outcome, share), mut job)) in attempts.into_iter().enumerate() {
            if !self.budget.absorb(&share) {
                job = Job::default();
                outcome = run(&mut job, entries[index], &mut self.budget);
            }
            self.problems.extend(job.problems.drain(..).map(|problem| explain(index, problem)));
            outcome.map_err(|problem| explain(index, problem))?;
            self.evidence.merge(std::mem::take(&mut job.evidence));
            jobs.push(job);
        }
        Ok(jobs)
    }

    /// An annotation that is unused only because of a product with a known zero is no mistake. So before any warning,
    /// the function is planned again with such products kept.
    fn warn(&mut self, program: &Program) {
        let context = self.context(program);
        let mut job = Job { evidence: std::mem::take(&mut self.evidence), ..Job::default() };
        while job.evidence.has_idle_derivatives()
            && let Some(entry) = job.evidence.folding_zeros.pop()
        {
            let entry = Entry { folds_zeros: false, ..entry };
            let traced = trace::function(context, entry, &mut self.budget, &mut job.problems);
            if !matches!(traced.and_then(|traced| job.plan(traced, context, entry, &mut self.budget)), Ok(Some(_))) {
                job.evidence.forget_idle_derivatives();
            }
        }
        self.problems = with_precedence(std::mem::take(&mut self.problems), program);
        self.problems.extend(job.evidence.warnings(program));
    }

    /// Moves the constants that come at run time, and all that depends on them, into a model.
    fn model(&mut self, compiled: &mut Compiled) -> Fallible<()> {
        let (program, holdings) = (&compiled.program, holdings(&compiled.program, self.options));
        if !holdings.contains(&Holding::Given) {
            return Ok(());
        }
        let context = Context { constants: &compiled.constants, holdings: &holdings, ..self.context(program) };
        let mut model = Model { holdings: holdings.clone(), ..Model::default() };
        for (id, global) in program.globals.iter().enumerate().filter(|(id, _)| holdings[*id] != Holding::Known) {
            let (versions, axes) = Job::for_constant(context, id)?;
            let variable =
                global.variable.described(trace::shape_of(context, &global.variable).unwrap_or(Shape::Scalar));
            Planner::new(context, &mut model, &variable).constant(id, variable.clone(), axes, versions);
        }
        let depends = |id: usize| depends(program, &holdings, id);
        if let Some(id) = program.externs().find(|&id| depends(id)) {
            let problem = Problem::error(
                program.functions[id].result().span,
                "the shapes of an extern cannot be left to run time",
            );
            return Err(
                problem.help("its caller's code is written for them; leave their constants out of those at run time")
            );
        }
        let own = Vec::from_iter(compiled.functions.extract_if(.., |function| depends(function.entry.function)));
        let entries = Vec::from_iter(own.iter().map(|function| function.entry));
        let jobs = self.side_by_side(context, Some(&model), &entries, |_, problem| problem)?;
        for (Function { entry, ir, report, .. }, (versions, _)) in
            own.into_iter().zip(jobs).filter_map(|(own, job)| Some((own, job.versions?)))
        {
            let planner = Planner::new(context, &mut model, &ir.signature.result);
            planner.method(Method::new(entry, ir.signature, report), versions);
        }
        compiled.model = Some(model);
        Ok(())
    }

    /// Adds the functions that are derived from a right-hand side.
    fn derive(&mut self, ode: &Ode, compiled: &mut Compiled) -> Fallible<()> {
        let Some((id, signature)) = compiled.origin(ode.function())? else { return Ok(()) };
        let mut system = System::new(ode, id, &signature)?;
        let methods = compiled.model.as_ref().map_or(&[][..], |model| &model.methods);
        let origin = methods.iter().position(|method| method.entry.function == system.function);
        system.sized.extend(origin.iter().flat_map(|&origin| methods[origin].sized.keys()));
        let (mut entries, mut signatures) = (Vec::new(), Vec::new());
        let named = system.wanted.iter().try_for_each(|&derived| {
            system.check_name(derived, &compiled.program)?;
            let (function, signature) = system.derive(derived, &mut compiled.program, self.sources, self.options);
            let sparse_by = (derived == Derived::JacobianSparse).then_some(system.state);
            entries.push(Entry { function, sparse_by, folds_zeros: true });
            signatures.push(signature);
            Ok(())
        });
        let derivation = |((entry, signature), &derived)| Derivation {
            entry,
            signature,
            origin,
            variational: system.variational(derived),
        };
        let derived = entries.into_iter().zip(signatures).zip(&system.wanted).map(derivation).collect();
        self.add(compiled, derived, |index, problem| system.explain(system.wanted[index], problem))?;
        self.problems.extend(system.jumps(&compiled.program, ode.has_solver));
        named?;
        if ode.has_solver { self.solver(ode, &system, compiled) } else { Ok(()) }
    }

    /// Adds the functions that `landau-solve` calls. If any depends on the model, they all belong to it.
    fn solver(&mut self, ode: &Ode, system: &System, compiled: &mut Compiled) -> Fallible<()> {
        let solver = solver::derive(ode, system, compiled, (self.sources, self.options))?;
        let (program, model) = (&compiled.program, compiled.model.as_ref());
        let depends = |model: &&Model| solver.functions.iter().any(|&id| depends(program, &model.holdings, id));
        // The second function is the rate, which has the length of the state.
        let origin = model.filter(depends).map(|model| model.methods.len() + 1);
        let context = Context { constants: &compiled.constants, ..self.context(program) };
        let derivation = |entry: Entry| {
            let function = &program.functions[entry.function];
            let described =
                |it: &Variable| it.described(origin.and_then(|_| trace::shape_of(context, it)).unwrap_or_default());
            let (result, arguments) =
                (described(function.result()), function.arguments().iter().map(described).collect());
            let signature = Signature { result, arguments, takes_externs: program.calls_externs(entry.function) };
            Derivation { entry, signature, origin, variational: None }
        };
        let derived = solver::entries(&solver).map(derivation).collect();
        self.add(compiled, derived, |index, problem| match problem.is_error() {
            true => problem.note(format!("the solver needs {}", solver.purposes[index])),
            false => problem,
        })?;
        compiled.solvers.push(solver);
        Ok(())
    }

    fn add(
        &mut self,
        compiled: &mut Compiled,
        derived: Vec<Derivation>,
        explain: impl Fn(usize, Problem) -> Problem,
    ) -> Fallible<()> {
        let mut model = compiled.model.as_mut().filter(|_| derived.iter().any(|it| it.origin.is_some()));
        let holdings = &model.as_ref().map_or(Vec::new(), |model| model.holdings.clone());
        let context = Context { constants: &compiled.constants, holdings, ..self.context(&compiled.program) };
        let entries = Vec::from_iter(derived.iter().map(|it| it.entry));
        let jobs = self.side_by_side(context, model.as_deref(), &entries, explain)?;
        for (job, Derivation { entry, signature, origin, variational }) in jobs.into_iter().zip(derived) {
            if let (Some(model), Some((versions, report))) = (&mut model, job.versions) {
                let (planner, report) =
                    (Planner::new(context, model, &signature.result), report.with_signature(&signature));
                planner.method(Method { origin, variational, ..Method::new(entry, signature, report) }, versions);
            } else {
                compiled.functions.extend(job.function.map(|function| Function { variational, ..function }));
            }
        }
        Ok(())
    }
}

/// A function that the compiler has added to the program.
struct Derivation {
    entry: Entry,
    signature: Signature,
    /// If it belongs to the model: the place of its right-hand side among the methods.
    origin: Option<usize>,
    variational: Option<Variational>,
}

/// Whether a function needs a constant that a model holds.
fn depends(program: &Program, holdings: &[Holding], function: usize) -> bool {
    let mentioned = program.mentioned_by(&program.functions[function].uses);
    mentioned.iter().any(|&id| holdings.get(id).is_some_and(|&holding| holding != Holding::Known))
}

/// Per global.
fn holdings(program: &Program, options: &Options) -> Vec<Holding> {
    let is_given = |id: usize| {
        program.globals[id].value.is_some() && options.at_run_time.contains(&program.globals[id].variable.name)
    };
    let holding = |(id, global): (usize, &check::program::Global)| match global.value {
        _ if is_given(id) => Holding::Given,
        Some(_)
            if !options.at_run_time.is_empty() && program.reachable_from(&global.uses).0.into_iter().any(is_given) =>
        {
            Holding::Derived
        }
        _ => Holding::Known,
    };
    program.globals.iter().enumerate().map(holding).collect()
}
