//! Drops from some values the derivatives that came through some of a call's arguments, as `discard u ' x` asks.
//!
//! The nodes between the arguments' formals and the values are copied, with each formal frozen. So no work is
//! done for the dropped derivatives, and the old nodes die unless something else uses them.

use super::builder::Builder;
use super::mirror::Mirror;
use crate::budget::cost;
use crate::diagnostic::Fallible;
use crate::id::{Column, IdRange, NodeId};
use crate::op::Op;
use crate::trace::record::{Action, Node};
use crate::trace::value::Value;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Per range of the arguments' columns, and per node: what stands for it.
#[derive(Default)]
pub struct Frozen(FxHashMap<Range<Column>, FxHashMap<NodeId, Value>>);

struct Freezer<'a> {
    /// The nodes that the arguments entered through.
    formals: Range<NodeId>,
    known: &'a mut FxHashMap<NodeId, Value>,
}

impl Frozen {
    pub fn freeze(&mut self, out: &mut Builder, values: &mut [Value], columns: Range<Column>) -> Fallible<()> {
        if columns.is_empty() {
            return Ok(());
        }
        let first = out.formal(columns.start);
        let mut freezer =
            Freezer { formals: first..first + columns.length(), known: self.0.entry(columns).or_default() };
        let nodes = freezer.affected(out, values)?;
        let mut mirror = Mirror::default();
        nodes.iter().for_each(|&node| mirror.announce_node(&out.trace, node));
        for node in nodes {
            mirror.move_to(out, out.loops.iteration_of(node));
            freezer.rewrite(out, node, &mut mirror)?;
        }
        mirror.leave_to(out, 0);
        out.repeat("k", values.len(), |out, index| {
            values[index] = freezer.operand(out, values[index]);
            Ok(())
        })
    }
}

impl Freezer<'_> {
    /// The nodes behind `values` that depend on the formals and have no stand-in yet, in order.
    fn affected(&mut self, out: &mut Builder, values: &[Value]) -> Fallible<Vec<NodeId>> {
        let (mut pending, mut found) = (values.to_vec(), Vec::new());
        while let Some(value) = pending.pop() {
            if let Some(node) = value.maker().filter(|node| *node >= self.formals.end && !self.known.contains_key(node))
            {
                out.budget.spend(cost::NODE)?;
                self.known.insert(node, value);
                found.push(node);
                pending.extend(out.trace.nodes[node].active_operands());
            }
        }
        found.sort_unstable();
        found.retain(|&node| {
            let changes = |value: Value| {
                value.maker().is_some_and(|node| {
                    self.formals.contains(&node) || self.known.get(&node).is_some_and(|known| *known != value)
                })
            };
            let depends = out.trace.nodes[node].active_operands().into_iter().any(changes);
            if depends {
                // A placeholder that differs from the node, so that its users count as dependent too.
                self.known.insert(node, Value::ZERO);
            }
            depends
        });
        Ok(found)
    }

    /// What stands for an operand. Each use of a formal gets its own `Freeze` node: that generates no code, whereas a
    /// shared one would outlive its block, and so need a place in memory.
    fn operand(&self, out: &mut Builder, value: Value) -> Value {
        match value.maker() {
            Some(formal) if self.formals.contains(&formal) => {
                let node =
                    Node { action: Action::Compute(Op::Freeze), statement: out.statement, ..out.trace.nodes[formal] };
                out.like(node, value, Value::ZERO)
            }
            Some(node) => self.known.get(&node).copied().unwrap_or(value),
            None => value.as_operand(),
        }
    }

    fn rewrite(&mut self, out: &mut Builder, index: NodeId, mirror: &mut Mirror) -> Fallible<()> {
        let node = out.trace.nodes[index];
        let a = mirror.zero_like(out, node)?.unwrap_or_else(|| self.operand(out, node.a));
        let value = if let Action::Edit(_) = node.action {
            out.edit(a, out.trace.edit(index).clone())
        } else {
            let b = self.operand(out, node.b);
            out.like(node, a, b)
        };
        mirror.store_in_shadow(out, value, NodeId::new(0), node)?;
        self.known.insert(index, value);
        out.budget.spend(cost::NODE)
    }
}
