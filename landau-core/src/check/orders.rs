//! How many `'`s, one upon another, can reach a `solve`. Its rule takes a round for each.
//!
//! The statements are read from the last, and whole variables are followed, so the count may be too high but never too low.

use super::program::{Binding, Expr, ExprNode, Index, Place, Program, Routine, Stmt, StmtNode, Variable};
use rustc_hash::FxHashMap;

/// Counts stop here, since a derivative may feed itself round a loop.
const UNBOUNDED: usize = 16;

/// How often a value is differentiated within its function.
#[derive(Clone, Copy, Default, PartialEq)]
struct Order {
    all: usize,
    /// Those by parameters, which alone reach what the caller has computed.
    outer: usize,
}

impl Order {
    fn plus(self, all: usize, outer: usize) -> Self {
        Self { all: UNBOUNDED.min(self.all + all), outer: UNBOUNDED.min(self.outer + outer) }
    }
}

/// What a function adds to the order of its result: for its solves if it has any, and for its arguments.
#[derive(Clone, Copy, Default)]
struct Summary {
    solves: Option<usize>,
    arguments: usize,
}

struct Walk<'a> {
    program: &'a Program,
    known: &'a mut FxHashMap<usize, Summary>,
    variables: &'a [Variable],
    orders: Vec<Order>,
    /// How often one of them has risen.
    rises: usize,
    summary: Summary,
}

/// For an entry point, whose result may be differentiated once more. 0 if there is no bound, which leaves `solve` to be
/// differentiated step by step.
pub fn of_solves(program: &Program, function: usize, is_differentiated: bool) -> usize {
    let order = summary(program, function, &mut FxHashMap::default()).solves;
    order.map(|order| order + usize::from(is_differentiated)).filter(|&order| order < UNBOUNDED).unwrap_or(0)
}

fn summary(program: &Program, id: usize, known: &mut FxHashMap<usize, Summary>) -> Summary {
    if let Some(&summary) = known.get(&id) {
        return summary;
    }
    let (function, summary) = (&program.functions[id], Summary::default());
    let orders = vec![Order::default(); function.variables.len()];
    let mut walk = Walk { program, known, variables: &function.variables, orders, rises: 0, summary };
    function.body.iter().rev().for_each(|statement| walk.statement(statement));
    (0..=function.argument_count).for_each(|id| walk.ints(&function.variables[id].axes));
    *walk.known.entry(id).or_insert(walk.summary)
}

impl Walk<'_> {
    fn statement(&mut self, statement: &Stmt) {
        match &statement.node {
            StmtNode::Declare(id, value) => {
                value.iter().for_each(|value| self.expression(value, self.orders[*id]));
                self.ints(&self.variables[*id].axes);
            }
            StmtNode::Assign(target, _, value) => self.store(target, Some(value)),
            StmtNode::Annotate(target, columns, value) => {
                self.store(target, value.as_ref());
                self.indices(&columns.indices);
            }
            StmtNode::For(_, bounds, body) => {
                let mut seen = None;
                while seen.replace(self.rises) != Some(self.rises) {
                    body.iter().rev().for_each(|statement| self.statement(statement));
                }
                self.ints(bounds);
            }
            StmtNode::If(conditions, bodies) => {
                bodies.iter().flatten().rev().for_each(|statement| self.statement(statement));
                self.ints(conditions);
            }
            StmtNode::Print(_, value) => self.expression(value, Order::default()),
            StmtNode::Block(body) => body.iter().rev().for_each(|statement| self.statement(statement)),
        }
    }

    fn store(&mut self, target: &Place, value: Option<&Expr>) {
        if let (Binding::Local(id), Some(value)) = (target.binding, value) {
            self.expression(value, self.orders[id]);
        }
        self.indices(&target.indices);
    }

    /// They have no derivatives, but may call a function that prints some.
    fn ints<'e>(&mut self, ints: impl IntoIterator<Item = &'e Expr>) {
        ints.into_iter().for_each(|int| self.expression(int, Order::default()));
    }

    fn indices(&mut self, indices: &[Index]) {
        for index in indices {
            match index {
                Index::Element(element) => self.ints([&**element]),
                Index::Slice(from, to) => self.ints(from.as_deref().into_iter().chain(to.as_deref())),
            }
        }
    }

    fn expression(&mut self, expr: &Expr, mut order: Order) {
        match &expr.node {
            ExprNode::Variable(Place { binding, indices, .. }) => {
                if let Binding::Local(id) = *binding {
                    let old = self.orders[id];
                    self.orders[id] = Order { all: old.all.max(order.all), outer: old.outer.max(order.outer) };
                    self.rises += usize::from(self.orders[id] != old);
                }
                self.indices(indices);
            }
            ExprNode::Subscript(indices) => self.indices(indices),
            ExprNode::Derivative(columns) => {
                order = order.plus(1, matches!(columns.binding, Binding::Global(_)).into());
                self.indices(&columns.indices);
            }
            ExprNode::Library(Routine::Solve, _) => self.summary.solves = self.summary.solves.max(Some(order.all)),
            ExprNode::Call(id) => {
                let Summary { solves, arguments } = summary(self.program, *id, self.known);
                self.summary.solves = self.summary.solves.max(solves.map(|own| own + order.all));
                order = order.plus(arguments, arguments);
            }
            _ => {}
        }
        // A rule can lead from any value to an argument.
        self.summary.arguments = self.summary.arguments.max(order.outer);
        expr.operands.iter().for_each(|operand| self.expression(operand, order));
    }
}
