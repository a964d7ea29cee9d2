//! Compiles a function without unrolling its long loops, so that the work follows the source and not the trip counts.
//!
//! ```text
//! real[N] f(real[N] y, real[N] w) {                      f[0] = w[N - 1] * cos(y[0])
//!   real[N] u                                            for k in 1..N:
//!   for i = [0 : N] u[i] = sin(y[(i + 1) % N])    =>       f[k] = w[k - 1] * cos(y[k])
//!   f = dot(w, u) ' y
//! }
//! ```

mod copy;
mod derive;
mod facts;
mod flow;
mod lower;
mod partition;
mod products;
mod program;
mod sparse;
mod sums;
mod terms;
#[cfg(test)]
mod tests;
mod text;
mod translate;
mod unroll;
pub mod versions;
mod zeros;

pub use derive::Expansion;
pub use program::Obstacle;
pub use translate::{RUN_TIME_INT, Site, Subject};

use crate::budget::{Budget, cost};
use crate::diagnostic::{Fallible, Problem};
use crate::ir::{self, Local, Size};
use crate::model::Structure;
use crate::ode::{Pattern, Rows};
use crate::op::Op;
use crate::report::{Derivative, Mode, Report, Strategy, Unrolled};
use crate::source::{Sources, Span};
use crate::trace::record::ReadSite;
use crate::trace::{Context, Entry};
use flow::Goal;
use program::{Nest, Nested, Role, Statement, obstacle};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use terms::Term;
use translate::{Signs, Translated};

/// A function in the loop IR, and what was found out on the way.
pub struct Compiled {
    pub function: ir::Function,
    pub pattern: Option<Pattern>,
    pub sites: Vec<Site>,
    pub warnings: Vec<Problem>,
    pub expansions: Vec<Expansion>,
    /// The user's edits, each with the counter of its columns and whether it is a `discard`.
    pub edits: Vec<(Span, Local, bool)>,
    /// The edits that reach a caller.
    pub rules: Vec<Span>,
    pub has_folded_zeros: bool,
    /// In the steps of the budget.
    pub effort: u64,
    /// In place of a pattern, if the sizes come from a model.
    pub structure: Option<Structure>,
    /// The sizes that a second version would gain from, each with its least.
    pub large: BTreeMap<Size, i64>,
}

impl Compiled {
    pub fn report(&self, context: Context, function: usize) -> Report {
        let mut reads = Vec::from_iter(&self.expansions);
        reads.sort_by_key(|read| read.site);
        let mut seen = FxHashSet::default();
        let derivatives = reads.into_iter().filter(|read| seen.insert(&self.sites[read.site].source)).map(|read| {
            let Site { source, shape } = &self.sites[read.site];
            Derivative { shape: *shape, ..Derivative::new(context.sources, source, read.mode, read.is_nested) }
        });
        Report::new(
            context,
            function,
            &self.function,
            Strategy { is_nest: true, ..Strategy::default() },
            derivatives.collect(),
        )
    }
}

impl Obstacle {
    pub fn report(&self, sources: &Sources) -> Unrolled {
        let place = |span: Span| sources.place(span.start);
        Unrolled { place: place(self.span), in_loop: self.in_loop.map(place), reason: self.reason.to_owned() }
    }
}

pub enum Outcome {
    Nest(Box<Compiled>),
    /// It is quick to unroll, which may find more to gain.
    Small,
    Helper,
    Obstacle(Box<Obstacle>),
}

const WIDE: &str = "that finds the zeros of a derivative with several rows and columns";
const PRESENCES: &str = "that finds which elements of its variables are known zeros";
/// A call with more operations than this would never end.
const MOST_OPERATIONS: f64 = 1e15;
const ENDLESS: &str = "a call of this function would pass the limit of 10^15 operations";
/// A nest is given up once it has taken the work limit divided by this.
const WORK_SHARE: u64 = 4;
/// About what tracing an operation takes.
const STEPS_PER_OPERATION: f64 = 10.0;

