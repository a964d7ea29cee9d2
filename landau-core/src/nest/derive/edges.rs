//! Prepares a nest for its derivatives at singular points and at the ends of the range of reals.
//!
//! Each kernel goes through the passes that do so for a trace. What they would have seen through an array, they are told
//! by a *stand-in* for its load: a square for a sum of squares, and an exponential for a value of any size.
//!
//! Such a value is also stored divided by its size, and only that copy has derivatives:
//!
//! ```text
//! e[i] = exp(x[i])            scaled_e[i] = exp(x[i]) / |e[i]|
//! y[j] = 1 / e[j]      =>     y[j] = 1 / (e[j] + |e[j]| δscaled_e[j])
//! ```

use crate::budget::Budget;
use crate::expand::{self, is_linear_at_zero, passes_infinity};
use crate::id::{ArrayId, Column, TermId};
use crate::nest::program::{Action, Nest, Role, Statement, Store, replace_each, stores};
use crate::nest::terms::{Memo, Place, Term, Terms};
use crate::op::Op::{Freeze, Increment, Scale};
use crate::op::{Algebra, Comparison, Math, Op, formula};
use crate::trace::record::{self, Trace};
use crate::trace::value::{Origin, Value};
use crate::trace::{Context, Kernel};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

const SQUARE: Op = Op::WholePower(2);
const EXPONENTIAL: Op = Op::Math(Math::Exp);

fn has(nest: &Nest, body: &[Statement], is_wanted: impl Fn(Op) -> bool) -> bool {
    nest.terms_of(body).into_iter().any(|id| matches!(nest.terms[id], Term::Apply(op, _) if is_wanted(op)))
}

pub fn has_exponentials(nest: &Nest, body: &[Statement]) -> bool {
    nest.terms_of(body).into_iter().any(|id| is_exponential(&nest.terms, id))
}

fn is_exponential(terms: &Terms, id: TermId) -> bool {
    match terms[id] {
        Term::Apply(Op::Math(Math::Pow), [base, _]) => matches!(terms[base], Term::Literal(_)),
        Term::Apply(op, _) => matches!(op, Op::Math(Math::Exp | Math::Expm1 | Math::Sinh | Math::Cosh)),
        _ => false,
    }
}

/// Turns each square root of a sum of squares into a length.
pub fn find_lengths(context: Context, nest: &mut Nest, body: Vec<Statement>) -> Vec<Statement> {
    if !has(nest, &body, |op| matches!(op, Op::Sqrt | Op::Math(Math::Hypot))) {
        return body;
    }
    let all = stores(&body);
    let values = Vec::from_iter(all.iter().map(|store| store.value));
    let (mut squares, mut some_squares) =
        (FxHashSet::from_iter(all.iter().map(|store| store.place.array)), FxHashSet::default());
    let stand_in = |squares: &FxHashSet<ArrayId>, term: &Term| {
        matches!(term, Term::Load(place) if squares.contains(&place.array)).then_some(SQUARE)
    };
    loop {
        let (count, mut are_squares) = (squares.len(), Vec::new());
        traced(context, &nest.terms, &values, &|term| stand_in(&squares, term), |kernel, values| {
            are_squares.extend(values.iter().map(|&value| kernel.is_sum_of_squares(value)));
        });
        for (store, is_square) in all.iter().zip(are_squares) {
            squares.retain(|&array| is_square || array != store.place.array);
            let is_own = !matches!(nest.terms[store.value], Term::Literal(_) | Term::Load(_));
            some_squares.extend((is_square && is_own && store.adds).then_some(store.place.array));
        }
        if squares.len() == count {
            break;
        }
    }
    some_squares.extend(&squares);
    let [sure, possible] = [&squares, &some_squares].map(|squares| {
        let (trace, inputs) = traced(context, &nest.terms, &values, &|term| stand_in(squares, term), |_, _| {});
        inputs.translated(&mut nest.terms, &trace)
    });
    if sure != possible {
        nest.doubt(nest.signature.result.span, "the operand of a square root is a sum of squares only at times", 1.0);
    }
    with_values(body, &sure)
}

