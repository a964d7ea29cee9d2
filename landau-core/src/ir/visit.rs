//! Walks over the IR.

use super::{Argument, Expr, Index, Intrinsic, Local, Place, Stmt, Width};
use crate::op::Op;

/// Defines the shared and the mutable form of each accessor.
macro_rules! operands {
    ($operands:ident, $for_each:ident $(, $mutable:tt)?) => {
        pub fn $operands(&$($mutable)? self) -> &$($mutable)? [Self] {
            match self {
                Self::Apply(_, _, operands) | Self::Intrinsic(_, _, operands) => operands,
                _ => &$($mutable)? [],
            }
        }

        /// Visits this expression and every one within it.
        pub fn $for_each(&$($mutable)? self, visit: &mut dyn FnMut(&$($mutable)? Self)) {
            visit(self);
            for operand in self.$operands() {
                operand.$for_each(visit);
            }
        }
    };
}

impl Expr {
    operands!(operands, for_each);
    operands!(operands_mut, for_each_mut, mut);

    pub fn size(&self) -> usize {
        1 + self.operands().iter().map(Self::size).sum::<usize>()
    }

    /// The index of a load, a whole number or a lookup.
    pub fn index(&self) -> Option<&Index> {
        match self {
            Self::Load(place) => Some(&place.index),
            Self::Whole(index) | Self::Lookup(_, index, _) => Some(index),
            _ => None,
        }
    }

    /// Makes the literal operands of a call to the math library [opaque](Intrinsic::Opaque).
    pub fn hide_literals(&mut self) {
        if let Self::Apply(Op::Math(_), _, operands) = self {
            for literal in operands.iter_mut().filter(|operand| matches!(operand, Self::Literal(_))) {
                *literal = Self::Intrinsic(Intrinsic::Opaque, Width::Scalar, vec![literal.clone()]);
            }
        }
    }

    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }
}

/// The same for statements.
macro_rules! accessors {
    ($values:ident, $bodies:ident, $for_each:ident, $for_each_expr:ident, $iter:ident, $each:ident $(, $mutable:tt)?) => {
        /// The expressions that it evaluates itself.
        pub fn $values(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
            match self {
                Self::Let { value, .. } | Self::Assign(_, value) | Self::Store(_, value) | Self::Print(_, value) => vec![value],
                Self::If { condition: value, .. } | Self::With { index: value, .. } => vec![value],
                Self::SinCos { angle, .. } => vec![angle],
                Self::EachLane { arrays, .. } => arrays.$iter().map(|(_, vector)| vector).collect(),
                Self::Routine { arguments, .. } => arguments
                    .$iter()
                    .filter_map(|argument| if let Argument::Single(value) = argument { Some(value) } else { None })
                    .collect(),
                _ => Vec::new(),
            }
        }

        pub fn $bodies(&$($mutable)? self) -> Vec<&$($mutable)? Vec<Self>> {
            match self {
                Self::Block { body, .. } | Self::For { body, .. }   => vec![body],
                Self::IfLess { body, .. } | Self::With { body, .. } | Self::EachLane { body, .. } => vec![body],
                Self::If { body, otherwise, .. } => vec![body, otherwise],
                Self::Switch { arms, .. } => arms.$iter().collect(),
                Self::RowLoop { phases, .. } => phases.$iter().map(|(_, body)| body).collect(),
                Self::Lanes(lanes) => vec![&$($mutable)? lanes.body],
                _ => Vec::new(),
            }
        }

        /// Visits this statement and every one within it.
        pub fn $for_each(&$($mutable)? self, visit: &mut dyn FnMut(&$($mutable)? Self)) {
            visit(self);
            for statement in self.$bodies().into_iter().flatten() {
                statement.$for_each(visit);
            }
        }

        /// Visits every expression within it.
        pub fn $for_each_expr(&$($mutable)? self, visit: &mut dyn FnMut(&$($mutable)? Expr)) {
            self.$for_each(&mut |statement| statement.$values().into_iter().for_each(|value| value.$each(visit)));
        }
    };
}

impl Stmt {
    accessors!(values, bodies, for_each, for_each_expr, iter, for_each);
    accessors!(values_mut, bodies_mut, for_each_mut, for_each_expr_mut, iter_mut, for_each_mut, mut);

    /// The counter that it declares for its bodies.
    pub fn counter(&self) -> Option<Local> {
        match *self {
            Self::For { counter, .. } | Self::With { counter, .. } => Some(counter),
            Self::RowLoop { counter, .. } => Some(counter),
            Self::Lanes(ref lanes) => Some(lanes.counter),
            _ => None,
        }
    }

    /// The indices that steer it, as opposed to those of its accesses.
    pub fn controls(&self) -> Vec<&Index> {
        match self {
            Self::For { from, to, .. } | Self::IfLess { left: from, right: to, .. } => vec![from, to],
            Self::Switch { selector: index, .. } => vec![index],
            Self::RowLoop { length, .. } => vec![length],
            Self::Lanes(lanes) => vec![&lanes.from, &lanes.to],
            Self::Product(product) => product.numbers.iter().collect(),
            Self::Routine { arguments, .. } => arguments
                .iter()
                .filter_map(Argument::region)
                .flat_map(|region| [&region.start, &region.length])
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The places that its own expressions load.
    pub fn loads(&self) -> Vec<&Place> {
        fn collect<'e>(expr: &'e Expr, places: &mut Vec<&'e Place>) {
            places.extend(if let Expr::Load(place) = expr { Some(place) } else { None });
            expr.operands().iter().for_each(|operand| collect(operand, places));
        }
        let mut places = Vec::new();
        self.values().into_iter().for_each(|value| collect(value, &mut places));
        places
    }

    /// Visits the place of every plain load and store within it.
    pub fn for_each_place_mut(&mut self, visit: &mut dyn FnMut(&mut Place)) {
        self.for_each_mut(&mut |inner| {
            if let Self::Store(place, _) = inner {
                visit(place)
            }
        });
        self.for_each_expr_mut(&mut |expr| {
            if let Expr::Load(place) = expr {
                visit(place)
            }
        });
    }

    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.bodies().into_iter().flatten().any(|statement| statement.any(test))
    }
}
