//! Vertex elimination on the graph of a whole function.
//!
//! Unlike in a block, a vertex may have thousands of edges, so nothing here searches a list. An edge collects its terms
//! and adds them up only when it is used. So equal sums become one term, and a catalyst's `+r - r` becomes nothing.

use crate::chain::formula::{Formula, Partial};
use crate::op::{Algebra, Factor};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// What a new product of two partials takes of the allowance. To join two edges takes 1.
pub const PRODUCT: u64 = 8;

#[derive(Clone, Default)]
struct Vertex {
    /// Each neighbour, with its edge. Those that have been eliminated since are still listed.
    sources: Vec<(usize, usize)>,
    users: Vec<(usize, usize)>,
    source_count: usize,
    user_count: usize,
    is_eliminated: bool,
}

#[derive(Default)]
pub struct Graph {
    vertices: Vec<Vertex>,
    /// The terms of each edge.
    edges: Vec<Vec<Partial>>,
    edge_ids: FxHashMap<(usize, usize), usize>,
    /// How much more work may be done.
    pub allowance: u64,
}

impl Graph {
    pub fn new(vertices: usize, allowance: u64) -> Self {
        Self { vertices: vec![Vertex::default(); vertices], allowance, ..Self::default() }
    }

    pub fn add_vertex(&mut self) -> usize {
        self.vertices.push(Vertex::default());
        self.vertices.len() - 1
    }

    /// An edge without a partial is 0, but not by structure.
    pub fn connect(&mut self, from: usize, to: usize, partial: Option<Partial>) {
        let edge = *self.edge_ids.entry((from, to)).or_insert(self.edges.len());
        if edge == self.edges.len() {
            self.edges.push(Vec::new());
            self.vertices[from].users.push((to, edge));
            self.vertices[from].user_count += 1;
            self.vertices[to].sources.push((from, edge));
            self.vertices[to].source_count += 1;
        }
        if let Some(partial) = partial {
            self.edges[edge].push(partial);
        }
    }

    /// Eliminates the `inner` vertices, whose edges lead upward. `None` if the allowance runs out.
    pub fn eliminate_all(&mut self, inner: Range<usize>, is_gradient: bool, formula: &mut Formula) -> Option<()> {
        // Chains of sums cost nothing to join.
        for vertex in inner.clone().rev() {
            if self
                .only_neighbour(&self.vertices[vertex].users)
                .is_some_and(|(_, terms)| matches!(terms, [only] if only.is_unit()))
            {
                self.eliminate(vertex, formula)?;
            }
        }
        // This is forward mode for whatever depends on one thing, such as a temperature. A mere change of an argument's
        // units waits, since it merges no edges. So does a scale, which cancels if it is reached from above.
        let is_shared = |graph: &Self, (source, _): (usize, &[Partial])| graph.vertices[source].user_count > 1;
        for vertex in inner.clone().filter(|_| !is_gradient) {
            let Vertex { sources, users, .. } = &self.vertices[vertex];
            let may_cancel =
                |(_, terms): (usize, &[Partial])| terms.iter().any(|it| formula.over_scale(it.term).is_some());
            if self.only_neighbour(sources).is_some_and(|source| is_shared(self, source))
                && !self.only_neighbour(users).is_some_and(may_cancel)
            {
                self.eliminate(vertex, formula)?;
            }
        }
        // This is reverse mode within each statement, and all that a gradient needs.
        for vertex in inner.clone().rev() {
            match self.vertices[vertex].user_count {
                0 => {}
                1 => self.eliminate(vertex, formula)?,
                _ => self.pass_common_factor(vertex, formula),
            }
        }
        // The rest go by Markowitz's rule: the fewest products first.
        let cost = |graph: &Self, at: usize| graph.vertices[at].source_count * graph.vertices[at].user_count;
        let left = inner.filter(|&vertex| !self.vertices[vertex].is_eliminated);
        let mut queue = BinaryHeap::from_iter(left.map(|vertex| Reverse((cost(self, vertex), vertex))));
        while let Some(Reverse((known, vertex))) = queue.pop() {
            match cost(self, vertex) {
                now if now > known => queue.push(Reverse((now, vertex))),
                _ => self.eliminate(vertex, formula)?,
            }
        }
        Some(())
    }

