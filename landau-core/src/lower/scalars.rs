//! Spells out the terms of a formula that a shape uses, naming those that are shared or that the source names.

use super::Lowerer;
use crate::chain::formula::{Formula, Term, TermId};
use crate::id::FormId;
use crate::ir::{Expr, Intrinsic, Stmt, Width};
use crate::op::Op;
use rustc_hash::FxHashMap;

/// Longer expressions are broken up, for readers and for compilers that recurse.
const LONGEST_EXPRESSION: usize = 12;

pub struct Speller<'a> {
    formula: &'a Formula,
    /// By input of the form.
    pub inputs: Vec<Option<Expr>>,
    uses: Vec<u32>,
    names: FxHashMap<TermId, &'a str>,
    spelt: Vec<Option<Expr>>,
    /// Operations that compute values, and those that compute partial derivatives.
    pub operations: [u64; 2],
}

impl<'a> Speller<'a> {
    /// `roots` has an entry for each time that a term will be asked for.
    pub fn new(lowerer: &Lowerer<'a>, form: FormId, roots: impl Iterator<Item = TermId>) -> Self {
        let (scalars, trace) = (&lowerer.plan.scalars, lowerer.trace);
        let recipe = &scalars.recipes[form];
        let terms = &recipe.formula.terms.items;
        let mut uses = vec![0; terms.len()];
        roots.for_each(|root| uses[root as usize] += 1);
        for (id, term) in terms.iter().enumerate().rev() {
            if uses[id] > 0 {
                term.operands().into_iter().for_each(|operand| uses[operand as usize] += 1);
            }
        }
        let example = scalars.forms.blocks[scalars.forms.list[form].example];
        let names = recipe.values.iter().enumerate().rev().filter_map(|(operation, &term)| {
            let cell = trace.nodes[scalars.forms.node(example, operation)].cell?;
            Some((term, trace.variable_names[trace.frames[trace.frame_of(cell)].variable as usize].as_str()))
        });
        Self {
            formula: &recipe.formula,
            inputs: Vec::new(),
            uses,
            names: names.collect(),
            spelt: vec![None; terms.len()],
            operations: [0; 2],
        }
    }

    pub fn is_input_used(&self, input: usize) -> bool {
        self.formula.terms.find(&Term::Input(input)).is_some_and(|term| self.uses[term as usize] > 0)
    }

    /// The expression for a term. What it needs first is added to `statements`.
    pub fn spell(&mut self, id: TermId, lowerer: &mut Lowerer, statements: &mut Vec<Stmt>) -> Expr {
        if let Some(known) = &self.spelt[id as usize] {
            return known.clone();
        }
        let is_derivative = !self.formula.is_primal[id as usize];
        let expr = match &self.formula.terms[id] {
            Term::Literal(constant) => return Expr::Literal(constant.clone()),
            Term::Input(input) => self.inputs[*input].take().expect("the planner supplies every value that is used"),
            Term::Select(operands) => {
                self.operations[usize::from(is_derivative)] += 1;
                Expr::Intrinsic(
                    Intrinsic::Select,
                    Width::Scalar,
                    operands.map(|operand| self.spell(operand, lowerer, statements)).into(),
                )
            }
            Term::Apply(op, a, b) => {
                self.operations[usize::from(is_derivative)] += 1;
                let mut operands: Vec<_> =
                    [a, b][..op.arity()].iter().map(|&&operand| self.spell(operand, lowerer, statements)).collect();
                match op {
                    Op::Add | Op::Subtract if is_derivative => {
                        let (right, left) = (operands.remove(1), operands.remove(0));
                        fused_sum(left, right, *op == Op::Subtract, Width::Scalar)
                    }
                    _ => {
                        let mut expr = Expr::Apply(*op, Width::Scalar, operands);
                        expr.hide_literals();
                        expr
                    }
                }
            }
        };
        if !self.names.contains_key(&id) && self.uses[id as usize] == 1 && size(&expr) <= LONGEST_EXPRESSION {
            return expr;
        }
        self.name(id, expr, lowerer, statements)
    }

    /// The same, as an expression that costs nothing.
    pub fn spell_as_name(&mut self, id: TermId, lowerer: &mut Lowerer, statements: &mut Vec<Stmt>) -> Expr {
        let expr = self.spell(id, lowerer, statements);
        self.name(id, expr, lowerer, statements)
    }

    fn name(&mut self, id: TermId, expr: Expr, lowerer: &mut Lowerer, statements: &mut Vec<Stmt>) -> Expr {
        let is_primal = self.formula.is_primal[id as usize];
        let name = self.names.get(&id).copied().unwrap_or(if is_primal { "t" } else { "d" });
        let named = lowerer.locals.named(name, Width::Scalar, expr, statements);
        if let (Expr::Local(local), true) = (&named, is_primal) {
            lowerer.locals.primal.insert(*local);
        }
        self.spelt[id as usize].insert(named).clone()
    }
}

fn size(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(size).sum::<usize>()
}

/// `-value`. A sign on a factor costs nothing once the product is fused with a sum.
pub fn negated(value: Expr, width: Width) -> Expr {
    match value {
        Expr::Apply(Op::Negate, _, mut operand) => operand.remove(0),
        Expr::Apply(Op::Multiply, _, mut factors) => {
            let first = negated(factors.remove(0), width);
            factors.insert(0, first);
            Expr::Apply(Op::Multiply, width, factors)
        }
        other => Expr::Apply(Op::Negate, width, vec![other]),
    }
}

/// `left ± right` in derivative arithmetic, where a product may be fused with the sum.
pub fn fused_sum(left: Expr, right: Expr, subtracts: bool, width: Width) -> Expr {
    let is_product = |expr: &Expr| matches!(expr, Expr::Apply(Op::Multiply, ..));
    let (product, addend) = match subtracts {
        true if is_product(&right) => (negated(right, width), left),
        true if is_product(&left) => (left, negated(right, width)),
        false if is_product(&right) => (right, left),
        false if is_product(&left) => (left, right),
        _ => return Expr::Apply(if subtracts { Op::Subtract } else { Op::Add }, width, vec![left, right]),
    };
    Expr::Intrinsic(Intrinsic::MultiplyAdd, width, [product.operands(), &[addend]].concat())
}
