//! Turns a nest into the loop IR. A term is computed once, outside the loops that it does not depend on.
//!
//! ```text
//! for j in 0..100:                              let t = exp(x[i])
//!   out[j] += exp(x[i]) * y[j]        =>        for j in 0..100: out[j] = out[j] + t * y[j]
//! ```

mod indices;
mod opaque;
mod routine;
mod storage;
mod tables;

use super::facts::Facts;
use super::program::{Action, Bounds, Nest, Nested, Role, Statement, Store, counters, for_each, obstacle, stores};
use super::terms::{Place, Term, Terms};
use crate::id::{ArrayId, TermId};
use crate::ir::{self, Counts, Expr, Intrinsic, Local, Locals, Stmt, Width};
use crate::lower::{LONGEST_EXPRESSION, fused_sum, negated};
use crate::op::{Algebra, Op, definitions};
use crate::source::{Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use storage::Storage;

pub use routine::routine;

struct Lowerer<'n, 'a> {
    nest: &'n mut Nest<'a>,
    sources: &'a Sources,
    storage: Storage,
    counts: Counts,
    /// Those of the generated code, and the one for each counter of a loop that is being written.
    locals: Locals,
    counters: Vec<(Local, ir::Index)>,
    /// The terms that have a variable here.
    named: FxHashMap<TermId, Local>,
    /// Per call of an extern: where its results are among the buffers.
    results: FxHashMap<TermId, i64>,
    scope: Scope,
    /// Where an index is too large for generated code, if one is.
    overflow: Option<Span>,
    span: Span,
}

/// The body that is being written.
#[derive(Default)]
struct Scope {
    statements: Vec<Stmt>,
    facts: Facts,
    /// How often it runs.
    times: f64,
    /// The terms that are used more than once.
    shared: FxHashSet<TermId>,
    /// Its loop, if no condition or bound in it depends on that loop's counter.
    uniform: Option<Bounds>,
}

/// Writes each operation that is made of simpler ones as those.
struct Expanding<'t>(&'t mut Terms);

impl Algebra for Expanding<'_> {
    type Real = TermId;

    fn int(&mut self, value: i64) -> TermId {
        self.0.int(value)
    }

    fn real(&mut self, digits: &str) -> TermId {
        self.0.real(digits)
    }

    fn select(&mut self, condition: TermId, a: TermId, b: TermId) -> TermId {
        self.0.choose(condition, a, b)
    }

    fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        definitions::expand(self, op, a, b).unwrap_or_else(|| self.0.apply(op, a, b))
    }
}

pub fn lower<'a>(nest: &mut Nest<'a>, body: Vec<Statement>, sources: &'a Sources) -> Nested<ir::Function> {
    // Known zeros have been dealt with, so any other must now be multiplied.
    nest.terms.folds_zeros = false;
    let body = nest.rewrite(body, &mut |terms, id| match terms[id] {
        Term::Apply(op, [a, b]) => terms.like(id, |terms| Expanding(terms).apply(op, a, b)),
        _ => id,
    });
    // A derivative often needs a reciprocal, a product or a sine that a value has already.
    let live = FxHashSet::from_iter(nest.terms_of(&body));
    let mut body = nest.rewrite(body, &mut |terms, id| terms.as_value(id).filter(|it| live.contains(it)).unwrap_or(id));
    let (mut locals, counters, counts, named, results, overflow, span) = Default::default();
    let (storage, scope) = (
        Storage::new(nest, &mut body, &mut locals),
        Scope { times: 1.0, facts: nest.facts.clone(), ..Scope::default() },
    );
    let scratch: f64 = storage.scratch.iter().map(|(_, length)| length.constant as f64).sum();
    if scratch > 4.0 * nest.options.limits.array_length as f64 {
        return obstacle(nest.signature.result.span, "its arrays would pass the limit on scratch space");
    }
    let mut lowerer =
        Lowerer { nest, sources, storage, counts, locals, counters, named, results, scope, overflow, span };
    lowerer.body(&body, true);
    let Lowerer { storage, counts, locals, scope: Scope { statements: body, .. }, overflow, .. } = lowerer;
    if let Some(span) = overflow {
        return obstacle(span, "an index would not fit in 32 bits");
    }
    let (signature, table_entries) = (nest.signature.clone(), indices::table_entries(&body));
    let from_model = nest.from_model.clone();
    Ok(ir::Function {
        signature,
        scratch: storage.scratch,
        body,
        parts: Vec::new(),
        locals,
        counts,
        table_entries,
        from_model,
        is_narrow: false,
    })
}