/// `shown` gains the text of the nest after each pass. Unless it `may_doubt`, it makes a nest wherever it can.
pub fn compile(
    context: Context,
    entry: Entry,
    may_doubt: bool,
    budget: &mut Budget,
    shown: Option<&mut String>,
) -> Fallible<Outcome> {
    let mut nest = Nest::new(context.options, None);
    nest.facts.effort.most.set(context.options.limits.work / WORK_SHARE);
    let endless = |span| Problem::error(span, ENDLESS).help("make its loops shorter");
    let compiled =
        match passes(context, Subject::Function(entry.function), entry.sparse_by, may_doubt, &mut nest, shown) {
            Ok(compiled) => compiled,
            Err(it) if it.reason == translate::RUN_TIME_INT && it.witness.is_some() => return Ok(Outcome::Helper),
            Err(it) if it.reason == ENDLESS => return Err(endless(it.span)),
            Err(obstacle) => return Ok(Outcome::Obstacle(obstacle)),
        };
    let (counts, span) = (compiled.function.counts, nest.signature.result.span);
    let work = [counts.partials, counts.product_multiply_adds, counts.copies]
        .into_iter()
        .fold(counts.values, u64::saturating_add);
    if work as f64 > MOST_OPERATIONS {
        return Err(endless(span));
    } else if work < context.options.tuning.least_nest_work {
        return Ok(Outcome::Small);
    }
    budget.spend(compiled.effort)?;
    Ok(Outcome::Nest(Box::new(compiled)))
}

