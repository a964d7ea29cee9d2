//! The warnings that depend on every run of a statement, in every function that reaches it.

use crate::analyse::{Analysis, EditKind};
use crate::check::program::{Program, Variable};
use crate::diagnostic::{DiagnosticKind, Problem};
use crate::nest;
use crate::plan::Plan;
use crate::source::Span;
use crate::trace::Entry;
use crate::trace::record::{ReadSite, Trace};
use std::collections::{BTreeMap, BTreeSet};

const PRECEDENCE: &str = "`'` binds tighter than the operator before it, and so takes only one operand; \
    to differentiate more, use parentheses, as in `(x^2) ' x`";

#[derive(Default)]
pub struct Evidence {
    edits: BTreeSet<(Span, EditKind)>,
    /// The edits that an output ever depends on.
    effective_edits: BTreeSet<Span>,
    /// The `'` expressions that are used, and those with an element that is ever non-zero by structure.
    reads: BTreeSet<Span>,
    non_zero_reads: BTreeSet<Span>,
    /// The rules that use their own variable, each with an order that is asked of it in vain.
    circular_rules: BTreeSet<(Span, usize)>,
    pub helpers: Vec<usize>,
    /// The functions in which known zeros made something vanish.
    pub folding_zeros: Vec<Entry>,
}

impl Evidence {
    pub fn add(&mut self, trace: &Trace, analysis: &Analysis, plan: &Plan) {
        for &(span, kind, has_effect) in &analysis.edit_effects {
            self.edits.insert((span, kind));
            self.effective_edits.extend(has_effect.then_some(span));
        }
        self.effective_edits.extend(&trace.honoured_edits);
        self.circular_rules.extend(&trace.circular_rules);
        for (read, non_zero, _) in plan.rows_read(trace) {
            let site = &trace.read_sites[read.site];
            if let (Some(columns), None) = (non_zero, &site.wording) {
                self.reads.insert(site.span);
                self.non_zero_reads.extend((!columns.is_empty()).then_some(site.span));
            }
        }
    }

    /// A nest knows only whether whole arrays depend on each other, so it warns of less.
    pub fn add_nest(&mut self, nest: &nest::Compiled) {
        for &(span, columns, is_discard) in &nest.edits {
            self.edits.insert((span, if is_discard { EditKind::Discard } else { EditKind::Annotation }));
            let has_effect = nest.has_folded_zeros || nest.expansions.iter().any(|read| read.edits.contains(&columns));
            self.effective_edits.extend(has_effect.then_some(span));
        }
        self.effective_edits.extend(&nest.rules);
        for read in &nest.expansions {
            if let ReadSite { span, wording: None } = nest.sites[read.site].source {
                self.reads.insert(span);
                self.non_zero_reads.extend((nest.has_folded_zeros || !read.is_zero).then_some(span));
            }
        }
    }

    /// Adds that of a later function.
    pub fn merge(&mut self, later: Self) {
        self.edits.extend(later.edits);
        self.effective_edits.extend(later.effective_edits);
        self.reads.extend(later.reads);
        self.non_zero_reads.extend(later.non_zero_reads);
        self.circular_rules.extend(later.circular_rules);
        self.helpers.extend(later.helpers);
        self.folding_zeros.extend(later.folding_zeros);
    }

    pub fn has_idle_derivatives(&self) -> bool {
        self.edits.iter().any(|(span, _)| !self.effective_edits.contains(span)) || self.reads != self.non_zero_reads
    }

    pub fn forget_idle_derivatives(&mut self) {
        self.edits.clear();
        self.reads.clear();
        self.non_zero_reads.clear();
    }

    pub fn warnings(self, program: &Program) -> impl Iterator<Item = Problem> {
        // Of several entries for one span, a map keeps the last, which says the most.
        let edits = BTreeMap::from_iter(self.edits).into_iter();
        let edits = edits.filter(move |(span, _)| !self.effective_edits.contains(span)).map(idle_edit);
        let bare = bare_derivatives(program);
        let reads = (&self.reads - &self.non_zero_reads).into_iter().map(move |span| {
            let problem = Problem::warning(span, "this derivative is always zero");
            let missing = "nothing on the left depends on these columns; is an annotation such as `x ' p = …` missing?";
            match bare.get(&span) {
                Some(true) => problem.help(PRECEDENCE),
                Some(false) => problem.note(PRECEDENCE).help(missing),
                None => problem.help(missing),
            }
        });
        let uses = program.functions.iter().map(|it| &it.uses).chain(program.globals.iter().map(|it| &it.uses));
        let mut is_called = vec![false; program.functions.len()];
        uses.flat_map(|uses| &uses.calls).for_each(|call| is_called[call.function] = true);
        let helpers =
            self.helpers.into_iter().filter(move |&id| !is_called[id]).map(|id| {
                let Variable { name, span, .. } = program.functions[id].result();
                let message =
                    format!("the helper `{name}` is never called, so it is unused and no code is generated for it");
                Problem::warning(*span, message)
            .of_kind(DiagnosticKind::UnusedHelper)
            .note("a function whose int argument reaches an index, a bound, a condition or a divisor is not exported")
            .help("call it with constant ints from a function that is exported, or make that argument a `const`; to choose its value without a new build, name that `const` in `--at-run-time` or `Config::at_run_time`")
            });
        let rules = BTreeMap::from_iter(self.circular_rules).into_iter().map(|(span, order)| {
            Problem::warning(span, format!("derivatives of order {order} through this rule may be wrong"))
                .of_kind(DiagnosticKind::Advice)
                .note("its expression uses a variable whose derivatives a rule is yet to give; until then it has those of a search, of a `discard` or none")
                .help(format!("state the rules, with whatever computes their expressions, inside `for order = [0 : {order}] {{ … }}`; each round makes one more order right"))
        });
        edits.chain(reads).chain(rules).chain(helpers)
    }
}

fn bare_derivatives(program: &Program) -> BTreeMap<Span, bool> {
    program.functions.iter().flat_map(|function| function.uses.bare_derivatives.iter().copied()).collect()
}

/// With arrays, `x^2 ' x` has the wrong shape. So an error in an expression that ends thus may be one of precedence.
pub fn with_precedence(problems: Vec<Problem>, program: &Program) -> Vec<Problem> {
    let starts = BTreeMap::from_iter(bare_derivatives(program).into_keys().map(|span| (span.end, span.start)));
    let explain = |problem: Problem| match starts.get(&problem.span().end) {
        Some(&start) if problem.span().start < start && problem.is_error() && !problem.is_limit() => {
            problem.note(PRECEDENCE)
        }
        _ => problem,
    };
    problems.into_iter().map(explain).collect()
}

fn idle_edit((span, kind): (Span, EditKind)) -> Problem {
    let what = if kind == EditKind::Discard { "`discard`" } else { "annotation" };
    Problem::warning(span, format!("this {what} has no effect: no output depends on it")).help(match kind {
        EditKind::Discard => "it changes only what is computed after it; move it earlier, or remove it",
        EditKind::Annotation => {
            "it changes only what is computed after it, and matters only if a `'` reads the same columns"
        }
        EditKind::InputAnnotation => {
            "an annotation of an argument, or of a copy of one, serves only the function's own `'` and stays inside \
             the call; to give the caller a rule, annotate a computed value"
        }
    })
}
