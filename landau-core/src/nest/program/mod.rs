//! The form that nests are compiled in: loops and guarded stores, over arrays with flat indices.

mod statements;

pub use statements::{
    Action, Bounds, Statement, Store, counters, declared, declared_directly, for_each, for_each_store, replace_each,
    stores,
};

use super::facts::Facts;
use super::terms::{Memo, Place, Terms};
use crate::id::{ArrayId, IdVec, TermId};
use crate::interface::Signature;
use crate::ir::{FromModel, Index, Local, Locals, Sizes, Space, TableId};
use crate::source::Span;
use crate::{Options, Tuning};
use rustc_hash::FxHashSet;

/// Arrays up to this long lie side by side in one space.
pub const SHORT_ARRAY: i64 = 64;

/// One function, apart from its statements.
pub struct Nest<'a> {
    pub options: &'a Options,
    pub signature: Signature,
    pub from_model: FromModel,
    pub arrays: IdVec<ArrayId, Array>,
    pub terms: Terms,
    /// The counters.
    pub locals: Locals,
    /// Those outside all loops.
    pub facts: Facts,
    /// Why unrolling would be better, each if tracing takes less than this share of the work limit.
    pub doubts: Vec<(Obstacle, f64)>,
    /// The first read that takes several sweeps.
    pub wide_read: Option<Span>,
    /// Whether it serves only small sizes, so that short code is worth more than speed.
    pub is_plain: bool,
}

/// A scalar variable is an array of one.
#[derive(Clone, Default)]
pub struct Array {
    pub name: String,
    /// It has no counters.
    pub length: Index,
    pub role: Role,
    /// Where the caller has it, if it is an argument or the result.
    pub space: Option<Space>,
}

impl Array {
    pub fn is_at_most(&self, length: i64) -> bool {
        self.length.as_constant().is_some_and(|own| own <= length)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Values,
    /// Its terms may be added in any order.
    Derivatives,
    /// It has 1 for each element of another that is not a zero by structure.
    Presence,
    /// The entries of a Jacobian, for the product kernel.
    Weights,
}

/// Why a function is unrolled.
#[derive(Clone)]
pub struct Obstacle {
    pub span: Span,
    pub reason: &'static str,
    pub in_loop: Option<Span>,
    /// Whether a nest would do, should unrolling be too much work.
    pub is_doubt: bool,
    /// The counters whose loops could be unrolled to remove it.
    pub counters: Vec<Local>,
    /// If it is a fault of the program: each loop around it, with the number of the iteration that shows it.
    pub witness: Option<Vec<(Span, u64)>>,
}

pub type Nested<T> = Result<T, Box<Obstacle>>;

pub fn obstacle<T>(span: Span, reason: &'static str) -> Nested<T> {
    Err(Box::new(Obstacle::new(span, reason)))
}

impl Obstacle {
    pub fn new(span: Span, reason: &'static str) -> Self {
        Self { span, reason, in_loop: None, is_doubt: false, counters: Vec::new(), witness: None }
    }
}

impl<'a> Nest<'a> {
    /// `sizes` is given if a model supplies some.
    pub fn new(options: &'a Options, sizes: Option<Sizes>) -> Self {
        let (signature, arrays, locals) = Default::default();
        Self {
            options,
            signature,
            from_model: FromModel { sizes: sizes.clone().unwrap_or_default(), ..FromModel::default() },
            arrays,
            terms: Terms::new(options.precision),
            locals,
            facts: sizes.map(Facts::of_model).unwrap_or_default(),
            doubts: Vec::new(),
            wide_read: None,
            is_plain: false,
        }
    }

    pub fn tuning(&self) -> &'a Tuning {
        &self.options.tuning
    }

    /// Whether so much work has been done that unrolling would be quicker. What is mostly irregular comes to this.
    pub fn is_exhausted(&self) -> bool {
        /// The passes recurse, and each order of derivatives deepens a term.
        const DEEPEST_DERIVATIVE: u32 = 5000;
        self.facts.effort.has_run_out() || self.terms.deepest > DEEPEST_DERIVATIVE
    }

    /// A function of a model cannot be unrolled instead. So each of its passes has work of its own to spend, and when that
    /// runs out it gives up what is not proved by then, and no more.
    pub fn renew_effort(&self) {
        const SHARES: [u64; 2] = [20, 1000];
        if self.facts.has_sizes() {
            self.facts.effort.renew(self.options.limits.work / SHARES[usize::from(self.is_plain)]);
        }
    }

    pub fn doubt(&mut self, span: Span, reason: &'static str, share: f64) {
        self.doubts.push((Obstacle { is_doubt: true, ..Obstacle::new(span, reason) }, share));
    }

    /// An argument, or the result.
    pub fn exposed(&self, space: Space) -> ArrayId {
        self.arrays.ids().find(|&id| self.arrays[id].space == Some(space)).expect("each has an array")
    }

