//! The reals of a nest, as a graph in which equal terms are one. A load means the element as it is when the statement
//! that has the term runs.
//!
//! Every term has a value in every iteration. On the side of a choice that loses, that value may be anything, and an
//! index may be out of range.

mod algebra;
mod rewrite;

use super::facts::{Facts, Guard};
use crate::Precision;
use crate::id::{ArrayId, IdVec, TermId};
use crate::intern::Interner;
use crate::ir::{Index, Local};
use crate::literal::Constant;
use crate::op::{self, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use std::sync::Arc;

/// A deeper term is stored in a variable, since the passes recurse.
pub const DEEPEST_TERM: u32 = 120;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub array: ArrayId,
    pub index: Index,
}

impl Place {
    pub fn new(array: ArrayId, index: impl Into<Index>) -> Self {
        Self { array, index: index.into() }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// A zero among these is a known zero.
    Literal(Constant),
    Whole(Index),
    /// 1 where the guard holds, and 0 elsewhere.
    Holds(Guard),
    /// An entry of one of [`Terms::tables`].
    Entry(usize, Index),
    Load(Place),
    /// A unary operation repeats its operand. [`Op::Copy`] hides a zero from the rule for known zeros.
    Apply(Op, [TermId; 2]),
    /// The second where the first is not 0, and the third elsewhere.
    Choose([TermId; 3]),
    /// The derivative of a term by one column, at one of the function's read sites.
    Read([TermId; 1], Place, usize),
    /// The first term, with the second for its derivatives by some columns.
    Edit([TermId; 2], Columns),
    /// The weights, the seeds and the numbers of a [`Product`](crate::ir::Product). It is added to a whole array.
    Product([ArrayId; 2], Vec<Index>),
    /// Work that only the function of a model has, since any other is unrolled for it. No derivative passes through it.
    Opaque(Opaque, [TermId; 2], Vec<Index>),
}

/// Where the entries of a constant table are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Home {
    /// Among [`Terms::tables`].
    Known(usize),
    Held(ArrayId),
}

/// One that has a single operand repeats it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Opaque {
    /// The last edge that is not above the operand, or 0. The indices are the first edge's, and how many they are.
    Search(Home),
    /// An entry in the row that a search has found. The indices are its own in row 0, the rows' stride and their number.
    Row(Home),
    /// Two lists of reals, one after the other. Any other term is a list of one.
    List,
    /// Calls an extern on a list, unless the second operand is 0. The indices are the lengths of the result and arguments.
    Call(usize),
    /// An element of the result of a call.
    Output(usize),
    /// 0 where the operand is a zero by structure, whichever side each choice by reals takes. `zeros` works it out.
    Presence,
}

/// Neighbouring columns. A term that belongs to each in turn has `counter` for its number among them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Columns {
    pub first: Place,
    pub counter: Local,
    pub width: Index,
}

impl Term {
    #[inline(always)]
    pub fn operands(&self) -> &[TermId] {
        match self {
            Self::Apply(op, operands) => &operands[..op.arity()],
            Self::Choose(operands) => operands,
            Self::Read(operands, ..) => operands,
            Self::Edit(operands, _) | Self::Opaque(_, operands, _) => operands,
            _ => &[],
        }
    }

    pub fn indices(&self) -> &[Index] {
        match self {
            Self::Whole(index) | Self::Entry(_, index) => std::slice::from_ref(index),
            Self::Load(place) | Self::Read(_, place, _) => std::slice::from_ref(&place.index),
            Self::Edit(_, columns) => std::slice::from_ref(&columns.first.index),
            Self::Holds(indices) | Self::Product(_, indices) | Self::Opaque(.., indices) => indices,
            _ => &[],
        }
    }
}

/// What is known of a term and of all within it.
#[derive(Clone, Default)]
pub struct Summary {
    /// Those that it loads, or edits by.
    pub arrays: Rc<[ArrayId]>,
    pub counters: Rc<[Local]>,
    pub depth: u32,
    /// Whether the unrolled program would know its value while compiling.
    pub is_static: bool,
    pub has_read: bool,
    /// Whether it calls an extern, and so must stay under the conditions that it was written under.
    pub is_pinned: bool,
}

pub type Memo = FxHashMap<TermId, TermId>;

