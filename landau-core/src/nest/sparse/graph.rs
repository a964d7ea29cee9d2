//! The sparse Jacobian of any function of a model. Each store has an *edge* to each varied element that it loads.
//!
//! One function lists the edges, in the order of their stores. From that list the model's assembler gives a slot to each
//! derivative by the state. A call adds the partials by the state to their slots, keeps the others, and then applies
//! the chain rule to those by a list of updates.
//!
//! ```text
//! for e: f[A[e]] += sin(y[B[e]])      =>      for e: edges[e] = (f[A[e]], y[B[e]])
//!                                             for e: slots[SLOTS[e]] += cos(y[B[e]])
//! ```

use crate::id::{ArrayId, TermId};
use crate::ir::{Atom, Clamped, Index, Size, Space, SparsePart, TableId};
use crate::model::Structure;
use crate::nest::facts::Facts;
use crate::nest::flow::Goal;
use crate::nest::program::{Action, Bounds, Nest, Nested, Role, Statement, Store, obstacle, replace_each, stores};
use crate::nest::terms::{Opaque, Place, Term, Terms};
use crate::nest::translate::IRREGULAR;
use crate::nest::{derive, lower, tidy, zeros};
use crate::op::{Algebra, Comparison, Op};
use crate::source::Sources;
use std::collections::BTreeMap;
use std::sync::Arc;

/// In an edge: the row of a store that replaces an element, until its last edge moves that row there. 0 is no edge.
const PENDING: i64 = 1;

/// A statement, and how many places it takes in the list.
struct Node {
    statement: Statement,
    places: Index,
    /// What a store loads, each with its partial.
    edges: Vec<(Place, TermId)>,
    replaces: bool,
    body: Vec<Node>,
}

fn places(nodes: &[Node]) -> Index {
    nodes.iter().fold(0.into(), |all, node| all + &node.places)
}

struct Assembler<'n, 'a> {
    nest: &'n mut Nest<'a>,
    function: u32,
    state: ArrayId,
    /// Per varied array: the number of its first element.
    firsts: BTreeMap<ArrayId, Index>,
    has_updates: bool,
}

/// The list of edges, the partials that wait for the updates, and the slots.
type Arrays = [ArrayId; 3];

pub fn assemble<'a>(
    nest: &mut Nest<'a>,
    body: &mut Vec<Statement>,
    function: u32,
    state: ArrayId,
    sources: &'a Sources,
) -> Nested<Structure> {
    let (rate, span, facts) = (nest.exposed(Space::Result), nest.signature.result.span, nest.facts.clone());
    let mut others = Vec::from_iter(derive::varied(&nest.terms, state, &stores(body)));
    others.retain(|array| ![state, rate].contains(array));
    others.sort_unstable();
    let (mut firsts, mut elements) = (BTreeMap::new(), Index::from(PENDING + 1));
    for array in [state, rate].into_iter().chain(others) {
        firsts.insert(array, elements.clone());
        elements = elements + &nest.arrays[array].length;
    }
    let mut assembler = Assembler { nest, function, state, firsts, has_updates: false };
    let nodes = assembler.nodes(std::mem::take(body), &facts);
    let (count, slots) = (places(&nodes), assembler.count(0));
    let arrays = [("edges", count.clone().scaled(2)), ("partials", count.clone() + 1), ("slots", slots)]
        .map(|(name, length)| assembler.nest.array(name, length, Role::Derivatives));
    let [listed, computed] = assembler.written(nodes, 0.into(), arrays);
    let updates = if assembler.has_updates { assembler.updates(arrays, count) } else { Vec::new() };

    let [edges, partials, slots] = arrays;
    let listed = [vec![Statement::new(Action::Declare(rate), span)], listed].concat();
    let edges = Box::new(lower::routine(nest, (edges, true), |nest| without_values(nest, listed), sources)?);
    let (result, zero) = (nest.twin(rate), nest.terms.unary(Op::Copy, Terms::ZERO));
    nest.arrays[result].space = nest.arrays[rate].space.take();
    super::resize_result(nest, result, Size::of(TableId::Sparse(function, SparsePart::RowOffsets), None).into());
    body.extend([rate, partials].map(|array| Statement::new(Action::Declare(array), span)));
    body.extend(nest.define(slots, span, |_, _| zero).into_iter().chain(computed).chain(updates));
    body.extend(nest.define(result, span, |terms, at| terms.load(slots, at)).split_off(1));
    nest.facts.premise(nest.length(slots) - &nest.length(result) - 1);
    Ok(Structure::Graph { edges, height: nest.length(state), elements })
}