    /// With the terms of its edge.
    fn only_neighbour(&self, neighbours: &[(usize, usize)]) -> Option<(usize, &[Partial])> {
        let mut left = neighbours.iter().filter(|(neighbour, _)| !self.vertices[*neighbour].is_eliminated);
        left.next().filter(|_| left.next().is_none()).map(|&(neighbour, edge)| (neighbour, &self.edges[edge][..]))
    }

    /// If all the users of a vertex have one factor but for its sign, as a compartment's volume is, it goes to the
    /// sources. There it can join other constants, once for many statements.
    fn pass_common_factor(&mut self, vertex: usize, formula: &mut Formula) {
        let [sources, users] = [&self.vertices[vertex].sources, &self.vertices[vertex].users].map(|neighbours| {
            Vec::from_iter(neighbours.iter().filter(|(it, _)| !self.vertices[*it].is_eliminated).map(|&(_, edge)| edge))
        });
        let mut factors = users.iter().flat_map(|&edge| &self.edges[edge]).map(magnitude);
        let Some(common) = factors.next().filter(|&first| first.guard.is_none() && factors.all(|it| it == first))
        else {
            return;
        };
        for edge in users {
            self.edges[edge].iter_mut().for_each(|term| *term = Partial::ONE.negated_if(term.is_negative));
        }
        for edge in sources.into_iter().filter(|_| !common.is_unit()) {
            let sum = total(std::mem::take(&mut self.edges[edge]), formula);
            self.edges[edge].extend(sum.map(|sum| common.times(sum, formula)));
        }
    }

    fn eliminate(&mut self, vertex: usize, formula: &mut Formula) -> Option<()> {
        let own = std::mem::replace(&mut self.vertices[vertex], Vertex { is_eliminated: true, ..Vertex::default() });
        let (sources, users) = (self.totals(own.sources, formula), self.totals(own.users, formula));
        self.allowance = self.allowance.checked_sub((sources.len() * users.len()) as u64)?;
        let known = formula.terms.items.len();
        sources.iter().for_each(|&(source, _)| self.vertices[source].user_count -= 1);
        for (user, outer) in users {
            self.vertices[user].source_count -= 1;
            for &(source, inner) in &sources {
                let partial = if let (Some(outer), Some(inner)) = (outer, inner) {
                    Some(outer.times(inner, formula))
                } else {
                    None
                };
                self.connect(source, user, partial);
            }
        }
        self.allowance = self.allowance.checked_sub(PRODUCT * (formula.terms.items.len() - known) as u64)?;
        Some(())
    }

    /// The sources of a vertex, each with its derivative by that.
    pub fn take_sources(&mut self, vertex: usize, formula: &mut Formula) -> Vec<(usize, Option<Partial>)> {
        let sources = std::mem::take(&mut self.vertices[vertex].sources);
        self.totals(sources, formula)
    }

    fn totals(&mut self, neighbours: Vec<(usize, usize)>, formula: &mut Formula) -> Vec<(usize, Option<Partial>)> {
        let mut totals = Vec::new();
        for (neighbour, edge) in neighbours {
            if !self.vertices[neighbour].is_eliminated {
                totals.push((neighbour, total(std::mem::take(&mut self.edges[edge]), formula)));
            }
        }
        totals
    }
}

fn magnitude(term: &Partial) -> Partial {
    term.negated_if(term.is_negative)
}

/// Adds before it subtracts, so that sums of one length have few forms.
fn total(mut terms: Vec<Partial>, formula: &mut Formula) -> Option<Partial> {
    if terms.len() <= 1 {
        return terms.pop();
    }
    terms.sort_unstable_by_key(magnitude);
    let mut collected = Vec::new();
    for alike in terms.chunk_by(|a, b| magnitude(a) == magnitude(b)) {
        let count: i64 = alike.iter().map(|term| if term.is_negative { -1 } else { 1 }).sum();
        if count != 0 {
            collected
                .push(magnitude(&alike[0]).times(Factor::of(formula.int(count.abs())), formula).negated_if(count < 0));
        }
    }
    collected.sort_by_key(|term| term.is_negative);
    collected.into_iter().reduce(|sum, term| sum.plus(term, formula))
}