impl Lowerer<'_, '_> {
    /// A body that `is_large` may be split into functions, so its parts share no variables.
    fn body(&mut self, body: &[Statement], is_large: bool) {
        let is_store = |statement: &Statement| !matches!(statement.action, Action::Loop(..));
        for part in body.chunk_by(|a, b| !is_large || is_store(a) && is_store(b)) {
            let own = part.iter().filter(|it| is_store(it)).flat_map(Statement::stores);
            self.scope.shared = self.nest.terms.shared(&Vec::from_iter(own.map(|store| store.value)));
            let (first, line) =
                (self.scope.statements.len(), part.iter().find(|it| matches!(it.action, Action::Store(_))));
            for run in part.chunk_by(|a, b| a.guard == b.guard) {
                self.guarded(run);
            }
            if is_large {
                self.named.clear();
            }
            let (line, body) =
                (line.map(|it| self.sources.short_place(it.span.start)), self.scope.statements.split_off(first));
            match line {
                None if matches!(body[..], [] | [Stmt::For { .. }]) => self.scope.statements.extend(body),
                _ => self.scope.statements.push(Stmt::Block { line, body }),
            }
        }
    }

    /// Writes a body of its own, whose variables end with it.
    fn within(&mut self, scope: Scope, write: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let (outer, first) = (std::mem::replace(&mut self.scope, scope), self.locals.names.len());
        write(self);
        self.named.retain(|_, local| (local.0 as usize) < first);
        std::mem::replace(&mut self.scope, outer).statements
    }

    /// For statements with one guard.
    fn guarded(&mut self, run: &[Statement]) {
        self.span = run[0].span;
        let Some((guard, facts)) = self.scope.facts.narrowed(&run[0].guard, &[]) else { return };
        if guard.is_empty() {
            return run.iter().for_each(|statement| self.statement(statement));
        }
        let (shared, uniform) = (self.scope.shared.clone(), self.scope.uniform.clone());
        let times = self.scope.times * facts.volume() / self.scope.facts.volume().max(1.0);
        let scope = Scope { statements: Vec::new(), facts, times, shared, uniform };
        let mut body = self.within(scope, |it| run.iter().for_each(|statement| it.statement(statement)));
        for (at, condition) in guard.iter().enumerate().rev() {
            let facts = self.scope.facts.assuming(&guard[..at]);
            let condition = self.index_where(condition, &facts);
            let (left, right) = indices::sides(&(condition + 1));
            body = vec![Stmt::IfLess { left, right, body }];
        }
        self.scope.statements.extend(body);
    }

    fn statement(&mut self, statement: &Statement) {
        self.span = statement.span;
        match &statement.action {
            Action::Declare(_) => {}
            Action::Store(store) => self.store(store),
            Action::Loop(bounds, body) => self.looped(bounds, body),
        }
    }

    fn store(&mut self, Store { place, value, adds }: &Store) {
        if let Term::Product(arrays, numbers) = self.nest.terms[*value].clone() {
            return self.product(arrays, place.array, &numbers);
        }
        let (index, mut expr) = (self.index(&place.index), self.spell(*value));
        let to = self.storage.place(place.array, index);
        let is_derivative = self.nest.arrays[place.array].role != Role::Values;
        if *adds {
            self.count(is_derivative);
            let (old, is_exact) = (Expr::Load(to.clone()), !is_derivative || !self.nest.terms.is_derivative(*value));
            expr = match expr {
                Expr::Apply(Op::Negate, _, mut term) if is_exact => {
                    Expr::Apply(Op::Subtract, Width::Scalar, vec![old, term.remove(0)])
                }
                _ if is_exact => Expr::Apply(Op::Add, Width::Scalar, vec![old, expr]),
                _ => fused_sum(old, expr, false, Width::Scalar),
            };
        } else if expr.operands().is_empty() && !matches!(expr, Expr::Local(_)) {
            self.counts.copies = self.counts.copies.saturating_add(self.scope.times as u64);
        }
        // The variable tells the optimiser that this sum must keep its order.
        if !expr.operands().is_empty() && !is_derivative && (*adds || !self.nest.terms.is_derivative(*value)) {
            expr = Expr::Local(self.variable(&self.nest.arrays[place.array].name.clone(), expr, false));
        }
        self.scope.statements.push(Stmt::Store(to, expr));
        self.named.retain(|&id, _| !self.nest.terms.loads(id, place.array));
    }

