//! All the arithmetic of a trace as one formula, in which equal terms are one.

use crate::Precision;
use crate::chain::formula::{Formula, Partial, Term, TermId};
use crate::id::{CallId, IdMap, IdVec, ListId, NodeId};
use crate::op::{Algebra, Op};
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a [`Term::Input`] stands for.
pub enum Port {
    /// An element of an argument.
    Argument(Value),
    /// The call of this node. It takes its guard, the lists that no earlier call took, and the call before it.
    Call(NodeId, Vec<TermId>),
    /// A result of that call.
    Returned(Value, TermId),
    /// A literal or an argument, among the stored values.
    Copy(TermId),
    /// A copy of a stored value, which leaves the formula. Each has a place of its own.
    Output(TermId),
}

pub struct Dag {
    pub formula: Formula,
    ports: Vec<Port>,
    /// Per term: the first node that has its value, or for a derivative the node whose partials were written last.
    nodes: Vec<NodeId>,
    of_node: IdVec<NodeId, TermId>,
    /// For values that no node makes.
    of_value: FxHashMap<Value, TermId>,
    /// Per result of a read, once it is known.
    pub of_derived: Vec<Option<TermId>>,
    of_call: IdMap<CallId, TermId>,
    pub last_call: Option<TermId>,
    lists: FxHashSet<ListId>,
    copies: FxHashMap<TermId, TermId>,
}

impl Dag {
    pub fn new(trace: &Trace, precision: Precision) -> Self {
        let (ports, nodes, of_node, of_value, last_call, lists, copies) = Default::default();
        let of_derived = vec![None; trace.derived_count as usize];
        let of_call = IdMap::filled(trace.calls.end(), 0);
        let mut formula = Formula::new(precision);
        formula.keeps_scales = true;
        Self { formula, ports, nodes, of_node, of_value, of_derived, of_call, last_call, lists, copies }
    }

    fn add_port(&mut self, port: Port) -> TermId {
        self.ports.push(port);
        self.formula.term(Term::Input(self.ports.len() - 1))
    }

    /// All outputs have one form, so that one loop can write them in order. Scattered stores take twice as long.
    pub fn add_output(&mut self, mut term: TermId) -> TermId {
        if let Term::Input(_) | Term::Literal(_) = self.formula.terms[term] {
            let copy = self.copies.get(&term).copied().unwrap_or_else(|| self.add_port(Port::Copy(term)));
            term = *self.copies.entry(term).or_insert(copy);
        }
        self.add_port(Port::Output(term))
    }

    #[inline(always)]
    pub fn port(&self, term: TermId) -> Option<&Port> {
        if let Term::Input(port) = self.formula.terms[term] { Some(&self.ports[port]) } else { None }
    }

    pub fn operands(&self, term: TermId) -> Vec<TermId> {
        match self.port(term) {
            Some(Port::Call(_, operands)) => operands.clone(),
            Some(&Port::Returned(_, operand) | &Port::Copy(operand) | &Port::Output(operand)) => vec![operand],
            _ => self.formula.terms[term].operands(),
        }
    }

    pub fn node(&self, term: TermId) -> Option<NodeId> {
        self.nodes.get(term as usize).copied()
    }

    /// Puts the newest terms down to a node.
    pub fn attribute(&mut self, node: NodeId) {
        self.nodes.resize(self.formula.terms.items.len(), node);
    }

    /// `None` for the result of a read that is yet to be worked out.
    pub fn term(&mut self, trace: &Trace, value: Value) -> Option<TermId> {
        let port = match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => return Some(self.of_node[node]),
            Origin::Derived(derived) => return self.of_derived[derived as usize],
            Origin::Input(_) => Port::Argument(value),
            Origin::Returned(at) => Port::Returned(value, self.of_call[trace.call_of(at)]),
            _ => return Some(self.formula.term(Term::Literal(trace.constants.get(value)?))),
        };
        if let Some(&known) = self.of_value.get(&value) {
            return Some(known);
        }
        let term = self.add_port(port);
        self.of_value.insert(value, term);
        Some(term)
    }

    /// Adds the next node. `None` if it waits for a read.
    pub fn add(&mut self, trace: &Trace, id: NodeId) -> Option<()> {
        let node = trace.nodes[id];
        let term = match node.action {
            Action::Compute(op) => {
                let [a, b] = [node.a, node.b].map(|it| if it.is_initial_zero() { Value::MINUS_ZERO } else { it });
                let (a, b) = (self.term(trace, a)?, self.term(trace, b)?);
                self.formula.writes_values = !node.is_derivative;
                let term = self.formula.apply(op, a, b);
                self.formula.writes_values = false;
                term
            }
            Action::Edit(_) => self.term(trace, node.a)?,
            Action::Read(_) => Partial::ONE.term,
            Action::Call(call) => {
                let (mut operands, mut lists) = (vec![self.term(trace, node.a)?], Vec::new());
                for &list in &trace.calls[call].arguments {
                    if !self.lists.contains(&list) && !lists.contains(&list) {
                        lists.push(list);
                        for &value in &trace.lists[list] {
                            operands.push(self.term(trace, value)?);
                        }
                    }
                }
                self.lists.extend(lists);
                operands.extend(self.last_call);
                let term = self.add_port(Port::Call(id, operands));
                (self.of_call[call], self.last_call) = (term, Some(term));
                term
            }
        };
        self.of_node.push(term);
        self.attribute(id);
        Some(())
    }

    /// The derivative of a node that has been added, by one of its operands.
    pub fn partial(&mut self, trace: &Trace, id: NodeId, op: Op, side: usize) -> Partial {
        let values = [trace.nodes[id].a, trace.nodes[id].b, Value::node(id)];
        let terms = values.map(|value| self.term(trace, value).expect("its node has been added"));
        self.formula.partial(op, terms, side == 1)
    }
}
