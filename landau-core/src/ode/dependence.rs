//! Finds where a right-hand side can jump, from what each variable may depend on.
//!
//! It looks at whole variables, and ignores the order of statements and who calls a function. So it may find a switch
//! that never happens, but misses none.

use crate::check::program::{
    Binding, Comparison, Expr, ExprNode, Kind, Operator, Origin, Program, Routine, Stmt, StmtNode,
};
use crate::op::Op;
use crate::source::Span;
use std::collections::{BTreeMap, BTreeSet};

/// A set of the things that a value may depend on.
pub type Causes = u8;
pub const TIME: Causes = 1;
pub const STATE: Causes = 2;
pub const PARAMETER: Causes = 4;
const SWITCH: Causes = 8;
/// Something continuous whose slope jumps, within the function or its callees.
const CORNER: Causes = 16;

/// An expression whose value jumps as its operands change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    Comparison,
    Sign,
    Floor,
    Round,
    Lookup,
}

pub struct Dependence<'p> {
    program: &'p Program,
    /// For each function that the right-hand side reaches, those of each variable.
    causes: BTreeMap<usize, Vec<Causes>>,
    has_grown: bool,
    /// Each switch, and what the time of its jump depends on.
    switches: BTreeMap<Span, Causes>,
    /// The derivatives that jump at a corner. They are no switches.
    pub across_corners: BTreeSet<Span>,
    /// The functions that have a switch, or call one that does.
    pub switching: BTreeSet<usize>,
    /// Whether a switch decides if an extern is called, or with what.
    pub protects_externs: bool,
}

impl<'p> Dependence<'p> {
    pub fn new(program: &'p Program, function: usize, arguments: impl Iterator<Item = Causes>) -> Self {
        let mut it = Self {
            program,
            causes: BTreeMap::new(),
            has_grown: false,
            switches: BTreeMap::new(),
            across_corners: BTreeSet::new(),
            switching: BTreeSet::new(),
            protects_externs: false,
        };
        if program.family_of(function).any(|function| !function.uses.corners.is_empty()) {
            (1..).zip(arguments).for_each(|(variable, causes)| it.add(function, variable, causes));
        }
        while std::mem::take(&mut it.has_grown) {
            for id in Vec::from_iter(it.causes.keys().copied()) {
                program.functions[id].body.iter().for_each(|statement| it.statement(id, statement));
            }
        }
        it
    }

    /// The switches whose time a fit can move, each with what moves it.
    pub fn moving_switches(&self) -> impl Iterator<Item = (Span, Causes)> {
        self.switches
            .iter()
            .map(|(&span, &causes)| (span, causes))
            .filter(|(_, causes)| causes & (STATE | PARAMETER) != 0)
    }

    /// What kind of switch an expression of a function is, if it is one.
    pub fn switch(&self, function: usize, expr: &Expr) -> Option<Switch> {
        let (switch, deciding) = as_switch(expr)?;
        let moves = deciding.into_iter().any(|operand| self.of(function, operand) & (TIME | STATE) != 0);
        moves.then_some(switch)
    }

    fn of(&self, function: usize, expr: &Expr) -> Causes {
        let own = match &expr.node {
            ExprNode::Variable(place) => self.of_variable(function, place.binding),
            _ => 0,
        };
        expr.operands.iter().fold(own, |causes, operand| causes | self.of(function, operand))
    }

    fn of_variable(&self, function: usize, binding: Binding) -> Causes {
        let Binding::Local(variable) = binding else { return 0 };
        self.causes.get(&function).map_or(0, |causes| causes[variable])
    }

    fn add(&mut self, function: usize, variable: usize, causes: Causes) {
        let count = self.program.functions[function].variables.len();
        let own = &mut self.causes.entry(function).or_insert_with(|| vec![0; count])[variable];
        self.has_grown |= causes & !*own != 0;
        *own |= causes;
    }

    fn statement(&mut self, function: usize, statement: &Stmt) {
        let (target, value) = match &statement.node {
            StmtNode::Declare(variable, Some(value)) => (Some(Binding::Local(*variable)), value),
            StmtNode::Assign(place, _, value) => (Some(place.binding), value),
            StmtNode::Annotate(.., Some(value)) | StmtNode::Print(_, value) => (None, value),
            _ => return statement.inner().for_each(|inner| self.statement(function, inner)),
        };
        let causes = self.expression(function, value, false);
        if let Some(Binding::Local(variable)) = target {
            self.add(function, variable, causes);
        }
    }

    /// `is_protected` if a switch decides whether its value is used.
    fn expression(&mut self, function: usize, expr: &Expr, mut is_protected: bool) -> Causes {
        let mut causes = 0;
        for (index, operand) in expr.operands.iter().enumerate() {
            let own = self.expression(function, operand, is_protected);
            match expr.node {
                ExprNode::Select if index > 0 => {}
                ExprNode::Select | ExprNode::Either { .. } => is_protected |= own & SWITCH != 0,
                ExprNode::Call(callee) if expr.kind == Kind::Real => self.add(callee, 1 + index, own & !CORNER),
                _ => {}
            }
            causes |= own;
        }
        let mut is_switching = false;
        match &expr.node {
            ExprNode::Variable(place) => causes |= self.of_variable(function, place.binding),
            &ExprNode::Call(callee) => {
                let is_extern = |id: usize| self.program.functions[id].origin == Origin::Extern;
                self.protects_externs |=
                    is_extern(callee) && causes & SWITCH != 0 || is_protected && self.program.calls_externs(callee);
                is_switching = self.switching.contains(&callee);
                causes |= self.of_variable(callee, Binding::Local(0)) & CORNER;
            }
            ExprNode::Derivative(_) if causes & CORNER != 0 && causes & (STATE | PARAMETER) != 0 => {
                self.across_corners.insert(expr.span);
            }
            _ if is_corner(expr) && causes & (TIME | STATE) != 0 => causes |= CORNER,
            _ if self.switch(function, expr).is_some() => {
                let deciding = as_switch(expr).into_iter().flat_map(|(_, deciding)| deciding);
                let own = deciding.fold(0, |causes, operand| causes | self.of(function, operand));
                *self.switches.entry(expr.span).or_default() |= own;
                is_switching = true;
            }
            _ => {}
        }
        self.has_grown |= is_switching && self.switching.insert(function);
        if is_switching { causes | SWITCH } else { causes }
    }
}

/// With the operands that decide its side.
fn as_switch(expr: &Expr) -> Option<(Switch, [&Expr; 2])> {
    let switch = match expr.node {
        ExprNode::Compare { comparison: Comparison::Equal | Comparison::NotEqual, .. } => return None,
        ExprNode::Compare { .. } if expr.operands[0].kind == Kind::Real => Switch::Comparison,
        ExprNode::Lookup => Switch::Lookup,
        ExprNode::Unary(operation) => match operation.operator {
            Operator::Real(Op::Sign) => Switch::Sign,
            Operator::Real(Op::Floor) => Switch::Floor,
            Operator::Real(Op::Round) => Switch::Round,
            _ => return None,
        },
        _ => return None,
    };
    Some((switch, [expr.operands.first()?, expr.operands.last()?]))
}

fn is_corner(expr: &Expr) -> bool {
    match &expr.node {
        ExprNode::Unary(operation) => matches!(operation.operator, Operator::Real(Op::Abs)),
        ExprNode::Chain(operations) => operations.iter().any(|it| matches!(it.operator, Operator::Extreme(_))),
        node => matches!(node, ExprNode::Library(Routine::Interpolate, _)),
    }
}