/// Applies [`expand::scaling`].
pub fn scale(context: Context, nest: &mut Nest, body: Vec<Statement>) -> Vec<Statement> {
    let scaled = arrays_to_scale(nest, &body);
    let (mut memo, mut replace) = (Memo::default(), |terms: &mut Terms, id: TermId| match &terms[id] {
        Term::Load(Place { array, index }) if scaled.contains_key(array) => {
            let change = terms.load(scaled[array], index.clone());
            formula!(terms, (Freeze id) + (((Freeze id) Scale 0) * (1 Increment change)))
        }
        _ => id,
    });
    let body = replace_each(body, &mut |statement, list| {
        let Statement { guard, action, span } = &statement;
        let Action::Store(Store { place, value, adds }) = action else {
            let own = if let Action::Declare(array) = action { scaled.get(array) } else { None };
            list.extend(own.map(|&own| Statement::new(Action::Declare(own), *span)));
            return list.push(statement);
        };
        let (terms, own) = (&mut nest.terms, scaled.get(&place.array));
        let old = if *adds && own.is_some() { terms.add(Term::Load(place.clone())) } else { Terms::MINUS_ZERO };
        let value = if old == Terms::MINUS_ZERO { *value } else { terms.apply(Op::Add, old, *value) };
        let value = terms.rewrite(value, &mut memo, &mut replace);
        let Some(&own) = own else {
            return list.push(Statement {
                action: Action::Store(Store { place: place.clone(), value, adds: *adds }),
                ..statement
            });
        };
        let (frozen, change) = (terms.unary(Freeze, value), formula!(terms, value / ((Freeze value) Scale 0)));
        let (frozen, change) = if Terms::is_zero(value) { (value, value) } else { (frozen, change) };
        let kept = nest.array("t", 1, Role::Values);
        let sets = [
            (Place::new(kept, 0), frozen),
            (Place::new(own, place.index.clone()), change),
            (place.clone(), nest.terms.load(kept, 0)),
        ];
        list.push(Statement::new(Action::Declare(kept), *span));
        list.extend(sets.map(|(place, value)| Statement::set(place, value, *span).guarded(guard)));
    });
    let values = Vec::from_iter(stores(&body).iter().map(|store| store.value));
    let terms = &nest.terms;
    let is_size = |term: &Term| match *term {
        Term::Apply(Freeze, [inner, _]) => {
            matches!(&terms[inner], Term::Load(place) if scaled.contains_key(&place.array))
        }
        _ => matches!(term, Term::Apply(Scale, _)),
    };
    let (mut trace, inputs) = traced(context, terms, &values, &|term| is_size(term).then_some(EXPONENTIAL), |_, _| {});
    match expand::required(&mut trace, context.options, &mut Budget::new(u64::MAX)) {
        Ok(true) => with_values(body, &inputs.translated(&mut nest.terms, &trace)),
        _ => body,
    }
}

/// Those through which an exponential reaches a quotient, a logarithm or a root. Each comes with its scaled copy.
fn arrays_to_scale(nest: &mut Nest, body: &[Statement]) -> BTreeMap<ArrayId, ArrayId> {
    let (terms, all, stores) = (&nest.terms, nest.terms_of(body), stores(body));
    let passed = |id: TermId| match terms[id] {
        _ if is_exponential(terms, id) => Vec::new(),
        Term::Apply(op, _) if passes_infinity(op)[0] || is_linear_at_zero(op) || matches!(op, Op::WholePower(_)) => {
            terms[id].operands().to_vec()
        }
        Term::Choose([_, a, b]) => vec![a, b],
        _ => Vec::new(),
    };
    let array_of = |id: TermId| if let Term::Load(place) = &terms[id] { Some(place.array) } else { None };
    let sources = FxHashSet::from_iter(
        all.iter().filter_map(|&id| if let Term::Read(_, by, _) = &terms[id] { Some(by.array) } else { None }),
    );
    let (mut extreme, mut arrays, mut count) = (FxHashSet::default(), FxHashSet::default(), None);
    while count.replace(arrays.len()) != Some(arrays.len()) {
        for &id in &all {
            let is_extreme = is_exponential(terms, id) || array_of(id).is_some_and(|array| arrays.contains(&array));
            extreme.extend((is_extreme || passed(id).iter().any(|operand| extreme.contains(operand))).then_some(id));
        }
        arrays.extend(
            stores
                .iter()
                .filter(|it| extreme.contains(&it.value) && !sources.contains(&it.place.array))
                .map(|it| it.place.array),
        );
    }
    let at_risk = |&id: &TermId| match terms[id] {
        Term::Apply(Op::Divide, [a, b]) if extreme.contains(&b) => vec![a, b],
        Term::Apply(Op::WholePower(..0) | Op::Sqrt | Op::Asinh | Op::Acosh, [a, _]) => vec![a],
        Term::Apply(Op::Math(Math::Pow | Math::Cbrt | Math::Atan), [a, _]) => vec![a],
        Term::Apply(Op::Math(Math::Log | Math::Log1p | Math::Log2 | Math::Log10), [a, _]) => vec![a],
        _ => Vec::new(),
    };
    let (mut pending, mut found) = (Vec::from_iter(all.iter().flat_map(at_risk)), BTreeSet::new());
    while let Some(id) = pending.pop() {
        if extreme.remove(&id) {
            let array = array_of(id).filter(|&array| found.insert(array));
            pending.extend(
                stores
                    .iter()
                    .filter(|store| Some(store.place.array) == array)
                    .map(|store| store.value)
                    .chain(passed(id)),
            );
        }
    }
    let copy = |array: ArrayId| {
        (array, nest.array(&format!("scaled_{}", nest.arrays[array].name), nest.length(array), Role::Values))
    };
    found.into_iter().map(copy).collect()
}

fn with_values(body: Vec<Statement>, values: &[TermId]) -> Vec<Statement> {
    let mut values = values.iter();
    replace_each(body, &mut |mut statement, list| {
        if let Action::Store(store) = &mut statement.action {
            store.value = *values.next().expect("each store has one");
        }
        list.push(statement);
    })
}

