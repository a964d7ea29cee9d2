//! What statements need from their surroundings.

use super::{Argument, Array, Expr, Index, Local, Place, Space, Stmt, Width};
use crate::op::{Library, Math, Op};
use std::collections::BTreeSet;

/// The most that code gains from, which decides how many CPU paths get a copy of it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Instructions {
    #[default]
    Plain,
    /// Fused multiply-adds, and vectors of four.
    Narrow,
    Wide,
}

#[derive(Clone, Default)]
pub struct Usage {
    pub read: BTreeSet<Space>,
    pub written: BTreeSet<Space>,
    /// Counters that are declared outside.
    pub counters: BTreeSet<Local>,
    /// Statements and expressions, not counting those in parts.
    pub size: usize,
    pub instructions: Instructions,
    pub has_vectors: bool,
    pub has_products: bool,
    pub has_tapes: bool,
    pub has_prints: bool,
    /// Whether it calls functions that the bundled math library has, and whether on vectors.
    pub has_elementary: bool,
    pub has_elementary_in_lanes: bool,
    /// Whether it calls the functions for run-time ints, searches, cube roots or opaque literals.
    pub has_helpers: bool,
}

impl Usage {
    /// `parts` describes the parts that the statements may call.
    pub fn of(statements: &[Stmt], parts: &[Self]) -> Self {
        let mut usage = Self::default();
        usage.statements(statements, parts);
        usage
    }

    /// The usage of each part of a function, then that of its body.
    pub fn of_function(function: &super::Function) -> Vec<Self> {
        function.parts.iter().chain([&function.body]).fold(Vec::new(), |mut usages, body| {
            usages.push(Self::of(body, &usages));
            usages
        })
    }

    pub fn spaces(&self) -> impl Iterator<Item = Space> {
        self.read.union(&self.written).copied()
    }

    pub fn uses_cpu(&self) -> bool {
        self.instructions != Instructions::Plain
    }

    pub fn calls_externs(&self) -> bool {
        self.read.contains(&Space::Externs)
    }

    pub fn include(&mut self, other: &Self) {
        self.read.extend(&other.read);
        self.written.extend(&other.written);
        self.counters.extend(&other.counters);
        self.instructions = self.instructions.max(other.instructions);
        self.has_vectors |= other.has_vectors;
        self.has_products |= other.has_products;
        self.has_tapes |= other.has_tapes;
        self.has_prints |= other.has_prints;
        self.has_elementary |= other.has_elementary;
        self.has_elementary_in_lanes |= other.has_elementary_in_lanes;
        self.has_helpers |= other.has_helpers;
    }

    fn statements(&mut self, statements: &[Stmt], parts: &[Self]) {
        for statement in statements {
            self.size += 1;
            match statement {
                Stmt::Block { body, .. } => self.statements(body, parts),
                Stmt::Let { value, .. } | Stmt::Assign(_, value) => self.expr(value),
                Stmt::Store(place, value) => {
                    self.store(place);
                    self.expr(value);
                }
                Stmt::For { counter, from, to, body } => self.scope(&[from, to], [body], Some(*counter), parts),
                Stmt::With { counter, value, body } => self.scope(&[value], [body], Some(*counter), parts),
                Stmt::IfLess { left, right, body } => self.scope(&[left, right], [body], None, parts),
                Stmt::Switch { selector, arms } => self.scope(&[selector], arms, None, parts),
                Stmt::Sweep { counter, length, passes } => {
                    self.scope(&[length], passes.iter().map(|(_, body)| body), Some(*counter), parts);
                }
                Stmt::Lanes(lanes) => {
                    self.width(Width::Wide);
                    self.scope(&[&lanes.from, &lanes.to], [&lanes.body], Some(lanes.counter), parts);
                }
                Stmt::EachLane { body, .. } => self.statements(body, parts),
                Stmt::SinCos { width, angle, .. } => {
                    self.elementary(*width);
                    self.expr(angle);
                }
                Stmt::Product(product) => {
                    product
                        .offsets
                        .iter()
                        .flatten()
                        .chain([&product.height, &product.width])
                        .for_each(|index| self.index(index));
                    self.read.extend([Space::Rows, product.seeds]);
                    self.written.insert(product.to);
                    self.has_products = true;
                    self.width(Width::Wide);
                }
                Stmt::Tape { partials, to, .. } => {
                    self.has_tapes = true;
                    self.array(partials);
                    self.store(to);
                    self.width(Width::Wide);
                }
                Stmt::Print(_, value) => {
                    self.has_prints = true;
                    self.expr(value);
                }
                Stmt::If { condition, body, otherwise } => {
                    self.expr(condition);
                    self.scope(&[], [body, otherwise], None, parts);
                }
                Stmt::Search { to, edges, x } => {
                    self.has_helpers = true;
                    self.store(to);
                    self.array(edges);
                    self.expr(x);
                }
                Stmt::At { counter, index, body } => {
                    self.expr(index);
                    self.scope(&[], [body], Some(*counter), parts);
                }
                Stmt::Extern { arguments, to, .. } => {
                    self.read.insert(Space::Externs);
                    self.store(to);
                    arguments.iter().for_each(|argument| match argument {
                        Argument::Single(value) => self.expr(value),
                        Argument::Array(array) => self.array(array),
                    });
                }
                Stmt::Call { part } => self.include(&parts[*part]),
            }
        }
    }

    fn scope<'a>(
        &mut self,
        indices: &[&Index],
        bodies: impl IntoIterator<Item = &'a Vec<Stmt>>,
        declared: Option<Local>,
        parts: &[Self],
    ) {
        indices.iter().for_each(|index| self.index(index));
        bodies.into_iter().for_each(|body| self.statements(body, parts));
        if let Some(counter) = declared {
            self.counters.remove(&counter);
        }
    }

    fn store(&mut self, place: &Place) {
        self.written.insert(place.space);
        self.width(place.width);
        self.index(&place.index);
    }

    fn array(&mut self, array: &Array) {
        if let Array::Memory { space, start, .. } = array {
            self.read.insert(*space);
            self.index(start);
        }
    }

    fn width(&mut self, width: Width) {
        self.has_vectors |= width != Width::Scalar;
        self.instructions = self.instructions.max(match width {
            Width::Scalar => Instructions::Plain,
            Width::Quad => Instructions::Narrow,
            Width::Wide => Instructions::Wide,
        });
    }

    fn elementary(&mut self, width: Width) {
        self.has_elementary = true;
        self.has_elementary_in_lanes |= width != Width::Scalar;
    }

    fn index(&mut self, index: &Index) {
        index.for_each_atom(&mut |atom| self.counters.extend(atom.counter()));
    }

    fn expr(&mut self, expr: &Expr) {
        self.size += 1;
        match expr {
            Expr::Whole(index) | Expr::Lookup(_, index, _) => self.index(index),
            Expr::Load(place) => {
                self.read.insert(place.space);
                self.width(place.width);
                self.index(&place.index);
            }
            Expr::Apply(Op::Math(function), width, _) if Library::Bundled.bundles(*function) => self.elementary(*width),
            Expr::MultiplyAdd(..) => self.instructions = self.instructions.max(Instructions::Narrow),
            Expr::Opaque(_) | Expr::Apply(Op::Int(_) | Op::Math(Math::Cbrt), ..) => self.has_helpers = true,
            _ => {}
        }
        expr.operands().iter().for_each(|operand| self.expr(operand));
    }
}
