//! Walks over the IR.

use super::{Argument, Expr, Index, Stmt};
use crate::op::Op;

impl Expr {
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Apply(_, _, operands) => operands,
            Self::MultiplyAdd(_, operands) | Self::Select(_, operands) => operands.as_slice(),
            Self::Pack(lanes) => lanes.as_slice(),
            Self::WithLast(operands) => operands.as_slice(),
            Self::Splat(_, one)
            | Self::Opaque(one)
            | Self::Gather(one)
            | Self::InUse(one)
            | Self::Across(one)
            | Self::Last(one) => std::slice::from_ref(one),
            _ => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Apply(_, _, operands) => operands,
            Self::MultiplyAdd(_, operands) | Self::Select(_, operands) => operands.as_mut_slice(),
            Self::Pack(lanes) => lanes.as_mut_slice(),
            Self::WithLast(operands) => operands.as_mut_slice(),
            Self::Splat(_, one)
            | Self::Opaque(one)
            | Self::Gather(one)
            | Self::InUse(one)
            | Self::Across(one)
            | Self::Last(one) => std::slice::from_mut(one),
            _ => &mut [],
        }
    }

    /// The index of a load, a whole number or a lookup.
    pub fn index(&self) -> Option<&Index> {
        match self {
            Self::Load(place) => Some(&place.index),
            Self::Whole(index) | Self::Lookup(_, index, _) => Some(index),
            _ => None,
        }
    }

    /// Visits this expression and every one within it.
    pub fn for_each(&self, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        for operand in self.operands() {
            operand.for_each(visit);
        }
    }

    pub fn for_each_mut(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        visit(self);
        for operand in self.operands_mut() {
            operand.for_each_mut(visit);
        }
    }

    /// Makes the literal operands of a call to the math library [opaque](Self::Opaque).
    pub fn hide_literals(&mut self) {
        if let Self::Apply(Op::Math(_), _, operands) = self {
            for literal in operands.iter_mut().filter(|operand| matches!(operand, Self::Literal(_))) {
                *literal = Self::Opaque(Box::new(literal.clone()));
            }
        }
    }

    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }
}

/// Defines the shared and the mutable form of each accessor.
macro_rules! accessors {
    ($values:ident, $bodies:ident, $for_each:ident, $for_each_expr:ident, $iter:ident, $each:ident $(, $mutable:tt)?) => {
        /// The expressions that it evaluates itself.
        pub fn $values(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
            match self {
                Self::Let { value, .. } | Self::Assign(_, value) | Self::Store(_, value) | Self::Print(_, value) => vec![value],
                Self::If { condition: value, .. } | Self::Search { x: value, .. } | Self::At { index: value, .. } => vec![value],
                Self::SinCos { angle, .. } => vec![angle],
                Self::EachLane { arrays, .. } => arrays.$iter().map(|(_, vector)| vector).collect(),
                Self::Extern { arguments, .. } => arguments
                    .$iter()
                    .filter_map(|argument| if let Argument::Single(value) = argument { Some(value) } else { None })
                    .collect(),
                _ => Vec::new(),
            }
        }

        pub fn $bodies(&$($mutable)? self) -> Vec<&$($mutable)? Vec<Self>> {
            match self {
                Self::Block { body, .. } | Self::For { body, .. } | Self::With { body, .. } => vec![body],
                Self::IfLess { body, .. } | Self::At { body, .. } | Self::EachLane { body, .. } => vec![body],
                Self::If { body, otherwise, .. } => vec![body, otherwise],
                Self::Switch { arms, .. } => arms.$iter().collect(),
                Self::Sweep { passes, .. } => passes.$iter().map(|(_, body)| body).collect(),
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

    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || self.bodies().into_iter().flatten().any(|statement| statement.any(test))
    }
}
