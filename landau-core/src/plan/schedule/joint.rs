//! Finds terms of a total whose value can share a vector with its three derivatives.
//!
//! If a term is linear in some inputs, the operations that make its value from theirs also make its derivatives from
//! theirs. So with each value in the spare lane of its row, one vector computes both, and no partials are needed.

use super::Scheduler;
use super::script::{Factor, Word};
use crate::id::{Address, FormId};
use crate::ir::Space;
use crate::op::Op;
use crate::plan::scalars::forms::{Form, Operand};
use crate::plan::storage::Location;

/// By operation: whether it depends on any of the inputs.
pub fn dependence(form: &Form, inputs: &[u16]) -> Vec<bool> {
    let mut depends = Vec::with_capacity(form.operations.len());
    for operation in &form.outline.operations {
        depends.push(operation.operands.iter().any(|&operand| varies(operand, inputs, &depends)));
    }
    depends
}

pub fn varies(operand: Operand, inputs: &[u16], depends: &[bool]) -> bool {
    match operand {
        Operand::None => false,
        Operand::Inner(inner) => depends[inner as usize],
        Operand::Outer(input) => inputs.contains(&input),
    }
}

/// The operation that makes what `total` gains from the inputs, and whether that is subtracted.
fn linear_term(form: &Form, total: usize, inputs: &[u16], least_products: usize) -> Option<(usize, bool)> {
    let (depends, operations) = (dependence(form, inputs), &form.outline.operations);
    let sides = |operation: usize| operations[operation].operands.map(|operand| varies(operand, inputs, &depends));
    let (mut term, mut is_negative) = (total, false);
    while let (op @ (Op::Add | Op::Subtract), [left, right]) = (operations[term].op, sides(term))
        && left != right
    {
        let Operand::Inner(inner) = operations[term].operands[usize::from(right)] else { return None };
        (term, is_negative) = (inner as usize, is_negative ^ (right && op == Op::Subtract));
    }
    let (mut is_used, mut products) = (vec![false; term + 1], 0);
    is_used[term] = true;
    for operation in (0..=term).rev() {
        if !is_used[operation] || !depends[operation] {
            continue;
        }
        match (operations[operation].op, sides(operation)) {
            (Op::Add | Op::Subtract, [true, true]) | (Op::Negate, _) => {}
            (Op::Multiply, [true, false] | [false, true]) => products += 1,
            _ => return None,
        }
        for operand in operations[operation].operands {
            if let Operand::Inner(inner) = operand {
                is_used[inner as usize] = true;
            }
        }
    }
    (depends[term] && products > least_products).then_some((term, is_negative))
}

impl Scheduler<'_> {
    /// Adds to the padded quad at `address` the terms, given as edges of the output and their sources. Writes nothing
    /// unless they suit one vector.
    pub fn add_jointly(
        &mut self,
        (form, output): (FormId, usize),
        address: Address,
        terms: &[(u32, Location)],
    ) -> Option<()> {
        let (output, form) = (&self.scalars.recipes[form].outputs[output], &self.scalars.forms.list[form]);
        let is_plain = |&(source, _): &(Operand, _)| matches!(source, Operand::Outer(_));
        if terms.len() < 2 || !form.is_stored(output.operation) || !output.edges.iter().all(is_plain) {
            return None;
        }
        let input = |&(edge, source): &(u32, Location)| match (output.edges[edge as usize].0, source) {
            (Operand::Outer(input), Location::Memory(Space::Rows, _)) => {
                form.outline.inputs[input as usize].same_value_as.is_none().then_some(input)
            }
            _ => None,
        };
        let inputs: Vec<_> = terms.iter().map(input).collect::<Option<_>>()?;
        let is_repeated = (1..inputs.len()).any(|at| inputs[..at].contains(&inputs[at]));
        let is_constant = inputs.iter().any(|&input| form.inputs[input as usize].constant.is_some());
        let (term, is_negative) =
            linear_term(form, output.operation, &inputs, self.tuning.joint_products_per_input * inputs.len())
                .filter(|_| !is_repeated && !is_constant)?;
        self.writer.write(Word::Joint { operation: term as u32, is_negative }, address, &[]);
        for (input, &(_, source)) in inputs.into_iter().zip(terms) {
            let supply = self.supply(source);
            self.writer.word(Word::Term(Factor::Input(input), supply));
        }
        Some(())
    }
}
