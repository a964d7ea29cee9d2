//! By which columns, and how many times over, each node is differentiated.

use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdMap, NodeId, ReadId};
use crate::intern::Interner;
use crate::runs::{Runs, SetId, Sets};
use crate::trace::record::{Action, Edit, Node, Progression, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A set of columns for each read that is still to come, the last read first. It may say more than is true.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Demand(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Levels {
    sets: Vec<SetId>,
    /// The end of the last column.
    end: Column,
}

#[derive(Default)]
pub struct Demands {
    sets: Sets,
    /// Per demand, less one.
    levels: Interner<Levels>,
    joins: FxHashMap<[Demand; 2], Demand>,
    clips: FxHashMap<(Demand, Column), Demand>,
    of_node: IdMap<NodeId, Demand>,
    /// On the results of each read.
    of_read: IdMap<ReadId, Demand>,
    pub has_edits_to_expand: bool,
}

fn is_derived(value: Value) -> bool {
    matches!(value.origin(), Origin::Derived(_))
}

impl Demands {
    /// False if plainly nothing is differentiated twice, no call edits by its arguments, and no table varies.
    pub fn may_matter(trace: &Trace) -> bool {
        let Some(first) = trace.reads.first() else { return false };
        let may_matter = |edit: &Edit| {
            matches!(edit.scope, Scope::Call { .. })
                || trace.edited_values(edit).iter().any(|values| is_derived(values.first))
        };
        let uses_a_read = |node: &Node| is_derived(node.a) || is_derived(node.b);
        !trace.varying_tables.is_empty()
            || trace.edits.iter().any(may_matter)
            || trace.nodes.range(first.node..trace.nodes.end()).iter().any(uses_a_read)
    }

    pub fn find(trace: &Trace, budget: &mut Budget) -> Fallible<Self> {
        let (of_node, of_read) =
            (IdMap::filled(trace.nodes.end(), Demand::default()), IdMap::filled(trace.reads.end(), Demand::default()));
        let mut demands = Self { of_node, of_read, ..Self::default() };
        // Nothing depends on the columns of a call that begins after it.
        let mut column_end = Column::new(u32::MAX);
        for index in trace.nodes.ids().rev() {
            let node = trace.nodes[index];
            let demand = demands.clipped(demands.of_node[index], column_end);
            demands.of_node[index] = demand;
            match node.action {
                Action::Compute(_) if demand.0 != 0 => {
                    let [a, b] = node.active_operands();
                    demands.add(trace, a, demand);
                    demands.add(trace, b, demand);
                }
                Action::Read(read) => demands.read(trace, read, column_end),
                Action::Edit(edit) => {
                    let edit = &trace.edits[edit];
                    if let (Scope::Call { first_column }, Setting::Unit) = (edit.scope, &edit.setting) {
                        column_end = first_column;
                        demands.has_edits_to_expand |= edit.columns.is_empty();
                        demands.add(trace, node.a, demand);
                    } else {
                        demands.edit(trace, edit, node.a, demand);
                    }
                }
                _ => {}
            }
            if demands.sets.size > 0 {
                budget.spend(cost::DERIVATIVE_RUN * std::mem::take(&mut demands.sets.size))?;
            }
        }
        Ok(demands)
    }

    pub fn of_node(&self, node: NodeId) -> Demand {
        if self.of_node.is_empty() { Demand::default() } else { self.of_node[node] }
    }

    pub fn of_read(&self, read: ReadId) -> Demand {
        if self.of_read.is_empty() { Demand::default() } else { self.of_read[read] }
    }

    fn sets_of(&self, demand: Demand) -> &[SetId] {
        demand.0.checked_sub(1).map_or(&[], |index| &self.levels[index].sets)
    }

    pub fn order(&self, demand: Demand) -> usize {
        self.sets_of(demand).len()
    }

    pub fn columns(&self, demand: Demand) -> Runs {
        self.sets_of(demand).iter().flat_map(|&set| self.sets.get(set).iter()).collect()
    }

    /// Whether the edit means more than a mask on its own columns, because a caller differentiates through it.
    pub fn reaches_caller(&self, edit: &Edit, demand: Demand) -> bool {
        let Scope::Call { first_column } = edit.scope else { return false };
        !matches!(edit.setting, Setting::Unit)
            && self.sets_of(demand).iter().any(|&set| self.sets.get(set).overlaps(Column::new(0)..first_column))
    }

    /// Whether the derivatives of an annotation's values are needed.
    pub fn is_nonlinear(&self, trace: &Trace, edit: &Edit, demand: Demand) -> bool {
        if self.order(demand) < 2 {
            return false;
        }
        let columns = self.columns(demand);
        let may_vary = |values: &Progression| match values.first.origin() {
            Origin::Input(first) => columns.overlaps(first..first + values.step * (values.length - 1) + 1),
            _ => !values.first.is_constant(),
        };
        (columns.overlaps(edit.columns.clone()) || self.reaches_caller(edit, demand))
            && trace.edited_values(edit).iter().any(may_vary)
    }

    fn intern(&mut self, mut sets: Vec<SetId>) -> Demand {
        sets.retain(|set| !set.is_empty());
        self.sets.size += sets.len() as u64;
        let Some(end) = sets.iter().filter_map(|&set| Some(self.sets.get(set).runs().last()?.end)).max() else {
            return Demand::default();
        };
        Demand(1 + self.levels.intern(&Levels { sets, end }))
    }

    #[inline(always)]
    fn clipped(&mut self, demand: Demand, end: Column) -> Demand {
        if demand.0 == 0 || self.levels[demand.0 - 1].end <= end {
            return demand;
        }
        let clipped =
            self.clips.get(&(demand, end)).copied().unwrap_or_else(|| self.without(demand, end..Column::new(u32::MAX)));
        self.clips.insert((demand, end), clipped);
        clipped
    }

    fn without(&mut self, demand: Demand, columns: Range<Column>) -> Demand {
        let sets =
            self.sets_of(demand).to_vec().into_iter().map(|set| self.sets.without(set, columns.clone())).collect();
        self.intern(sets)
    }

    pub fn join(&mut self, a: Demand, b: Demand) -> Demand {
        if a.0 == b.0 || a.0 == 0 || b.0 == 0 {
            return Demand(a.0.max(b.0));
        }
        let joined = self.joins.get(&[a, b]).copied().unwrap_or_else(|| {
            let level = |demands: &Self, demand, at| demands.sets_of(demand).get(at).copied().unwrap_or(SetId::EMPTY);
            let sets = (0..self.order(a).max(self.order(b))).map(|at| {
                let (a, b) = (level(self, a, at), level(self, b, at));
                self.sets.join(a, b)
            });
            let sets = sets.collect();
            self.intern(sets)
        });
        self.joins.insert([a, b], joined);
        joined
    }

    fn add(&mut self, trace: &Trace, value: Value, demand: Demand) {
        match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => {
                self.of_node[node] = self.join(self.of_node[node], demand);
            }
            Origin::Derived(derived) => {
                let read = trace.read_of(derived).0;
                self.of_read[read] = self.join(self.of_read[read], demand);
            }
            _ => {}
        }
    }

    fn read(&mut self, trace: &Trace, read: ReadId, column_end: Column) {
        let later = self.clipped(self.of_read[read], column_end);
        self.of_read[read] = later;
        let own = self.sets.intern(trace.reads[read].columns.clone().into());
        let demand = self.intern([self.sets_of(later), &[own]].concat());
        self.add(trace, trace.operand_of(read), demand);
    }

    fn edit(&mut self, trace: &Trace, edit: &Edit, operand: Value, demand: Demand) {
        let is_nonlinear = self.is_nonlinear(trace, edit, demand);
        self.has_edits_to_expand |= is_nonlinear || self.reaches_caller(edit, demand);
        if is_nonlinear {
            // The annotation gives the first derivative, so its values are differentiated to one order less.
            let columns = self.sets.bound(self.columns(demand).union(&edit.columns.clone().into()));
            let lower = self.intern(vec![columns; self.order(demand) - 1]);
            for value in trace.edited_values(edit).iter().flat_map(|values| values.iter()) {
                self.add(trace, value, lower);
            }
        }
        let rest = self.without(demand, edit.columns.clone());
        self.add(trace, operand, rest);
    }
}
