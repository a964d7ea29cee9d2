//! The constants that a model holds. An int is a formula in sizes and tables, and a real is an argument.

use super::views::{Source, View};
use super::{Scalar, Translator};
use crate::check::program::{Kind, Uses};
use crate::interface::Variable;
use crate::ir::{Atom, Clamped, Index, Size, Space, TableId};
use crate::nest::facts::{is_affine, within};
use crate::nest::program::{Bounds, Nested};
use crate::nest::terms::{Home, Terms};
use crate::op::{Algebra, Comparison};
use crate::source::Span;
use crate::trace::Holding;
use std::sync::Arc;

/// A longer array of derived ints is a table, and not a list of formulas.
const MOST_FORMULAS: i64 = 16;

/// Whether proofs gain from a derived int's formula. Any other is better as a size of its own.
fn is_plain(value: &Scalar) -> bool {
    let is_linear = |index: &Index| index.terms.iter().all(|(_, atom)| matches!(atom, Atom::Size(_)));
    let is_plain =
        |atom: &Atom| matches!(atom, Atom::Quotient(inner, _) if is_linear(inner)) || is_affine(&atom.clone().into());
    matches!(value, Scalar::Int(index) if index.terms.iter().all(|(_, atom)| is_plain(atom)))
}

impl Translator<'_, '_> {
    pub(super) fn held_ints(&mut self, id: usize, axes: &[Index]) -> Nested<View> {
        let (global, length) = (&self.context.program.globals[id], self.length_of(axes)?);
        if self.context.holding(id) == Holding::Derived && length.as_constant().is_some_and(|it| it <= MOST_FORMULAS) {
            let (count, span) = (self.out.body.len(), self.span);
            let view = self.declared(&global.variable, global.value.as_ref());
            self.out.body.truncate(count);
            self.span = span;
            if let Ok(view) = view
                && matches!(&view.source, Source::Ints(ints) if ints.values.iter().all(is_plain))
            {
                return Ok(view);
            }
        }
        Ok(View::whole(Source::Held(TableId::Constant(id as u32), length), axes))
    }

    /// Adds those that a declaration needs to its arguments.
    pub(super) fn held_reals(&mut self, uses: &Uses, arguments: &mut Vec<Variable>) -> Nested<()> {
        for id in self.context.held_reals(uses) {
            let space = Space::Argument(arguments.len() as u32);
            let (view, variable) = self.exposed(&self.context.program.globals[id].variable, space)?;
            self.nest.from_model.constants.push(TableId::Constant(id as u32));
            self.globals[id] = Some(view);
            arguments.push(variable);
        }
        Ok(())
    }

    /// Whether it is an argument, or else an int that the function needs only through such an argument.
    pub(super) fn is_held_apart(&self, id: usize) -> bool {
        let is_real = self.context.program.globals[id].variable.kind == Kind::Real;
        self.context.holding(id) != Holding::Known && (is_real || !self.facts.has_sizes())
    }

    pub(super) fn held_int(&self, table: TableId, length: &Index, position: Index) -> Index {
        let element = position.as_constant().and_then(|at| u32::try_from(at).ok());
        let size = Size::of(table, element);
        let part = |size: Size| match element {
            Some(_) => Index::from(size),
            None => {
                let (is_negative, largest, length) = (size.is_negative, size.into(), length.clone());
                let clamped = Clamped { table, is_negative, shift: 0, largest, length };
                Atom::Entry(Arc::new(clamped), Box::new(position.clone())).into()
            }
        };
        let is_unsigned = element.is_some() && (self.is_survey || self.nest.from_model.sizes.least.contains_key(&size));
        if is_unsigned { part(size) } else { part(size) - &part(size.negated()) }
    }

    /// An index that has been required to be below `length`, in a form that says so. One that is just looked up comes from
    /// a clamped copy of its table.
    pub(super) fn as_checked(&self, index: Index, length: &Index) -> Index {
        match &index.terms[..] {
            _ if !self.facts.has_sizes() || self.is_probing => index,
            [(1, Atom::Entry(above, at)), (-1, Atom::Entry(below, same))]
                if above.is_opposite(below) && at == same && length.is_fixed() =>
            {
                let clamped = Clamped { shift: index.constant, largest: length.clone() - 1, ..Clamped::clone(above) };
                Atom::Entry(Arc::new(clamped), at.clone()).into()
            }
            _ if within(&index, length).iter().all(|bound| self.facts.proves(bound)) => index,
            _ => self.facts.bounded(index, length),
        }
    }

    /// If the points of a table are constants of the model, it must see that they ascend.
    pub(super) fn require_ascending(&mut self, points: &View, span: Span) -> Nested<()> {
        let is_held = matches!(points.source, Source::Held(..)) || matches!(self.home(points), Some(Home::Held(_)));
        if !is_held || !self.facts.has_sizes() || self.is_probing {
            return Ok(());
        }
        let bounds =
            Bounds { counter: self.nest.locals.add("point"), from: 1.into(), to: self.length_of(&points.axes)? };
        let checked = self.iteration(&bounds, span, &mut |it, at| {
            let [before, own] = [at.clone() - 1, at].map(|at| it.load(points, &at).and_then(|point| it.real(point)));
            let (before, own) = (before?, own?);
            let ascends = it.nest.terms.apply(Comparison::LessOrEqual.into(), before, own);
            let fails = it.nest.terms.choose(ascends, Terms::ZERO, Terms::ONE);
            it.check(Vec::new(), fails, ("this table does not ascend: it has {1} after {2}", vec![own, before]), span);
            Ok(())
        });
        checked.map(drop)
    }
}
