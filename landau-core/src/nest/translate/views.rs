//! Variables and their slices, as views of memory or of what is known while compiling.

use super::checks::Need;
use super::{Scalar, Translator};
use crate::check::program::{self, Variable};
use crate::id::ArrayId;
use crate::interface::Constant;
use crate::ir::{Atom, Entries, Index, Table, TableId};
use crate::literal;
use crate::nest::facts::gcd;
use crate::nest::program::Nested;
use crate::nest::terms::Terms;
use crate::source::Span;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

pub const VARYING_LENGTH: &str = "a length varies between iterations";

#[derive(Clone)]
pub(super) enum Source {
    Array(ArrayId),
    /// Constant reals, in one of [`Terms::tables`].
    Table(usize),
    Ints(Rc<Ints>),
    /// Ints of a model, and how many they are.
    Held(TableId, Index),
}

#[derive(Default)]
pub(super) struct Ints {
    pub values: Vec<Scalar>,
    /// Per period and phase, so that each column of a table has bounds of its own: the entries above their least.
    columns: RefCell<FxHashMap<(i64, i64), (Entries, i64)>>,
}

/// A copy is made to be changed.
impl Clone for Ints {
    fn clone(&self) -> Self {
        Self { values: self.values.clone(), ..Self::default() }
    }
}

#[derive(Clone)]
pub(super) struct View {
    pub source: Source,
    pub offset: Index,
    /// Only the first may vary, unless the sizes come from a model.
    pub axes: Vec<Index>,
    pub strides: Vec<Index>,
}

impl Source {
    pub fn ints(values: Vec<Scalar>) -> Self {
        Self::Ints(Rc::new(Ints { values, ..Ints::default() }))
    }

    pub fn constant(constant: &Constant, terms: &mut Terms) -> Self {
        if !constant.variable.is_int {
            terms.tables.push(constant.values.as_slice().into());
            return Self::Table(terms.tables.len() - 1);
        }
        let int = |value: &literal::Constant| if let literal::Constant::Int(value) = *value { value } else { 0 };
        Self::ints(constant.values.iter().map(|value| Scalar::Int(int(value).into())).collect())
    }
}

impl Ints {
    pub fn set(&mut self, at: usize, value: Scalar) {
        self.values[at] = value;
        self.columns.get_mut().clear();
    }

    /// `None` unless they are constants, within the span of a table's entries.
    fn lookup(&self, index: &Index) -> Option<Index> {
        let period = index.terms.iter().fold(0, |period, (coefficient, _)| gcd(period, *coefficient));
        let (phase, mut columns) = (index.constant.rem_euclid(period), self.columns.borrow_mut());
        let (entries, least) = match columns.get(&(period, phase)) {
            Some(column) => column.clone(),
            None => {
                let constant = |value: &Scalar| if let Scalar::Int(index) = value { index.as_constant() } else { None };
                let values = self.values.iter().skip(phase as usize).step_by(period as usize);
                let values = values.map(constant).collect::<Option<Vec<_>>>()?;
                let least = *values.iter().min()?;
                let table =
                    values.iter().map(|value| value.checked_sub(least)?.try_into().ok()).collect::<Option<Table>>()?;
                columns.entry((period, phase)).or_insert((table.into(), least)).clone()
            }
        };
        let terms = index.terms.iter().map(|(coefficient, atom)| (coefficient / period, atom.clone())).collect();
        let position = Index { terms, constant: index.constant.div_euclid(period) };
        Some(Index::from(Atom::Lookup(entries, Box::new(position))) + least)
    }
}

impl View {
    /// All of a source, row by row.
    pub fn whole(source: Source, axes: &[Index]) -> Self {
        let stride = |axis: usize| Index::product(&axes[axis + 1..]);
        Self { source, offset: 0.into(), axes: axes.to_vec(), strides: (0..axes.len()).map(stride).collect() }
    }

    pub fn int(value: Index) -> Self {
        Self::whole(Source::ints(vec![Scalar::Int(value)]), &[])
    }

    /// For a real variable.
    pub fn array(&self) -> ArrayId {
        if let Source::Array(array) = self.source { array } else { unreachable!("a real variable is an array") }
    }

    /// The length and the stride of each axis, from the last, with those joined that follow on from each other.
    fn runs(&self) -> Vec<(Index, Index)> {
        let mut runs = Vec::<(Index, Index)>::new();
        for (length, stride) in self.axes.iter().zip(&self.strides).rev().filter(|(it, _)| it.as_constant() != Some(1))
        {
            match runs.last_mut() {
                Some((inner, step)) if inner.clone() * step == *stride => *inner = length.clone() * inner,
                _ => runs.push((length.clone(), stride.clone())),
            }
        }
        runs
    }

