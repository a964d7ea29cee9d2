//! The reals of a nest, as a graph in which equal terms are one. A load means the element as it is when the statement
//! that has the term runs.
//!
//! Every term has a value in every iteration. On the side of a choice that loses, that value may be anything, and an
//! index may be out of range.

use super::facts::{Facts, Guard, Substitution};
use crate::Precision;
use crate::id::{ArrayId, IdVec, TermId};
use crate::intern::Interner;
use crate::ir::{Index, Local};
use crate::literal::Constant;
use crate::op::Op::Negate;
use crate::op::{self, Algebra, Comparison, Library, Math, Op, formula};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::discriminant;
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
}

/// Neighbouring columns. A term that belongs to each in turn has `counter` for its number among them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Columns {
    pub first: Place,
    pub counter: Local,
    pub width: i64,
}

impl Term {
    #[inline(always)]
    pub fn operands(&self) -> &[TermId] {
        match self {
            Self::Apply(op, operands) => &operands[..op.arity()],
            Self::Choose(operands) => operands,
            Self::Read(operands, ..) => operands,
            Self::Edit(operands, _) => operands,
            _ => &[],
        }
    }

    pub fn indices(&self) -> &[Index] {
        match self {
            Self::Whole(index) | Self::Entry(_, index) => std::slice::from_ref(index),
            Self::Load(place) | Self::Read(_, place, _) => std::slice::from_ref(&place.index),
            Self::Edit(_, columns) => std::slice::from_ref(&columns.first.index),
            Self::Holds(indices) | Self::Product(_, indices) => indices,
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
            _ => !matches!(term, Term::Load(_) | Term::Read(..) | Term::Edit(..) | Term::Product(..)),
        };
        let mut own = Summary { is_static, has_read: matches!(term, Term::Read(..)), ..Summary::default() };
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

    /// Builds a term again, from the leaves up. `replace` sees each new term, and may give another for it.
    pub fn rewrite(
        &mut self,
        id: TermId,
        memo: &mut Memo,
        replace: &mut dyn FnMut(&mut Self, TermId) -> TermId,
    ) -> TermId {
        if let Some(&known) = memo.get(&id) {
            return known;
        }
        let (mut operands, count) = ([Self::ZERO; 3], self[id].operands().len());
        let is_choice = matches!(self[id], Term::Choose(_));
        for at in 0..count {
            // A side that has lost is not visited.
            if !is_choice || at == 0 || self.as_double(operands[0]).is_none_or(|truth| (truth != 0.0) == (at == 1)) {
                operands[at] = self.rewrite(self[id].operands()[at], memo, replace);
            }
        }
        let rebuilt = self.with_operands(id, &operands[..count]);
        // What has turned into one of its parts has been replaced already.
        let is_part = discriminant(&self[rebuilt]) != discriminant(&self[id]) || operands[..count].contains(&rebuilt);
        let new = if is_part { rebuilt } else { replace(self, rebuilt) };
        memo.insert(id, new);
        new
    }

    pub fn with_operands(&mut self, id: TermId, operands: &[TermId]) -> TermId {
        if operands == self[id].operands() {
            return id;
        }
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        self.like(id, |terms| match terms[id].clone() {
            Term::Apply(op, _) => terms.apply(op, a, b),
            Term::Read(_, by, site) => terms.add(Term::Read([a], by, site)),
            Term::Edit(_, columns) => terms.add(Term::Edit([a, b], columns)),
            _ => terms.choose(a, operands[1], b),
        })
    }

    /// Substitutes in the term's own indices, simplifies them, and renames the array that it names.
    pub fn reindexed(
        &mut self,
        id: TermId,
        facts: &Facts,
        substitution: &Substitution,
        renamed: &dyn Fn(ArrayId) -> ArrayId,
    ) -> TermId {
        let index = |index: &Index| facts.substituted(index, substitution);
        let place = |place: &Place| Place::new(renamed(place.array), index(&place.index));
        match &self[id] {
            Term::Whole(whole) => self.whole(index(whole)),
            Term::Holds(guard) => facts.narrowed(guard, substitution).map_or(Self::ZERO, |(open, _)| self.holds(open)),
            Term::Entry(table, at) => self.entry(*table, index(at)),
            Term::Load(from) => self.add(Term::Load(place(from))),
            Term::Product(arrays, numbers) => {
                self.add(Term::Product(arrays.map(renamed), numbers.iter().map(index).collect()))
            }
            Term::Read(of, by, site) => self.add(Term::Read(*of, place(by), *site)),
            Term::Edit(both, columns) => {
                self.add(Term::Edit(*both, Columns { first: place(&columns.first), ..*columns }))
            }
            _ => id,
        }
    }

    pub fn substituted(&mut self, id: TermId, facts: &Facts, substitution: &Substitution) -> TermId {
        self.rewrite(id, &mut Memo::default(), &mut |terms, id| {
            terms.reindexed(id, facts, substitution, &|array| array)
        })
    }

    /// For an edit: the facts for its operands, which know the counter of its columns.
    pub fn within_edit(&self, id: TermId, facts: &Facts) -> Option<Facts> {
        let Term::Edit(_, columns) = &self[id] else { return None };
        Some(facts.inside(columns.counter, &0.into(), &columns.width.into()))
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
            _ => 1.0,
        };
        self.within(roots).into_iter().map(own).sum()
    }