pub struct Terms {
    /// Each with whether it is part of a derivative, and so need only be right to rounding.
    list: Interner<(Term, bool)>,
    pub summaries: IdVec<TermId, Summary>,
    pub tables: Vec<Arc<[Constant]>>,
    /// Whether what is being written is part of a derivative.
    pub writes_derivatives: bool,
    /// Whether a product with a known zero is zero. It is not, once such zeros have been dealt with.
    pub folds_zeros: bool,
    /// Whether that has made part of a value vanish.
    pub has_folded_zeros: bool,
    pub deepest: u32,
    precision: Precision,
}

fn union<T: Copy + Ord>(a: &Rc<[T]>, b: &Rc<[T]>) -> Rc<[T]> {
    let (larger, smaller) = if a.len() < b.len() { (b, a) } else { (a, b) };
    if smaller.is_empty() || Rc::ptr_eq(a, b) || smaller.iter().all(|item| larger.binary_search(item).is_ok()) {
        return larger.clone();
    }
    let mut all = [&**a, &**b].concat();
    all.sort_unstable();
    all.dedup();
    all.into()
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    #[inline(always)]
    fn index(&self, id: TermId) -> &Term {
        &self.list[id.number()].0
    }
}

impl Terms {
    pub const ZERO: TermId = TermId::new(0);
    pub const MINUS_ZERO: TermId = TermId::new(1);
    pub const ONE: TermId = TermId::new(2);

    pub fn new(precision: Precision) -> Self {
        let (list, summaries, tables) = Default::default();
        let mut terms = Self {
            list,
            summaries,
            tables,
            writes_derivatives: false,
            folds_zeros: true,
            has_folded_zeros: false,
            deepest: 0,
            precision,
        };
        [0.0, op::MINUS_ZERO, 1.0].into_iter().for_each(|value| _ = terms.double(value));
        terms
    }

    /// Takes it as it is.
    pub fn add(&mut self, term: Term) -> TermId {
        let is_derivative = self.writes_derivatives && matches!(term, Term::Apply(..) | Term::Choose(_));
        let key = (term, is_derivative);
        let id = TermId::new(self.list.intern(&key));
        if id == self.summaries.end() {
            let summary = self.summarise(&key.0);
            self.deepest = self.deepest.max(summary.depth);
            self.summaries.push(summary);
        }
        id
    }

    fn summarise(&self, term: &Term) -> Summary {
        let is_static = match term {
            Term::Apply(op, _) => op.is_correctly_rounded() && *op != Op::Copy && self.precision.folds_constants(),
            _ => {
                !matches!(term, Term::Load(_) | Term::Read(..) | Term::Edit(..) | Term::Product(..) | Term::Opaque(..))
            }
        };
        let mut own = Summary { is_static, has_read: matches!(term, Term::Read(..)), ..Summary::default() };
        own.is_pinned = matches!(term, Term::Opaque(Opaque::List | Opaque::Call(_), ..));
        if let Term::Load(place) | Term::Edit(_, Columns { first: place, .. }) = term {
            own.arrays = Rc::new([place.array]);
        }
        if let Term::Product([a, b], _) = *term {
            own.arrays = Rc::new([a.min(b), a.max(b)]);
        }
        for index in term.indices() {
            index.for_each_atom(&mut |atom| {
                atom.counter()
                    .into_iter()
                    .for_each(|counter| own.counters = union(&own.counters, &Rc::from([counter])));
            });
        }
        for &operand in term.operands() {
            let other = &self.summaries[operand];
            (own.arrays, own.counters) = (union(&own.arrays, &other.arrays), union(&own.counters, &other.counters));
            own.is_pinned |= other.is_pinned;
            own.depth = own.depth.max(other.depth + 1);
            (own.is_static, own.has_read) = (own.is_static && other.is_static, own.has_read || other.has_read);
        }
        own
    }

    /// The same operation as part of a value, if there is one.
    pub fn as_value(&self, id: TermId) -> Option<TermId> {
        self.list.find(&(self[id].clone(), false)).map(TermId::new)
    }

    pub fn is_derivative(&self, id: TermId) -> bool {
        self.list[id.number()].1
    }

    pub fn loads(&self, id: TermId, array: ArrayId) -> bool {
        self.summaries[id].arrays.contains(&array)
    }

    #[inline(always)]
    pub fn is_zero(id: TermId) -> bool {
        id < Self::ONE
    }

    pub fn literal(&mut self, constant: Constant) -> TermId {
        self.add(Term::Literal(constant))
    }

    pub fn double(&mut self, value: f64) -> TermId {
        self.literal(Constant::from_double(value))
    }

    pub fn as_double(&self, id: TermId) -> Option<f64> {
        if let Term::Literal(constant) = &self[id] { constant.as_double() } else { None }
    }

