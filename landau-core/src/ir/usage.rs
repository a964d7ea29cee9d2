//! What statements need from their surroundings.

use super::{Argument, Atom, Expr, Held, Index, Intrinsic, Local, Routine, Space, Stmt, Width};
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
    pub loaded: BTreeSet<Space>,
    pub stored: BTreeSet<Space>,
    /// Counters that are declared outside.
    pub counters: BTreeSet<Local>,
    pub held: BTreeSet<Held>,
    /// Statements and expressions, not counting those in parts.
    pub size: usize,
    pub instructions: Instructions,
    pub has_vectors: bool,
    pub has_products: bool,
    pub has_tapes: bool,
    pub has_prints: bool,
    /// The functions that it calls of those that the bundled math library has, each with whether it does so on vectors.
    /// `sin` stands for the cosine too.
    pub elementary: BTreeSet<(&'static str, bool)>,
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
            let (usage, most) =
                (Self::of(body, &usages), if function.is_narrow { Instructions::Narrow } else { Instructions::Wide });
            usages.push(Self { instructions: usage.instructions.min(most), ..usage });
            usages
        })
    }

    pub fn spaces(&self) -> impl Iterator<Item = Space> {
        self.loaded.union(&self.stored).copied()
    }

    pub fn uses_cpu(&self) -> bool {
        self.instructions != Instructions::Plain
    }

    pub fn calls_externs(&self) -> bool {
        self.loaded.contains(&Space::Externs)
    }

    pub fn include(&mut self, other: &Self) {
        self.loaded.extend(&other.loaded);
        self.stored.extend(&other.stored);
        self.counters.extend(&other.counters);
        self.held.extend(other.held.iter().cloned());
        self.instructions = self.instructions.max(other.instructions);
        self.has_vectors |= other.has_vectors;
        self.has_products |= other.has_products;
        self.has_tapes |= other.has_tapes;
        self.has_prints |= other.has_prints;
        self.elementary.extend(&other.elementary);
        self.has_helpers |= other.has_helpers;
    }

    fn statements(&mut self, statements: &[Stmt], parts: &[Self]) {
        for statement in statements {
            self.size += 1;
            match statement {
                Stmt::Store(place, _) => {
                    self.access(place.space, &place.index, true);
                    self.width(place.width);
                }
                Stmt::SinCos { width, .. } => self.elementary(Math::Sin, *width),
                Stmt::Product(product) => {
                    self.loaded.extend([Space::Rows, product.seeds]);
                    self.stored.insert(product.to);
                    self.has_products = true;
                }
                Stmt::Print(..) => self.has_prints = true,
                Stmt::Routine { routine, arguments, to } => {
                    arguments
                        .iter()
                        .filter_map(Argument::region)
                        .for_each(|from| self.access(from.space, &from.start, false));
                    self.access(to.space, &to.start, true);
                    match routine {
                        Routine::Extern(_) => _ = self.loaded.insert(Space::Externs),
                        Routine::Search => self.has_helpers = true,
                        Routine::Tape(_) => self.has_tapes = true,
                    }
                }
                Stmt::Call { part } => self.include(&parts[*part]),
                _ => {}
            }
            if let Stmt::Lanes(_) | Stmt::Product(_) | Stmt::Routine { routine: Routine::Tape(_), .. } = statement {
                self.width(Width::Wide);
            }
            statement.values().into_iter().for_each(|value| self.expr(value));
            statement.controls().into_iter().for_each(|index| self.index(index));
            statement.bodies().into_iter().for_each(|body| self.statements(body, parts));
            if let Some(counter) = statement.counter() {
                self.counters.remove(&counter);
            }
        }
    }

    fn access(&mut self, space: Space, index: &Index, is_store: bool) {
        (if is_store { &mut self.stored } else { &mut self.loaded }).insert(space);
        self.index(index);
    }

    fn width(&mut self, width: Width) {
        self.has_vectors |= width != Width::Scalar;
        self.instructions = self.instructions.max(match width {
            Width::Scalar => Instructions::Plain,
            Width::Quad => Instructions::Narrow,
            Width::Wide => Instructions::Wide,
        });
    }

    fn elementary(&mut self, function: Math, width: Width) {
        self.elementary.insert((if function == Math::Cos { "sin" } else { function.name() }, width != Width::Scalar));
    }

    fn index(&mut self, index: &Index) {
        index.for_each_atom(&mut |atom| match atom {
            Atom::Size(size) => _ = self.held.insert(Held::Size(*size)),
            Atom::Entry(table, _) => _ = self.held.insert(Held::Table(table.clone())),
            _ => self.counters.extend(atom.counter()),
        });
    }

    fn expr(&mut self, expr: &Expr) {
        self.size += 1;
        match expr {
            Expr::Whole(index) | Expr::Lookup(_, index, _) => self.index(index),
            Expr::Load(place) => {
                self.access(place.space, &place.index, false);
                self.width(place.width);
            }
            Expr::Apply(Op::Math(function), width, _) if Library::Bundled.bundles(*function) => {
                self.elementary(*function, *width)
            }
            Expr::Intrinsic(Intrinsic::MultiplyAdd, ..) => {
                self.instructions = self.instructions.max(Instructions::Narrow)
            }
            Expr::Intrinsic(Intrinsic::Opaque, ..) | Expr::Apply(Op::Int(_) | Op::Math(Math::Cbrt), ..) => {
                self.has_helpers = true
            }
            _ => {}
        }
        expr.operands().iter().for_each(|operand| self.expr(operand));
    }
}
