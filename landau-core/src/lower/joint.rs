//! Spells out a term whose value and three derivatives share a vector.

use super::Lowered;
use super::shapes::Reader;
use crate::id::FormId;
use crate::ir::{Expr, Intrinsic, Space, Width};
use crate::plan::scalars::forms::Operand;
use crate::plan::schedule::joint::{dependence, varies};
use crate::plan::schedule::script::{Factor, Placed, Word};

struct Linear {
    form: FormId,
    inputs: Vec<u16>,
    /// By those inputs.
    vectors: Vec<Expr>,
    depends: Vec<bool>,
    /// By operation.
    known: Vec<Option<Expr>>,
}

impl Reader<'_, '_> {
    /// Computes the vector of each [`Word::Joint`] among a form's updates. They come before all else, since values need them.
    pub(super) fn joint_vectors(&mut self, form: FormId, updates: &[Placed]) -> Lowered<Vec<Expr>> {
        let groups = updates.chunk_by(|_, next| matches!(next.word, Word::Term(..)));
        let vector = |group: &[Placed]| match group[0].word {
            Word::Joint { operation, .. } => Some(self.joint_vector(form, operation as u16, &group[1..])),
            _ => None,
        };
        groups.filter_map(vector).collect()
    }

    fn joint_vector(&mut self, form: FormId, operation: u16, terms: &[Placed]) -> Lowered<Expr> {
        let scalars = &self.lowerer.plan.scalars;
        let (mut inputs, mut vectors) = (Vec::new(), Vec::new());
        for &term in terms {
            let Word::Term(Factor::Input(input), _) = term.word else { unreachable!("only inputs follow `Joint`") };
            let row = Expr::Load(self.place(term, Space::Rows, Width::Quad)?);
            let value = self.operand_value(form, Operand::Outer(input)).splat(Width::Quad);
            let joined = Expr::Intrinsic(Intrinsic::WithLast, Width::Quad, vec![row, value]);
            inputs.push(input);
            vectors.push(self.lowerer.locals.named("v", Width::Quad, joined, &mut self.statements));
        }
        let depends = dependence(&scalars.forms.list[form], &inputs);
        let mut linear = Linear { form, inputs, vectors, known: vec![None; depends.len()], depends };
        let vector = self.vector_of(Operand::Inner(operation), &mut linear);
        let speller = self.speller.as_mut().expect("only a form has terms");
        let value = scalars.recipes[form].values[operation as usize];
        speller.provide(
            value,
            Expr::Intrinsic(Intrinsic::Last, Width::Quad, vec![vector.clone()]),
            self.lowerer,
            &mut self.statements,
        );
        Ok(vector)
    }

    fn vector_of(&mut self, operand: Operand, linear: &mut Linear) -> Expr {
        let inner = match operand {
            _ if !varies(operand, &linear.inputs, &linear.depends) => {
                return self.operand_value(linear.form, operand).splat(Width::Quad);
            }
            Operand::Inner(inner) => inner as usize,
            _ => {
                let at = linear.inputs.iter().position(|&input| operand == Operand::Outer(input));
                return linear.vectors[at.expect("it varies")].clone();
            }
        };
        if linear.known[inner].is_none() {
            let operation = self.lowerer.plan.scalars.forms.list[linear.form].outline.operations[inner];
            let operands = operation.operands[..operation.op.arity()].iter().map(|&side| self.vector_of(side, linear));
            let vector = Expr::Apply(operation.op, Width::Quad, operands.collect());
            self.lowerer.counts.values += self.instances();
            linear.known[inner] = Some(self.lowerer.locals.named("v", Width::Quad, vector, &mut self.statements));
        }
        linear.known[inner].clone().expect("set above")
    }

    fn operand_value(&mut self, form: FormId, operand: Operand) -> Expr {
        self.spell_as_name(self.lowerer.plan.scalars.recipes[form].value_of(operand))
    }
}