    pub fn load(&mut self, array: ArrayId, index: impl Into<Index>) -> TermId {
        self.add(Term::Load(Place::new(array, index)))
    }

    pub fn whole(&mut self, index: Index) -> TermId {
        self.add(index.as_constant().map_or(Term::Whole(index), |value| Term::Literal(Constant::Int(value))))
    }

    pub fn holds(&mut self, guard: Guard) -> TermId {
        if guard.is_empty() { Self::ONE } else { self.add(Term::Holds(guard)) }
    }

    pub fn entry(&mut self, table: usize, index: Index) -> TermId {
        match index.as_constant() {
            Some(at) => self.literal(self.tables[table].get(at as usize).cloned().unwrap_or(Constant::Int(0))),
            None => self.add(Term::Entry(table, index)),
        }
    }

    /// The side of a term that is left, if it is a choice by this condition.
    pub fn side(&self, id: TermId, condition: TermId, holds: bool) -> TermId {
        match self[id] {
            Term::Choose([own, a, b]) if own == self.as_condition(condition) => [b, a][usize::from(holds)],
            _ => id,
        }
    }

    /// A term that is 0 just where this one is.
    fn as_condition(&self, id: TermId) -> TermId {
        match self[id] {
            Term::Choose([inner, a, b]) if (a, b) == (Self::ONE, Self::ZERO) => inner,
            _ => id,
        }
    }

    pub fn choose(&mut self, condition: TermId, a: TermId, b: TermId) -> TermId {
        let condition = self.as_condition(condition);
        let (a, b) = (self.side(a, condition, true), self.side(b, condition, false));
        match self.as_double(condition) {
            Some(truth) => [b, a][usize::from(truth != 0.0)],
            // The program's own choice between two zeros is no known zero.
            None if a == b && (self.writes_derivatives || self.summaries[condition].is_static) => a,
            None if (a, b) == (Self::ONE, Self::ZERO) && matches!(self[condition], Term::Holds(_)) => condition,
            None => self.add(Term::Choose([condition, a, b])),
        }
    }

    /// `a` where the guard holds, and `b` elsewhere.
    pub fn under(&mut self, guard: &[Index], a: TermId, b: TermId) -> TermId {
        let condition = self.holds(guard.to_vec());
        self.choose(condition, a, b)
    }

    /// Writes terms of the same kind as this one: values, or parts of a derivative.
    pub fn like<T>(&mut self, id: TermId, write: impl FnOnce(&mut Self) -> T) -> T {
        self.writing(self.is_derivative(id), write)
    }

    pub fn writing<T>(&mut self, derivatives: bool, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.writes_derivatives, derivatives);
        let written = write(self);
        self.writes_derivatives = outer;
        written
    }

    /// For an edit: the facts for its operands, which know the counter of its columns.
    pub fn within_edit(&self, id: TermId, facts: &Facts) -> Option<Facts> {
        let Term::Edit(_, columns) = &self[id] else { return None };
        Some(facts.inside(columns.counter, &0.into(), &columns.width))
    }

    /// The terms within some, each once and after its operands.
    pub fn within(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let (mut seen, mut pending, mut all) = (FxHashSet::default(), Vec::from_iter(roots), Vec::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                all.push(id);
                pending.extend_from_slice(self[id].operands());
            }
        }
        all.sort_unstable();
        all
    }

    /// Those within some that are used more than once.
    pub fn shared(&self, roots: &[TermId]) -> FxHashSet<TermId> {
        let (all, mut seen) = (self.within(roots.iter().copied()), FxHashSet::default());
        all.iter().flat_map(|&id| self[id].operands()).chain(roots).copied().filter(|&id| !seen.insert(id)).collect()
    }

    /// A rough count of the instructions that some terms take together.
    pub fn cost(&self, roots: impl IntoIterator<Item = TermId>) -> f64 {
        const EXPENSIVE: f64 = 16.0;
        let own = |id: TermId| match self[id] {
            Term::Literal(_) | Term::Holds(_) | Term::Edit(..) | Term::Apply(Op::Copy | Op::Freeze, _) => 0.0,
            Term::Choose([condition, ..]) if matches!(self[condition], Term::Holds(_)) => 0.0,
            Term::Apply(op, _) if op.is_expensive() => EXPENSIVE,
            Term::Opaque(Opaque::Search(_) | Opaque::Call(_), ..) => EXPENSIVE,
            _ => 1.0,
        };
        self.within(roots).into_iter().map(own).sum()
    }
}