    /// The constant of the model that an array is, if any.
    pub fn held_in(&self, array: ArrayId) -> Option<TableId> {
        let (Some(Space::Argument(at)), constants) = (self.arrays[array].space, &self.from_model.constants) else {
            return None;
        };
        (at as usize + constants.len()).checked_sub(self.signature.arguments.len()).map(|at| constants[at])
    }

    pub fn array(&mut self, name: &str, length: impl Into<Index>, role: Role) -> ArrayId {
        self.arrays.push(Array { name: name.to_owned(), length: length.into(), role, space: None })
    }

    pub fn length(&self, array: ArrayId) -> Index {
        self.arrays[array].length.clone()
    }

    /// A fixed index, for typical sizes.
    pub fn typical(&self, length: &Index) -> f64 {
        self.facts.estimate(length).1 as f64
    }

    /// Another array like this one.
    pub fn twin(&mut self, array: ArrayId) -> ArrayId {
        self.arrays.push(Array { space: None, ..self.arrays[array].clone() })
    }

    /// What `body` makes for each index below `length`: a loop, or if that is short, one after another.
    pub fn repeat(
        &mut self,
        length: &Index,
        span: Span,
        mut body: impl FnMut(&mut Self, Index) -> Vec<Statement>,
    ) -> Vec<Statement> {
        if let Some(length) = length.as_constant().filter(|&length| length <= self.tuning().short_list as i64) {
            return (0..length).flat_map(|index| body(self, index.into())).collect();
        }
        let bounds = Bounds { counter: self.locals.add("k"), from: 0.into(), to: length.clone() };
        let body = body(self, bounds.counter.into());
        vec![Statement::new(Action::Loop(bounds, body), span)]
    }

    /// Declares an array, and gives each element its value.
    pub fn define(
        &mut self,
        array: ArrayId,
        span: Span,
        value: impl Fn(&mut Terms, Index) -> TermId,
    ) -> Vec<Statement> {
        let mut statements = self.repeat(&self.length(array), span, |nest, index| {
            vec![Statement::set(Place::new(array, index.clone()), value(&mut nest.terms, index), span)]
        });
        statements.insert(0, Statement::new(Action::Declare(array), span));
        statements
    }

    /// The arrays that some statements load.
    pub fn loaded(&self, statements: &[Statement]) -> FxHashSet<ArrayId> {
        stores(statements).iter().flat_map(|store| self.terms.summaries[store.value].arrays.iter().copied()).collect()
    }

    /// Every term of some statements, each after its operands.
    pub fn terms_of(&self, statements: &[Statement]) -> Vec<TermId> {
        self.terms.within(stores(statements).iter().map(|store| store.value))
    }

    /// A read keeps its loops until it is expanded, since they say which rows and columns belong together.
    pub fn unrolls(&self, bounds: &Bounds, body: &[Statement]) -> bool {
        bounds.trips().is_some_and(|trips| trips <= self.tuning().short_list as i64)
            && stores(body).iter().all(|store| !self.terms.summaries[store.value].has_read)
    }

    pub fn cost(&self, statements: &[Statement]) -> f64 {
        self.terms.cost(stores(statements).iter().map(|store| store.value))
    }

    /// A rough count of the instructions that they run.
    pub fn work(&self, statements: &[Statement], facts: &Facts) -> f64 {
        let own = |statement: &Statement| match &statement.action {
            Action::Loop(bounds, body) => bounds.mean_trips(facts) * self.work(body, &bounds.enter(facts)),
            _ => self.cost(std::slice::from_ref(statement)),
        };
        statements.iter().map(own).sum()
    }

    /// A measure of the code that they make.
    pub fn size(&self, statements: &[Statement]) -> usize {
        self.terms_of(statements).len() + stores(statements).len()
    }

    /// Builds every term again, as [`Terms::rewrite`] does.
    pub fn rewrite(
        &mut self,
        body: Vec<Statement>,
        replace: &mut dyn FnMut(&mut Terms, TermId) -> TermId,
    ) -> Vec<Statement> {
        let mut memo = Memo::default();
        replace_each(body, &mut |mut statement, list| {
            if let Action::Store(store) = &mut statement.action {
                store.value = self.terms.rewrite(store.value, &mut memo, replace);
            }
            list.push(statement);
        })
    }

    /// Cuts statements into loops and *kernels*: runs of stores that could all take their values before any is stored.
    pub fn kernels<'s>(&self, mut statements: &'s [Statement]) -> Vec<&'s [Statement]> {
        let mut kernels = Vec::new();
        while !statements.is_empty() {
            let mut stored = FxHashSet::default();
            let length = statements.iter().position(|statement| match &statement.action {
                Action::Store(store) => {
                    let is_late = self.terms.summaries[store.value].arrays.iter().any(|array| stored.contains(array));
                    stored.insert(store.place.array);
                    is_late
                }
                Action::Declare(_) => false,
                Action::Loop(..) => true,
            });
            kernels.extend(statements.split_off(..length.unwrap_or(statements.len()).max(1)));
        }
        kernels
    }

    pub fn zeros(&mut self, array: ArrayId, span: Span) -> Vec<Statement> {
        self.define(array, span, |_, _| Terms::ZERO)
    }
}