    /// The step between its elements, if they are evenly spaced.
    pub fn spacing(&self) -> Option<Index> {
        match &self.runs()[..] {
            [] => Some(1.into()),
            [(_, stride)] => Some(stride.clone()),
            _ => None,
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn length_of(&self, axes: &[Index]) -> Nested<Index> {
        axes.iter().skip(1).try_for_each(|axis| self.unvarying(axis))?;
        Ok(Index::product(axes))
    }

    /// A loop with a length that varies is better unrolled, unless only a model knows how long it is.
    pub(super) fn unvarying(&self, length: &Index) -> Nested<()> {
        if self.facts.has_sizes() { Ok(()) } else { self.constant(length, VARYING_LENGTH).map(drop) }
    }

    pub(super) fn axes_of(&mut self, variable: &Variable) -> Nested<Vec<Index>> {
        let axes = variable.axes.iter().map(|axis| self.known(axis)).collect::<Nested<Vec<_>>>()?;
        let span = if variable.axes.iter().all(|axis| axis.is_constant) { variable.span } else { self.span };
        for axis in &axes {
            self.note_axis(axis, span);
            self.require(Need::Axis(axis), span)?;
        }
        self.length_of(&axes).map(|_| axes)
    }

    /// Where an element is in the view's source, from its place in the view.
    pub(super) fn address(&self, view: &View, position: &Index) -> Index {
        let (mut address, mut rest, runs) = (view.offset.clone(), position.clone(), view.runs());
        for (at, (length, stride)) in runs.iter().enumerate() {
            let outer = if at + 1 == runs.len() { 0.into() } else { self.facts.ratio(&rest, length) };
            address = address + &((rest - &(outer.clone() * length)) * stride);
            rest = outer;
        }
        self.facts.simplified(&address)
    }

    pub(super) fn load(&mut self, view: &View, position: &Index) -> Nested<Scalar> {
        let address = self.address(view, position);
        let value = match (&view.source, address.as_constant()) {
            (Source::Array(array), _) => Some(Scalar::Real(self.nest.terms.load(*array, address.clone()))),
            (Source::Table(table), _) => Some(Scalar::Real(self.nest.terms.entry(*table, address.clone()))),
            (Source::Held(table, length), _) => Some(Scalar::Int(self.held_int(*table, length, address.clone()))),
            (Source::Ints(ints), Some(at)) => ints.values.get(at as usize).cloned(),
            (Source::Ints(ints), None) => ints.lookup(&address).map(Scalar::Int),
        };
        match value {
            Some(Scalar::Int(index)) => Ok(Scalar::Int(self.facts.simplified(&index))),
            Some(real) => Ok(real),
            None => self.needs_known(&[address], self.span, "a counter picks from ints that are not constants"),
        }
    }

    pub(super) fn place(&mut self, place: &program::Place) -> Nested<View> {
        self.part(self.contents(place.binding)?, &place.indices, place.span)
    }

    pub(super) fn part(&mut self, whole: View, indices: &[program::Index], span: Span) -> Nested<View> {
        if indices.len() > whole.axes.len() {
            return self.fault();
        }
        let mut part = View { axes: Vec::new(), strides: Vec::new(), ..whole };
        for (axis, (length, stride)) in whole.axes.into_iter().zip(whole.strides).enumerate() {
            let (from, to) = match indices.get(axis) {
                None => (0.into(), Some(length)),
                Some(program::Index::Element(index)) => {
                    let at = self.known(index)?;
                    self.require(Need::Element(&at, &length), index.span)?;
                    (self.as_checked(at, &length), None)
                }
                Some(program::Index::Slice(from, to)) => {
                    let from = from.as_ref().map_or(Ok(0.into()), |from| self.known(from))?;
                    let to = to.as_ref().map_or_else(|| Ok(length.clone()), |to| self.known(to))?;
                    self.require(Need::Slice([&from, &to], &length), span)?;
                    let count = to - &from;
                    let from = self.as_checked(from, &(length - &count + 1));
                    (from.clone(), Some(from + &count))
                }
            };
            part.offset.add_scaled(1, &(from.clone() * &stride));
            part.strides.extend(to.is_some().then_some(stride));
            part.axes.extend(to.map(|to| to - &from));
        }
        self.length_of(&part.axes).map(|_| part)
    }

    /// As [`Shape::combined`](crate::shape::Shape::combined).
    pub(super) fn combined(&mut self, a: &[Index], b: &[Index]) -> Nested<Vec<Index>> {
        let (narrow, wide) = if a.len() < b.len() { (a, b) } else { (b, a) };
        match narrow {
            [] => {}
            [length] => self.require_equal(length, &self.length_of(wide)?)?,
            _ if a.len() == b.len() => a.iter().zip(b).try_for_each(|(a, b)| self.require_equal(a, b))?,
            _ => return self.fault(),
        }
        Ok(wide.to_vec())
    }

    pub(super) fn require_equal(&mut self, a: &Index, b: &Index) -> Nested<()> {
        self.require(Need::Equal(a, b), self.span)
    }
}