/// Leaves of the function only what says where its known zeros are, since their edges are not listed.
fn without_values(nest: &mut Nest, body: Vec<Statement>) -> Nested<Vec<Statement>> {
    let body = derive::finish(nest, body, &nest.facts.clone());
    let mut body = zeros::mask(nest, body, true);
    let needed = derive::useful(&nest.terms, nest.exposed(Space::Result), &stores(&body));
    let is_needed = |statement: &Statement| statement.stores().iter().all(|store| needed.contains(&store.place.array));
    body = replace_each(body, &mut |statement, list| list.extend(is_needed(&statement).then_some(statement)));
    tidy(nest, &mut body, Goal::Stores);
    if nest.loaded(&body).into_iter().any(|array| nest.arrays[array].role != Role::Presence) {
        return obstacle(nest.signature.result.span, IRREGULAR);
    }
    Ok(body)
}

impl Assembler<'_, '_> {
    fn count(&self, element: u32) -> Index {
        Size::of(TableId::Sparse(self.function, SparsePart::Counts), Some(element)).into()
    }

    /// An element of an array, by one of the assembler's tables, which has this length.
    fn looked_up(&self, array: ArrayId, (part, length): (SparsePart, Index), position: Index) -> Place {
        let (table, largest) = (TableId::Sparse(self.function, part), self.nest.length(array) - 1);
        let clamped = Clamped { table, is_negative: false, shift: 0, largest, length };
        Place::new(array, Atom::Entry(Arc::new(clamped), Box::new(position)))
    }

    fn nodes(&mut self, statements: Vec<Statement>, facts: &Facts) -> Vec<Node> {
        let node = |mut statement: Statement| {
            let (inside, mut edges, mut body, mut replaces) = (statement.enter(facts), Vec::new(), Vec::new(), false);
            let count = match &mut statement.action {
                Action::Loop(bounds, inner) => {
                    body = self.nodes(std::mem::take(inner), &inside);
                    places(&body) * &facts.room_for(&(bounds.to.clone() - &bounds.from))
                }
                Action::Store(Store { place, value, adds }) if self.firsts.contains_key(&place.array) => {
                    // An edge must see a row as it was before the store.
                    replaces = !*adds || self.nest.terms.loads(*value, place.array);
                    let old =
                        if *adds && replaces { self.nest.terms.add(Term::Load(place.clone())) } else { Terms::ZERO };
                    let value = self.nest.terms.apply(Op::Add, old, *value);
                    let loaded = self.nest.terms.summaries[value].arrays.clone();
                    for &array in loaded.iter().filter(|array| self.firsts.contains_key(array)) {
                        let partials = derive::partials(self.nest, value, array, &inside, statement.span);
                        edges.extend(partials.into_iter().map(|(index, partial)| (Place::new(array, index), partial)));
                    }
                    (edges.len() as i64 + i64::from(replaces)).into()
                }
                _ => 0.into(),
            };
            Node { statement, places: count, edges, replaces, body }
        };
        statements.into_iter().map(node).collect()
    }

