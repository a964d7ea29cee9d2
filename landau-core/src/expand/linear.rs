//! The derivatives of a stretch of straight-line code, as sums of scaled rows, in either direction.

use crate::op::Op;
use crate::trace::record::{Action, Node};
use crate::trace::value::Value;
use rustc_hash::FxHashMap;

/// A number that scales a row, in terms of the trace's values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slope {
    Value(Value),
    /// The derivative of this node by its first or second operand.
    Rule(u32, usize),
    /// Of two [`Slopes`].
    Product(u32, u32),
    /// 1 where this is not 0. Elsewhere nothing passes, not even a NaN.
    Guard(Value),
}

/// Each comes after those that it is made of.
pub struct Slopes {
    pub list: Vec<Slope>,
    ids: FxHashMap<Slope, u32>,
}

const ONE: u32 = 0;

impl Default for Slopes {
    fn default() -> Self {
        let mut slopes = Self { list: Vec::new(), ids: FxHashMap::default() };
        slopes.id(Slope::Value(Value::ONE));
        slopes
    }
}

/// A signed slope.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Factor {
    pub slope: u32,
    pub is_negative: bool,
}

impl Factor {
    pub const ONE: Self = Self { slope: ONE, is_negative: false };
}

impl Slopes {
    fn id(&mut self, slope: Slope) -> u32 {
        *self.ids.entry(slope).or_insert_with(|| {
            self.list.push(slope);
            self.list.len() as u32 - 1
        })
    }

    pub fn is_guard(&self, factor: Factor) -> bool {
        matches!(self.list[factor.slope as usize], Slope::Guard(_))
    }

    /// The factor on the edge to the node at `index` from one of its operands.
    pub fn of_edge(&mut self, index: u32, node: Node, side: usize) -> Factor {
        let Action::Compute(op) = node.action else { unreachable!("a stretch has only arithmetic") };
        let (slope, is_negative) = match (op, if side == 0 { node.b } else { node.a }) {
            (Op::Add | Op::Copy, _) => return Factor::ONE,
            (Op::Subtract | Op::Negate, _) => return Factor { slope: ONE, is_negative: side == 1 || op == Op::Negate },
            (Op::Multiply, other) if other == Value::small(-1) => return Factor { slope: ONE, is_negative: true },
            (Op::Multiply | Op::Increment, other) => (Slope::Value(other), false),
            (Op::When, condition) => (Slope::Guard(condition), false),
            _ => (Slope::Rule(index, side), false),
        };
        Factor { slope: self.id(slope), is_negative }
    }

    fn product(&mut self, a: Factor, b: Factor) -> Factor {
        let (first, second) = (a.slope.min(b.slope), a.slope.max(b.slope));
        let slope = if first == ONE { second } else { self.id(Slope::Product(first, second)) };
        Factor { slope, is_negative: a.is_negative != b.is_negative }
    }
}

/// The row of each vertex is the sum of some earlier ones, each times a factor.
#[derive(Clone)]
pub struct Graph {
    /// The first so many vertices are unit vectors, and have no terms.
    pub sources: usize,
    pub terms: Vec<Vec<(usize, Factor)>>,
    /// The last so many are the results, which nothing uses.
    pub sinks: usize,
}

impl Graph {
    /// The same sums, taken from the results back to the sources.
    pub fn reversed(&self) -> Self {
        let (count, mut terms) = (self.terms.len(), vec![Vec::new(); self.terms.len()]);
        for (vertex, own) in self.terms.iter().enumerate() {
            for &(source, factor) in own {
                terms[count - 1 - source].push((count - 1 - vertex, factor));
            }
        }
        Self { sources: self.sinks, terms, sinks: self.sources }
    }

    /// Merges each vertex into its users where that costs at most one product of scalars.
    pub fn condense(&mut self, slopes: &mut Slopes) {
        let mut uses = vec![0_u32; self.terms.len()];
        self.terms.iter().flatten().for_each(|&(source, _)| uses[source] += 1);
        for vertex in self.sources..self.terms.len() {
            for (source, outer) in std::mem::take(&mut self.terms[vertex]) {
                let merges = match self.terms[source][..] {
                    [] => false,
                    [(_, inner)] if inner.slope == ONE => true,
                    [(_, inner)] if !slopes.is_guard(inner) && !slopes.is_guard(outer) => uses[source] == 1,
                    _ => uses[source] == 1 && outer.slope == ONE,
                };
                if !merges {
                    self.terms[vertex].push((source, outer));
                    continue;
                }
                uses[source] -= 1;
                let inner = if uses[source] == 0 {
                    std::mem::take(&mut self.terms[source])
                } else {
                    self.terms[source].clone()
                };
                self.terms[vertex]
                    .extend(inner.into_iter().map(|(source, inner)| (source, slopes.product(outer, inner))));
            }
        }
    }

    /// By vertex, a bit for each source that it depends on. `bit` gives a source's.
    pub fn reach(&self, bit: impl Fn(usize) -> u64) -> Vec<u64> {
        let mut reach: Vec<_> = (0..self.sources).map(bit).collect();
        for terms in &self.terms[self.sources..] {
            reach.push(terms.iter().fold(0, |bits, &(source, _)| bits | reach[source]));
        }
        reach
    }
}