    fn product(&mut self, [weights, seeds]: [ArrayId; 2], to: ArrayId, numbers: &[ir::Index]) {
        let facts = &self.scope.facts;
        let [height, width, start, rise, end, growth] = [0, 1, 6, 9, 10, 13]
            .map(|at| facts.estimate(&numbers[at]))
            .map(|(least, most)| (least + most) as f64 / 2.0);
        let depth = end - start + (growth - rise) * height / numbers[7].constant as f64 / 2.0;
        self.counts.product_multiply_adds =
            self.counts.product_multiply_adds.saturating_add((self.scope.times * height * width * depth) as u64);
        let mut numbers: [_; ir::PRODUCT_NUMBERS] = std::array::from_fn(|at| self.index(&numbers[at]));
        let [_, seeds, to] = [(2, weights), (14, seeds), (18, to)].map(|(at, array)| {
            let ir::Place { space, index, .. } = self.storage.place(array, std::mem::take(&mut numbers[at]));
            numbers[at] = index;
            space
        });
        self.scope.statements.push(Stmt::Product(Box::new(ir::Product {
            numbers,
            list: [].into(),
            seeds,
            to,
            adds: true,
        })));
    }

    fn looped(&mut self, bounds: &Bounds, body: &[Statement]) {
        // C compilers warn of a counter that is compared with 0.
        let to = self.scope.facts.simplified(&self.scope.facts.max(&bounds.to, &0.into()));
        if to.as_constant() == Some(0) {
            return;
        }
        let stored = FxHashSet::from_iter(stores(body).iter().map(|it| it.place.array));
        let counters = [vec![bounds.counter], counters(body)].concat();
        let terms = &self.nest.terms;
        let is_fixed = |id: TermId| !terms.summaries[id].arrays.iter().any(|array| stored.contains(array));
        let is_invariant = |id: TermId| {
            is_fixed(id)
                && !terms.summaries[id].is_pinned
                && !terms.summaries[id].counters.iter().any(|it| counters.contains(it))
        };
        self.named.retain(|&id, _| is_fixed(id));
        let (all, is_large) =
            (self.nest.terms_of(body), self.nest.size(body) > self.nest.tuning().largest_function / 4);
        let varying = all.iter().filter(|&&id| !is_invariant(id)).flat_map(|&id| terms[id].operands().iter().copied());
        let hoisted = varying
            .chain(stores(body).into_iter().map(|store| store.value))
            .filter(|&id| is_invariant(id) && !is_large);
        let hoisted = Vec::from_iter(hoisted.filter(|&id| !matches!(terms[id], Term::Literal(_) | Term::Product(..))));
        let mut is_uniform = all.iter().all(|&id| !matches!(&terms[id], Term::Holds(_)) || is_invariant(id));
        for_each(body, &mut |it| {
            let ends = if let Action::Loop(inner, _) = &it.action { vec![&inner.from, &inner.to] } else { Vec::new() };
            is_uniform &= !it.guard.iter().chain(ends).any(|index| index.depends_on(bounds.counter));
        });

        self.scope.shared.extend(terms.shared(&hoisted).into_iter().chain(hoisted.iter().copied()));
        hoisted.into_iter().for_each(|id| _ = self.spell(id));
        let facts = &self.scope.facts;
        let times = self.scope.times * bounds.mean_trips(facts);
        let uniform = Some(bounds.clone()).filter(|_| is_uniform);
        let scope = Scope { facts: bounds.enter(facts), times, uniform, ..Scope::default() };
        let (from, to, named) =
            (self.index(&bounds.from), self.index(&to), is_large.then(|| std::mem::take(&mut self.named)));
        let counter = self.locals.add(&self.nest.locals.names[bounds.counter.0 as usize]);
        self.counters.push((bounds.counter, counter.into()));
        let body = self.within(scope, |it| it.body(body, is_large));
        self.counters.pop();
        self.named.extend(named.into_iter().flatten());
        self.scope.statements.push(Stmt::For { counter, from, to, body });
    }