    /// The statements twice: with those that list their edges from the place `first` on, and with their partials.
    fn written(&mut self, nodes: Vec<Node>, mut first: Index, arrays: Arrays) -> [Vec<Statement>; 2] {
        let ([list, partials, slots], [mut listed, mut computed]) = (arrays, [Vec::new(), Vec::new()]);
        for Node { statement, places: count, edges, replaces, body } in nodes {
            let (Statement { guard, action, span }, next) = (&statement, first.clone() + &count);
            if let Action::Loop(Bounds { counter, from, .. }, _) = action {
                let first = (Index::from(*counter) - from) * &places(&body) + &first;
                let [own, values] = self.written(body, first, arrays);
                listed.extend((!own.is_empty()).then(|| statement.around(own)));
                computed.push(statement.around(values));
            } else if let (Action::Store(Store { place, .. }), false) = (action, count == Index::default()) {
                let number =
                    |firsts: &BTreeMap<ArrayId, Index>, place: &Place| firsts[&place.array].clone() + &place.index;
                let (target, mut pairs) = (number(&self.firsts, place), Vec::new());
                for (at, (source, partial)) in (0..).zip(edges) {
                    let own = if replaces { PENDING.into() } else { target.clone() };
                    pairs.push((
                        self.nest.terms.add(Term::Opaque(Opaque::Presence, [partial; 2], Vec::new())),
                        [own, number(&self.firsts, &source)],
                    ));
                    self.has_updates |= source.array != self.state;
                    let length = self.nest.length(partials) - 1;
                    let store = match source.array == self.state {
                        true => Statement::add(
                            self.looked_up(slots, (SparsePart::Slots, length), first.clone() + at),
                            partial,
                            *span,
                        ),
                        false => Statement::set(
                            Place::new(partials, first.clone() + at),
                            self.nest.terms.unary(Op::Copy, partial),
                            *span,
                        ),
                    };
                    computed.push(store.guarded(guard));
                }
                pairs.extend(replaces.then(|| (Terms::ONE, [target, PENDING.into()])));
                for (at, (presence, ends)) in (0..).zip(pairs) {
                    for (side, end) in (0..).zip(ends) {
                        let end = self.nest.terms.whole(end);
                        let end = self.nest.terms.choose(presence, end, Terms::ZERO);
                        listed.push(
                            Statement::set(Place::new(list, (first.clone() + at).scaled(2) + side), end, *span)
                                .guarded(guard),
                        );
                    }
                }
            }
            if !matches!(action, Action::Loop(..)) {
                listed.push(statement.clone());
                computed.push(statement);
            }
            first = next;
        }
        [listed, computed]
    }

    /// The partial after the last is 1, for the assembler to copy a row with.
    fn updates(&mut self, [_, partials, slots]: Arrays, count: Index) -> Vec<Statement> {
        let (span, updates) = (self.nest.signature.result.span, self.count(1));
        let bounds = Bounds { counter: self.nest.locals.add("update"), from: 0.into(), to: updates.clone() };
        let [target, partial, source] = [(slots, 0), (partials, 1), (slots, 2)].map(|(array, at)| {
            let table = (SparsePart::Updates, updates.clone().scaled(3));
            self.looked_up(array, table, Index::from(bounds.counter).scaled(3) + at)
        });
        // A 0 may stand for the side of a choice that has lost, where the other factor may be anything.
        let product = self.nest.terms.writing(true, |terms| {
            let factors = [partial, source].map(|place| terms.add(Term::Load(place)));
            let product = terms.times(factors[0], factors[1]);
            factors.into_iter().fold(product, |product, factor| {
                let is_present = terms.apply(Comparison::NotEqual.into(), factor, Terms::ZERO);
                terms.choose(is_present, product, Terms::ZERO)
            })
        });
        let body = vec![Statement::add(target, product, span)];
        vec![
            Statement::set(Place::new(partials, count), Terms::ONE, span),
            Statement::new(Action::Loop(bounds, body), span),
        ]
    }
}
