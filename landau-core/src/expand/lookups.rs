//! Gives the row that a `lookup` picks its derivatives.
//!
//! In general it takes those of every row, each behind a guard. But where a table is searched often and has few
//! columns, its derivatives are made into tables too, and each search picks its row from those as well.

use super::builder::Builder;
use super::demand::{Demand, Demands};
use super::forward::{self, Earlier};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdRange, ListId, NodeId};
use crate::op::Op::{Increment, When};
use crate::op::{Algebra, Comparison, Op, formula};
use crate::progression::Advance as _;
use crate::runs::Runs;
use crate::slice::Goal;
use crate::trace::record::{Action, Callee, Edit, Scope, Setting, Trace};
use crate::trace::value::Value;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A table whose rows may have derivatives.
#[derive(Default)]
struct Table {
    /// Of all its searches together.
    demand: Demand,
    searches: usize,
    /// Whether a call that is running at one of them edits by its arguments, and so must see the paths to each row.
    is_edited: bool,
}

struct Derivatives {
    columns: Vec<Column>,
    /// From the first on. Each has, for each element of the one before, an element for each column.
    orders: Vec<Order>,
}

struct Order {
    list: ListId,
    /// A table with 1 where the derivative is not zero by structure, if that differs between rows.
    guards: Option<ListId>,
    /// Per element of a row: whether any row has it.
    is_present: Vec<bool>,
}

/// One search.
pub struct Pick<'a> {
    /// The lists of the table's values and of the row's index.
    pub lists: [ListId; 2],
    /// The table's elements in the old trace, with their edits.
    pub rows: &'a [Value],
    pub width: usize,
}

impl Pick<'_> {
    fn element(&self, out: &Builder, at: usize) -> Value {
        out.translated(self.rows[at].as_operand())
    }
}

#[derive(Default)]
pub struct Lookups {
    /// Per list.
    tables: FxHashMap<ListId, Table>,
    derivatives: FxHashMap<ListId, Option<Derivatives>>,
    earlier: FxHashMap<Goal, Earlier>,
}

impl Lookups {
    pub fn new(trace: &Trace, demands: &mut Demands) -> Self {
        if trace.varying_tables.is_empty() {
            return Self::default();
        }
        let (mut lookups, edited) = (Self::default(), edited_calls(trace));
        for (index, node) in trace.nodes.enumerated() {
            let Action::Call(call) = node.action else { continue };
            let call = &trace.calls[call];
            if call.callee == Callee::Pick && trace.varying_tables.contains_key(&call.arguments[0]) {
                let table = lookups.tables.entry(call.arguments[0]).or_default();
                for picked in (index + 1..index + 1 + call.results.length()).ids() {
                    table.demand = demands.join(table.demand, demands.of_node(picked));
                }
                table.searches += 1;
                table.is_edited |= edited.contains(index);
            }
        }
        lookups
    }

    /// For each element of the row, a node with its derivatives if it has any.
    pub fn changes(&mut self, out: &mut Builder, demands: &Demands, pick: &Pick) -> Fallible<Vec<Option<Value>>> {
        if !self.derivatives.contains_key(&pick.lists[0]) {
            let derivatives = self.differentiate(out, demands, pick)?;
            self.derivatives.insert(pick.lists[0], derivatives);
        }
        match &self.derivatives[&pick.lists[0]] {
            Some(derivatives) => derivatives.picked(out, pick),
            None => guarded_rows(out, pick),
        }
    }

    /// `None` if guarding every row at each search is the cheaper.
    fn differentiate(&mut self, out: &mut Builder, demands: &Demands, pick: &Pick) -> Fallible<Option<Derivatives>> {
        let Table { demand, searches, is_edited } = self.tables[&pick.lists[0]];
        let (length, order) = (out.trace.lists[pick.lists[0]].len(), demands.order(demand));
        let (mut rows, height) = (Vec::from_iter((0..length).map(|at| pick.element(out, at))), length / pick.width);
        let most = height.min(searches) as u64 / out.options.tuning.rows_per_derivative.max(1);
        let is_affordable =
            |columns: &Runs| columns.count().checked_pow(order as u32).is_some_and(|count| count <= most);
        let mut columns = demands.columns(demand);
        if order > 0 && (is_edited || height <= out.options.tuning.short_table) {
            return Ok(None);
        }
        // The table may depend on few of the columns. Finding out may cost a walk over everything before it.
        if order > 0 && !is_affordable(&columns) && searches * length >= out.trace.nodes.len() {
            let slice =
                out.slice(&rows, &Goal { columns: columns.clone(), later: columns.clone(), ..Goal::default() }, None)?;
            columns = slice.columns(&out.trace, &columns);
        }
        if order > 0 && !is_affordable(&columns) {
            return Ok(None);
        }
        let mut derivatives = Derivatives { columns: columns.ids().collect(), orders: Vec::new() };
        for later_order in (0..order).rev().filter(|_| !columns.is_empty()) {
            let later = if later_order > 0 { columns.clone() } else { Runs::default() };
            let goal = Goal { columns: columns.clone(), later, later_order, is_by_arguments: false };
            let matrix = forward::derivatives(out, &rows, &goal, Some(self.earlier.entry(goal.clone()).or_default()))?;
            let entry = |row: &[(Column, Value)], column: &Column| {
                row.binary_search_by_key(column, |entry| entry.0).ok().map(|at| row[at].1)
            };
            let entries: Vec<_> =
                matrix.iter().flat_map(|row| derivatives.columns.iter().map(|column| entry(row, column))).collect();
            rows = entries.iter().map(|entry| entry.unwrap_or(Value::ZERO)).collect();
            derivatives.orders.push(Order::new(out, &entries, &rows, height)?);
        }
        Ok(Some(derivatives))
    }
}