    fn count(&mut self, is_derivative: bool) {
        let count = if is_derivative { &mut self.counts.partials } else { &mut self.counts.values };
        *count = count.saturating_add(self.scope.times as u64);
    }

    fn variable(&mut self, name: &str, value: Expr, is_derivative: bool) -> Local {
        let local = self.locals.add(name);
        self.locals.primal.extend((!is_derivative).then_some(local));
        self.scope.statements.push(Stmt::Let { local, width: Width::Scalar, is_mutable: false, value });
        local
    }

    /// The expression for a term. What it needs first is added to the statements.
    fn spell(&mut self, id: TermId) -> Expr {
        if let Some(&local) = self.named.get(&id) {
            return Expr::Local(local);
        }
        if let Some(entry) = self.tabulated(id) {
            return if self.scope.shared.contains(&id) { self.name(id, entry) } else { entry };
        }
        let (term, is_derivative) = (self.nest.terms[id].clone(), self.nest.terms.is_derivative(id));
        if let Term::Opaque(which, operands, indices) = &term {
            return self.opaque(id, *which, *operands, indices);
        }
        let mut operands = Vec::from_iter(term.operands().iter().map(|&operand| self.spell(operand)));
        // The sign of a derivative goes into the sum that takes it.
        if !(operands.is_empty() || is_derivative && matches!(term, Term::Apply(Op::Negate, _))) {
            self.count(is_derivative);
        }
        let mut expr = match term {
            Term::Literal(constant) => return Expr::Literal(constant),
            Term::Whole(index) => Expr::Whole(self.index(&index)),
            Term::Holds(guard) => {
                let all = guard.iter().fold(1.into(), |all: ir::Index, condition| {
                    all * &self.scope.facts.step(self.scope.facts.simplified(condition))
                });
                Expr::Whole(self.index(&all))
            }
            Term::Entry(table, index) => {
                let table = self.nest.terms.tables[table].clone();
                let index = self.safe(&index, &(table.len() as i64).into());
                Expr::Lookup(table, index, Width::Scalar)
            }
            Term::Load(Place { array, index }) => {
                let index = self.safe(&index, &self.nest.length(array));
                Expr::Load(self.storage.place(array, index))
            }
            Term::Choose(_) => Expr::Intrinsic(Intrinsic::Select, Width::Scalar, operands),
            Term::Apply(op @ (Op::Add | Op::Subtract), _) if is_derivative => {
                fused_sum(operands.remove(0), operands.remove(0), op == Op::Subtract, Width::Scalar)
            }
            Term::Apply(Op::Negate, _) if is_derivative => negated(operands.remove(0), Width::Scalar),
            Term::Apply(op, _) => Expr::Apply(op, Width::Scalar, operands),
            Term::Read(..) | Term::Edit(..) | Term::Product(..) | Term::Opaque(..) => {
                unreachable!("they are gone, or are statements")
            }
        };
        expr.hide_literals();
        if !self.scope.shared.contains(&id) && expr.size() <= LONGEST_EXPRESSION {
            return expr;
        }
        self.name(id, expr)
    }

    fn name(&mut self, id: TermId, expr: Expr) -> Expr {
        let is_derivative = self.nest.terms.is_derivative(id);
        let local = self.variable(if is_derivative { "d" } else { "t" }, expr, is_derivative);
        self.named.insert(id, local);
        Expr::Local(local)
    }
}
