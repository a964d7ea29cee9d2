//! The warnings that depend on every run of a statement, in every function that reaches it.

use crate::analyse::{Analysis, EditKind};
use crate::check::program::Program;
use crate::diagnostic::{DiagnosticKind, Problem};
use crate::plan::Plan;
use crate::source::Span;
use crate::trace::Entry;
use crate::trace::record::Trace;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Evidence {
    edits: BTreeMap<Span, EditKind>,
    /// The edits that an output ever depends on.
    effective_edits: BTreeSet<Span>,
    /// By `'` expression that is used: whether any element is ever non-zero by structure.
    reads: BTreeMap<Span, bool>,
    /// By rule that uses its own variable: the highest order that is asked of it in vain.
    circular_rules: BTreeMap<Span, usize>,
    helpers: Vec<usize>,
    /// The functions in which known zeros made something vanish.
    pub annulling: Vec<Entry>,
}

impl Evidence {
    pub fn add(&mut self, trace: &Trace, analysis: &Analysis, plan: &Plan) {
        for &(span, kind, has_effect) in &analysis.edit_effects {
            self.add_edit(span, kind);
            self.effective_edits.extend(has_effect.then_some(span));
        }
        self.effective_edits.extend(&trace.honoured_edits);
        trace.circular_rules.iter().for_each(|&(span, order)| self.add_circular_rule(span, order));
        for (read, non_zero, _) in plan.rows_read(trace) {
            let site = &trace.read_sites[read.site];
            if let (Some(columns), None) = (non_zero, &site.wording) {
                *self.reads.entry(site.span).or_default() |= !columns.is_empty();
            }
        }
    }

    /// Adds that of a later function.
    pub fn merge(&mut self, later: Self) {
        let Self { edits, effective_edits, reads, circular_rules, helpers, annulling } = later;
        circular_rules.into_iter().for_each(|(span, order)| self.add_circular_rule(span, order));
        edits.into_iter().for_each(|(span, kind)| self.add_edit(span, kind));
        self.effective_edits.extend(effective_edits);
        reads.into_iter().for_each(|(span, is_non_zero)| *self.reads.entry(span).or_default() |= is_non_zero);
        self.helpers.extend(helpers);
        self.annulling.extend(annulling);
    }

    fn add_edit(&mut self, span: Span, kind: EditKind) {
        self.edits.entry(span).and_modify(|known| *known = kind.max(*known)).or_insert(kind);
    }

    fn add_circular_rule(&mut self, span: Span, order: usize) {
        self.circular_rules.entry(span).and_modify(|known| *known = order.max(*known)).or_insert(order);
    }

    pub fn has_idle_derivatives(&self) -> bool {
        self.edits.keys().any(|span| !self.effective_edits.contains(span))
            || self.reads.values().any(|is_non_zero| !is_non_zero)
    }

    pub fn forget_idle_derivatives(&mut self) {
        self.edits.clear();
        self.reads.clear();
    }

    pub fn add_helper(&mut self, function: usize) {
        self.helpers.push(function);
    }

    pub fn warnings(self, program: &Program) -> impl Iterator<Item = Problem> {
        let edits = self.edits.into_iter().filter(move |(span, _)| !self.effective_edits.contains(span)).map(|(span, kind)| {
    let (what, help) = match kind {
        EditKind::Discard => ("`discard`", "it changes only what is computed after it; move it earlier, or remove it"),
        EditKind::Annotation => ("annotation", "it changes only what is computed after it, and matters only if a `'` reads the same columns"),
        EditKind::InputAnnotation => ("annotation", "an annotation of an argument, or of a copy of one, serves only the function's own `'` and stays inside the call; to give the caller a rule, annotate a computed value"),
    };
            Problem::warning(span, format!("this {what} has no effect: no output depends on it")).help(help)
        });
        let reads = self.reads.into_iter().filter(|(_, is_non_zero)| !is_non_zero).map(|(span, _)| {
            Problem::warning(span, "this derivative is always zero")
                .help("nothing on the left depends on these columns; is an annotation such as `x ' p = …` missing?")
        });
        let uses = program
            .functions
            .iter()
            .map(|function| &function.uses)
            .chain(program.globals.iter().map(|global| &global.uses));
        let mut is_called = vec![false; program.functions.len()];
        uses.flat_map(|uses| &uses.calls).for_each(|call| is_called[call.function] = true);
        let helpers = self.helpers.into_iter().filter(move |&id| !is_called[id]).map(|id| {
            let function = program.functions[id].result();
            Problem::warning(
                function.span,
                format!(
                    "the helper `{}` is never called, so it is unused and no code is generated for it",
                    function.name
                ),
            )
            .of_kind(DiagnosticKind::UnusedHelper)
            .note("a function whose int argument reaches an index, a bound, a condition or a divisor is not exported")
            .help("call it with constant ints from a function that is exported, or make that argument a `const`")
        });
        let rules = self.circular_rules.into_iter().map(|(span, order)| {
            Problem::warning(span, format!("derivatives of order {order} through this rule may be wrong"))
                .of_kind(DiagnosticKind::Advice)
                .note("its expression uses a variable whose derivatives a rule is yet to give; until then it has those of a search, of a `discard` or none")
                .help(format!("state the rules, with whatever computes their expressions, inside `for order = [0 : {order}] {{ … }}`; each round makes one more order right"))
        });
        edits.chain(reads).chain(rules).chain(helpers)
    }
}