    /// The result, if literal operands decide it.
    fn folded(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let may_fold = op.is_correctly_rounded() && !matches!(op, Op::Copy | Op::Freeze | Op::Increment);
        if let (Some(x), Some(y), true) = (self.as_double(a), self.as_double(b), may_fold)
            && (self.precision.folds_constants() || matches!(op, Op::Compare(_)))
        {
            return Some(self.double(op.evaluate(x, y, Library::BuiltIn)));
        }
        let is_by_zero = matches!(op, Op::Multiply | Op::Math(Math::Pow)) && (Self::is_zero(a) || Self::is_zero(b));
        self.has_folded_zeros |= is_by_zero && !self.writes_derivatives;
        let vanishes = |id: TermId| id == Self::MINUS_ZERO || id == Self::ZERO && self.folds_zeros;
        Some(match op {
            Op::Multiply if self.folds_zeros && (Self::is_zero(a) || Self::is_zero(b)) => Self::ZERO,
            Op::Multiply if a == Self::ONE => b,
            Op::Multiply | Op::Divide if b == Self::ONE => a,
            Op::Add if vanishes(b) => a,
            Op::Add if vanishes(a) => b,
            Op::Subtract if b == Self::ZERO || vanishes(b) && self.folds_zeros => a,
            Op::Subtract if vanishes(a) => self.unary(Op::Negate, b),
            Op::Increment if Self::is_zero(a) || matches!(self[b], Term::Literal(_)) => Self::MINUS_ZERO,
            Op::Math(Math::Pow) if self.folds_zeros && Self::is_zero(b) => Self::ONE,
            Op::WholePower(0) => Self::ONE,
            Op::WholePower(1) => a,
            // Exact in every library. Scaled changes are differentiated at these points.
            Op::Math(Math::Exp | Math::Cosh) if self.writes_derivatives && Self::is_zero(a) => Self::ONE,
            Op::Math(Math::Pow | Math::Cbrt) if self.writes_derivatives && a == Self::ONE => a,
            _ => return None,
        })
    }

    /// A term as a literal times the rest.
    fn scaled(&self, id: TermId) -> Option<(f64, TermId)> {
        /// Literals of these sizes may change places in a product, with no real risk of overflow.
        const MODEST: std::ops::Range<f64> = 1e-30..1e30;
        let Term::Apply(Op::Multiply, [a, b]) = self[id] else { return None };
        let (literal, rest) = self.as_double(a).map(|x| (x, b)).or_else(|| Some((self.as_double(b)?, a)))?;
        (MODEST.contains(&literal.abs()) && self.precision.folds_constants()).then_some((literal, rest))
    }

    fn negation_of(&self, id: TermId) -> Option<TermId> {
        if let Term::Apply(Op::Negate, [inner, _]) = self[id] { Some(inner) } else { None }
    }
}

impl Algebra for Terms {
    type Real = TermId;

    fn int(&mut self, value: i64) -> TermId {
        self.literal(Constant::Int(value))
    }

    fn real(&mut self, digits: &str) -> TermId {
        match digits.parse() {
            Ok(value) if self.precision.folds_constants() => self.double(value),
            _ => self.literal(Constant::from_digits(digits)),
        }
    }

    fn select(&mut self, condition: TermId, a: TermId, b: TermId) -> TermId {
        self.choose(condition, a, b)
    }

    fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        let b = if op.arity() == 1 { a } else { b };
        let (a, b) = if matches!(op, Op::Add | Op::Multiply) && b < a { (b, a) } else { (a, b) };
        if let Some(folded) = self.folded(op, a, b) {
            return folded;
        }
        // Signs move outward, where a sum takes them for nothing. That changes no bit but the sign of a known zero.
        let (minus_a, minus_b) = (self.negation_of(a), self.negation_of(b));
        match (op, minus_a, minus_b) {
            (Op::When, ..) => return self.choose(a, b, Self::MINUS_ZERO),
            (Op::Copy, ..) if matches!(self[a], Term::Apply(Op::Copy, _)) => return a,
            (Op::Compare(Comparison::NotEqual), ..) if b == Self::ZERO && matches!(self[a], Term::Holds(_)) => {
                return a;
            }
            _ if !self.writes_derivatives => {}
            (Op::Negate, Some(a), _) => return a,
            (Op::Add, _, Some(b)) => return self.apply(Op::Subtract, a, b),
            (Op::Add, Some(a), _) => return self.apply(Op::Subtract, b, a),
            (Op::Subtract, _, Some(b)) => return self.apply(Op::Add, a, b),
            (Op::Subtract, Some(a), _) => return formula!(self, Negate(a + b)),
            (Op::Add, ..) if a == b => return formula!(self, 2 * a),
            (Op::Multiply, ..) if self.as_double(a) == Some(-1.0) => return self.unary(Negate, b),
            (Op::Multiply, ..) if self.as_double(b) == Some(-1.0) => return self.unary(Negate, a),
            (Op::Multiply, Some(inner), _) | (Op::Multiply, _, Some(inner)) => {
                let product = self.times(inner, if minus_a.is_some() { b } else { a });
                return self.unary(Op::Negate, product);
            }
            (Op::Multiply, ..) => {
                for (literal, other) in [(a, b), (b, a)] {
                    if let (Some(first), Some((second, rest))) = (self.as_double(literal), self.scaled(other)) {
                        let both = self.double(first * second);
                        return self.times(both, rest);
                    }
                }
            }
            _ => {}
        }
        self.add(Term::Apply(op, [a, b]))
    }
}