fn passes<'a>(
    context: Context<'a>,
    subject: Subject,
    sparse_by: Option<usize>,
    may_doubt: bool,
    nest: &mut Nest<'a>,
    mut shown: Option<&mut String>,
) -> Nested<Compiled> {
    let Translated { mut body, mut sites, warnings, edits, rules, unrolled_steps, extern_sites, .. } =
        translate::translate(context, subject, sparse_by.is_some(), Signs::Checked, nest)?;
    let (facts, limit) = (&nest.facts.clone(), context.options.limits.work as f64);
    let mut passed = |name: &str, nest: &mut Nest, body: &[Statement]| {
        shown.iter_mut().for_each(|text| text.push_str(&text::shown(name, nest, body)));
        nest.renew_effort();
        match std::mem::take(&mut nest.doubts)
            .into_iter()
            .find(|(_, share)| may_doubt && unrolled_steps < share * limit)
        {
            _ if nest.is_exhausted() => obstacle(nest.signature.result.span, translate::IRREGULAR),
            Some((doubt, _)) => Err(Box::new(doubt)),
            None => Ok(()),
        }
    };
    if !facts.has_sizes() {
        if unrolled_steps > STEPS_PER_OPERATION * MOST_OPERATIONS {
            return obstacle(nest.signature.result.span, ENDLESS);
        }
        let most = &facts.effort.most;
        most.set(most.get().min(nest.tuning().least_nest_effort.saturating_add((2.0 * unrolled_steps) as u64)));
    }
    passed("translate", nest, &body)?;
    tidy(nest, &mut body, Goal::Copies);
    passed("flow", nest, &body)?;
    let (has_folded_zeros, mut expansions) = (nest.terms.has_folded_zeros, Vec::new());
    let mut large = BTreeMap::new();
    versions::note_edges(nest, &body, &mut large);

    if sparse_by.is_some() || derive::has_reads(nest, &body) {
        body = derive::edges::find_lengths(context, nest, body);
        if derive::edges::has_exponentials(nest, &body) {
            // The fewer arrays an exponential goes through, the less there is to scale.
            tidy(nest, &mut body, if sparse_by.is_some() { Goal::Terms } else { Goal::Loops });
            body = derive::edges::scale(context, nest, body);
        }
        passed("edges", nest, &body)?;
    }
    while let Some(more) = derive::expand_next(nest, &mut body, sparse_by.is_some())? {
        expansions.extend(more);
        if let Some(span) = nest.wide_read {
            nest.doubt(span, WIDE, nest.tuning().product_share);
        }
        passed("derive", nest, &body)?;
        if derive::has_reads(nest, &body) {
            tidy(nest, &mut body, Goal::Loops);
        }
    }
    let (mut pattern, mut structure) = (None, None);
    if let (Some(state), Subject::Function(function)) = (sparse_by, subject) {
        let height = nest.signature.result.elements();
        if facts.has_sizes() {
            structure = Some(sparse::of_model(nest, &mut body, [function, state], context.sources)?);
        } else {
            let rows = sparse::of_stencil(nest, &mut body, state)?;
            // The right-hand side would be traced twice, once for itself.
            let steps =
                2.0 * unrolled_steps + (2 * cost::DERIVATIVE_RUN) as f64 * Rows::count(&rows)[1].constant as f64;
            pattern = Some(Pattern::of_loops(&nest.signature.result.name, rows, steps <= limit));
        }
        let result = &nest.signature.result;
        let wording =
            format!("{} ' {}", result.name.trim_end_matches("_jacobian_sparse"), nest.signature.arguments[state].name);
        expansions.push(Expansion {
            site: sites.len(),
            mode: Mode::Reverse,
            is_nested: false,
            is_zero: false,
            edits: Vec::new(),
        });
        sites.push(Site { source: ReadSite { span: result.span, wording: Some(wording) }, shape: (height, height) });
        passed("sparse", nest, &body)?;
    }
    body = derive::finish(nest, body, facts);
    body = unroll::short_loops(nest, body, facts);
    tidy(nest, &mut body, Goal::Loops);
    passed("flow", nest, &body)?;

    body = zeros::mask(nest, body, false);
    tidy(nest, &mut body, Goal::Stores);
    if nest.loaded(&body).into_iter().any(|array| nest.arrays[array].role == Role::Presence) {
        nest.doubt(nest.signature.result.span, PRESENCES, nest.tuning().presence_share);
    }
    passed("zeros", nest, &body)?;
    versions::note_edges(nest, &body, &mut large);
    if let Some(span) = nest.wide_read.filter(|_| !nest.is_plain) {
        body = partition::find_products(nest, body, facts);
        let has_products = nest.terms_of(&body).into_iter().any(|id| matches!(nest.terms[id], Term::Product(..)));
        if !has_products {
            nest.doubt(span, WIDE, nest.tuning().wide_share);
        }
    }
    body = sums::collect(nest, body);
    if !nest.is_plain {
        body = partition::split(nest, body, facts, false);
    }
    passed("partition", nest, &body)?;

    let is_unknown =
        |id| if let Term::Apply(Op::Unknown, [site, _]) = nest.terms[id] { nest.terms.as_double(site) } else { None };
    if let Some(site) = nest.terms_of(&body).into_iter().find_map(is_unknown) {
        return obstacle(
            extern_sites[site as usize],
            "a derivative of this extern may be needed, but an extern has none",
        );
    }
    let function = lower::lower(nest, body, context.sources)?;
    nest.renew_effort();
    if nest.is_exhausted() {
        return obstacle(nest.signature.result.span, translate::IRREGULAR);
    }
    Ok(Compiled {
        function,
        pattern,
        sites,
        warnings,
        expansions,
        edits,
        rules,
        has_folded_zeros,
        effort: nest.facts.effort.spent(),
        structure,
        large,
    })
}

/// Each of these passes can give the others more to do.
fn tidy(nest: &mut Nest, body: &mut Vec<Statement>, goal: Goal) {
    const MOST_ROUNDS: usize = 6;
    let facts = &nest.facts.clone();
    nest.renew_effort();
    partition::unflatten(nest, body, facts);
    for _ in 0..if goal == Goal::Copies || nest.is_plain { 1 } else { MOST_ROUNDS } {
        if nest.is_exhausted() || !flow::simplify(nest, body, goal) {
            break;
        }
        partition::unflatten(nest, body, facts);
        if !nest.is_plain {
            partition::separate(nest, body, facts);
        }
    }
    nest.renew_effort();
}
