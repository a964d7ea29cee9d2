//! Spells out the terms of a formula that a fragment uses, naming those that are shared or that the source names.

use super::Reader;
use crate::chain::formula::{Formula, Term, TermId};
use crate::id::FormId;
use crate::ir::{Expr, Intrinsic, Width};
use crate::op::Op;
use rustc_hash::FxHashMap;

/// Longer expressions are broken up, for readers and for compilers that recurse.
pub const LONGEST_EXPRESSION: usize = 12;

/// What is known of the terms of one form.
#[derive(Default)]
pub struct Terms<'a> {
    form: FormId,
    /// Per input of the form.
    pub inputs: Vec<Option<Expr>>,
    uses: Vec<u32>,
    names: FxHashMap<TermId, &'a str>,
    spelt: Vec<Option<Expr>>,
}

impl<'a> Reader<'_, 'a> {
    /// `roots` has an entry for each time that a term will be asked for.
    pub fn count_uses(&mut self, form: FormId, roots: impl Iterator<Item = TermId>) {
        let (scalars, trace) = (&self.lowerer.plan.scalars, self.lowerer.trace);
        let partials = &scalars.partials[form];
        let terms = &partials.formula.terms.items;
        let mut uses = vec![0; terms.len()];
        roots.for_each(|root| uses[root as usize] += 1);
        for (id, term) in terms.iter().enumerate().rev() {
            if uses[id] > 0 {
                term.operands().into_iter().for_each(|operand| uses[operand as usize] += 1);
            }
        }
        let example = scalars.forms.blocks[scalars.forms.list[form].example];
        let names = partials.values.iter().enumerate().rev().filter_map(|(operation, &term)| {
            let cell = trace.nodes[scalars.forms.node(example, operation)].cell?;
            Some((term, trace.variable_names[trace.frames[trace.frame_of(cell)].variable as usize].as_str()))
        });
        self.terms = Terms { form, inputs: Vec::new(), uses, names: names.collect(), spelt: vec![None; terms.len()] };
    }

    fn formula(&self) -> &'a Formula {
        &self.lowerer.plan.scalars.partials[self.terms.form].formula
    }

    pub fn is_input_used(&self, input: usize) -> bool {
        self.formula().terms.find(&Term::Input(input)).is_some_and(|term| self.terms.uses[term as usize] > 0)
    }

    /// The expression for a term. What it needs first is added to the statements.
    pub fn spell(&mut self, id: TermId) -> Expr {
        if let Some(known) = &self.terms.spelt[id as usize] {
            return known.clone();
        }
        let (term, is_value) = (&self.formula().terms[id], self.formula().is_primal[id as usize]);
        let mut operands = Vec::from_iter(term.operands().into_iter().map(|operand| self.spell(operand)));
        let operations = if operands.is_empty() { 0 } else { self.instances() };
        *if is_value { &mut self.lowerer.counts.values } else { &mut self.lowerer.counts.partials } += operations;
        let mut expr = match *term {
            Term::Literal(ref constant) => return Expr::Literal(constant.clone()),
            Term::Input(input) => self.terms.inputs[input].take().expect("the planner supplies each value in use"),
            Term::Select(_) => Expr::Intrinsic(Intrinsic::Select, Width::Scalar, operands),
            Term::Apply(op @ (Op::Add | Op::Subtract), ..) if !is_value => {
                fused_sum(operands.remove(0), operands.remove(0), op == Op::Subtract, Width::Scalar)
            }
            Term::Apply(op, ..) => Expr::Apply(op, Width::Scalar, operands),
        };
        expr.hide_literals();
        let is_named = self.terms.names.contains_key(&id) || self.terms.uses[id as usize] != 1;
        if is_named || expr.size() > LONGEST_EXPRESSION { self.name(id, expr) } else { expr }
    }

    /// Puts the expression of a term in a variable, unless it costs nothing.
    pub fn name(&mut self, id: TermId, expr: Expr) -> Expr {
        let is_value = self.formula().is_primal[id as usize];
        let name = self.terms.names.get(&id).copied().unwrap_or(if is_value { "t" } else { "d" });
        let named = self.lowerer.locals.named(name, Width::Scalar, expr, &mut self.statements);
        if let (Expr::Local(local), true) = (&named, is_value) {
            self.lowerer.locals.primal.insert(*local);
        }
        self.terms.spelt[id as usize].insert(named).clone()
    }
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