/// What the inputs and the results of a trace stand for.
struct Legend {
    /// Per column: its term, and the operation that makes its stand-in.
    inputs: FxHashMap<Column, (TermId, Option<Op>)>,
    /// The operands of edits and reads, which are inputs to what follows them; then the values of the stores.
    results: Vec<TermId>,
    values: usize,
}

/// Since a load is an input whenever it is made, all kernels can share one trace.
fn traced(
    context: Context,
    terms: &Terms,
    values: &[TermId],
    stand_in: &dyn Fn(&Term) -> Option<Op>,
    inspect: impl FnOnce(&mut Kernel, &[Value]),
) -> (Trace, Legend) {
    let (mut budget, mut problems, all) = (Budget::new(u64::MAX), Vec::new(), terms.within(values.iter().copied()));
    let (mut kernel, mut traced) =
        (Kernel::new(context, &mut budget, &mut problems), FxHashMap::<TermId, Value>::default());
    let (mut legend, end) =
        (Legend { inputs: FxHashMap::default(), results: Vec::new(), values: values.len() }, all.len() as u32);
    for (at, &id) in (0..).zip(&all) {
        let value = match (&terms[id], stand_in(&terms[id])) {
            (Term::Literal(constant), _) => kernel.constant(constant.clone()),
            (&Term::Apply(op, [a, b]), None) => kernel.apply(op, traced[&a], traced[&b]),
            (&Term::Choose([condition, a, b]), _) => kernel.choose(traced[&condition], traced[&a], traced[&b]),
            (term, op) => {
                let varies = op != Some(EXPONENTIAL) && !terms.summaries[id].is_static;
                let column = Column::new(if varies { at } else { end + at });
                legend.inputs.insert(column, (id, op));
                legend.results.extend(term.operands().iter().filter(|_| op.is_none()));
                op.map_or(Value::input(column), |op| kernel.apply(op, Value::input(column), Value::ZERO))
            }
        };
        traced.insert(id, value);
    }
    legend.results.extend(values);
    let results = Vec::from_iter(legend.results.iter().map(|id| traced[id]));
    inspect(&mut kernel, &results[results.len() - values.len()..]);
    (kernel.finish(results, Column::new(end)), legend)
}

impl Legend {
    /// The values of the stores, as the trace has them.
    fn translated(&self, terms: &mut Terms, trace: &Trace) -> Vec<TermId> {
        let (results, mut memo) = (
            FxHashMap::from_iter(self.results.iter().copied().zip(trace.result.iter().copied())),
            FxHashMap::default(),
        );
        let values = &self.results[self.results.len() - self.values..];
        values.iter().map(|id| self.term(results[id], terms, trace, &results, &mut memo)).collect()
    }

    fn term(
        &self,
        value: Value,
        terms: &mut Terms,
        trace: &Trace,
        results: &FxHashMap<TermId, Value>,
        memo: &mut FxHashMap<Value, TermId>,
    ) -> TermId {
        if let Some(&known) = memo.get(&value) {
            return known;
        }
        let mut of = |terms: &mut Terms, value| self.term(value, terms, trace, results, memo);
        let stand_in = |value: Value| {
            if let Origin::Input(column) = value.origin() {
                self.inputs.get(&column).filter(|it| it.1.is_some())
            } else {
                None
            }
        };
        let term = match value.origin() {
            Origin::Input(column) => {
                let id = self.inputs[&column].0;
                let operands = Vec::from_iter(
                    terms[id].operands().to_vec().into_iter().map(|operand| of(terms, results[&operand])),
                );
                terms.with_operands(id, &operands)
            }
            Origin::Node(node) => match (trace.nodes[node], stand_in(trace.nodes[node].a)) {
                (_, Some(&(id, _))) => id,
                (record::Node { action: record::Action::Compute(op), a, b, is_derivative, .. }, None) => {
                    let (a, b) = (of(terms, a), of(terms, b));
                    terms.writing(is_derivative, |terms| rejoined(terms, op, a, b))
                }
                _ => unreachable!("a kernel has only arithmetic"),
            },
            _ => terms.literal(trace.constants.get(value).expect("anything else is a constant")),
        };
        memo.insert(value, term);
        term
    }
}

/// A trace has a choice as the sum of its two sides.
fn rejoined(terms: &mut Terms, op: Op, a: TermId, b: TermId) -> TermId {
    match (op, &terms[a], &terms[b]) {
        (Op::When, &Term::Apply(Op::Compare(Comparison::Equal), [condition, zero]), _) if zero == Terms::ZERO => {
            terms.choose(condition, Terms::MINUS_ZERO, b)
        }
        (Op::Add, &Term::Choose([condition, a, no_a]), &Term::Choose([other, no_b, b]))
            if condition == other && [no_a, no_b] == [Terms::MINUS_ZERO; 2] =>
        {
            terms.choose(condition, a, b)
        }
        _ => terms.apply(op, a, b),
    }
}