/// The nodes from the start of each call that edits by its arguments to its last edit.
fn edited_calls(trace: &Trace) -> Runs<NodeId> {
    let (mut starts, mut nodes) = (FxHashMap::default(), Vec::new());
    for (index, _) in trace.nodes.enumerated().filter(|(_, node)| matches!(node.action, Action::Edit(_))) {
        if let Edit { scope: Scope::Call { first_column }, setting, .. } = trace.edit(index) {
            let start = *starts.entry(first_column).or_insert(index);
            nodes.extend((!matches!(setting, Setting::Unit)).then_some(start..index));
        }
    }
    nodes.into_iter().collect()
}

fn guarded_rows(out: &mut Builder, pick: &Pick) -> Fallible<Vec<Option<Value>>> {
    let ([values, index], mut totals) = (pick.lists.map(|list| &out.trace.lists[list]), vec![None; pick.width]);
    let (height, index) = (values.len() / pick.width, index[0]);
    out.repeat("k", height, |out, row| {
        let is_chosen = out.compare(index, Comparison::Equal, row as i64);
        out.repeat("k", pick.width, |out, column| {
            let change = formula!(out, 1 Increment (is_chosen When { pick.element(out, pick.width * row + column) }));
            totals[column] = Some(out.apply(Op::Add, totals[column].unwrap_or(Value::MINUS_ZERO), change));
            Ok(())
        })
    })?;
    Ok(totals)
}

impl Order {
    fn new(out: &mut Builder, entries: &[Option<Value>], values: &[Value], height: usize) -> Fallible<Self> {
        let width = entries.len() / height;
        let kinds: BTreeSet<_> = entries.iter().enumerate().map(|(at, entry)| (at % width, entry.is_some())).collect();
        let guards = Vec::from_iter(entries.iter().map(|entry| Value::small(entry.is_some().into())));
        Ok(Self {
            list: out.list(values)?,
            guards: (kinds.len() > width).then(|| out.list(&guards)).transpose()?,
            is_present: (0..width).map(|at| kinds.contains(&(at, true))).collect(),
        })
    }
}

impl Derivatives {
    /// Taylor's polynomial by Horner's rule: Σ δc (T_c + ½ Σ δd (T_cd + ⅓ …)), from the inside out.
    fn picked(&self, out: &mut Builder, pick: &Pick) -> Fallible<Vec<Option<Value>>> {
        let variables: Vec<_> = self.columns.iter().map(|&column| out.variable(column)).collect();
        let mut higher = Vec::new();
        for (index, order) in self.orders.iter().enumerate().rev() {
            let mut row_of = |list| out.call(Callee::Pick, vec![list, pick.lists[1]], order.is_present.len() as u32);
            let (slopes, guards) = (row_of(order.list), order.guards.map(row_of));
            let divisor = out.int(index as i64 + 2);
            let (share, mut totals) = (out.reciprocal(divisor), vec![None; order.is_present.len() / variables.len()]);
            out.repeat("k", totals.len(), |out, element| {
                out.repeat("column", variables.len(), |out, column| {
                    let at = element * variables.len() + column;
                    if !order.is_present[at] {
                        return Ok(());
                    }
                    let mut slope = slopes.advanced(at as u32);
                    if let Some(&Some(rest)) = higher.get(at) {
                        slope = formula!(out, slope + (share Increment rest));
                    }
                    let mut term = out.apply(Op::Increment, slope, variables[column]);
                    if let Some(guards) = guards {
                        term = out.apply(Op::When, guards.advanced(at as u32), term);
                    }
                    totals[element] = Some(totals[element].map_or(term, |total| out.apply(Op::Add, total, term)));
                    Ok(())
                })
            })?;
            higher = totals;
        }
        higher.resize(pick.width, None);
        Ok(higher)
    }
}
