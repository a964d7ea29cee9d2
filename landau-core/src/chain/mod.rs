//! The chain rule on straight-line code, by vertex elimination. The planner's blocks and the tapes share it.
//!
//! Each edge of a graph holds a partial derivative. To eliminate a vertex is to join each of its sources to each of its
//! users by the product of the two edges:
//!
//! ```text
//! x --cos(x)--> s --2 s--> y        =>        x --2 s cos(x)--> y
//! ```

pub mod formula;

use formula::{Formula, Partial};

/// Edges lead from lower vertices to higher ones.
#[derive(Clone)]
pub struct Graph {
    /// Per vertex: its derivative is the sum of those of these sources, each times its partial.
    pub incoming: Vec<Vec<(usize, Partial)>>,
    outgoing: Vec<Vec<usize>>,
    /// Whether two edges between the same vertices become one.
    sums_parallel_edges: bool,
}

impl Graph {
    pub fn new(vertices: usize, sums_parallel_edges: bool) -> Self {
        Self { incoming: vec![Vec::new(); vertices], outgoing: vec![Vec::new(); vertices], sums_parallel_edges }
    }

    pub fn users(&self, vertex: usize) -> &[usize] {
        &self.outgoing[vertex]
    }

    pub fn connect(&mut self, from: usize, to: usize, partial: Partial, formula: &mut Formula) {
        if self.sums_parallel_edges
            && let Some((_, existing)) = self.incoming[to].iter_mut().find(|(source, _)| *source == from)
        {
            *existing = formula.sum(*existing, partial);
        } else {
            self.incoming[to].push((from, partial));
            self.outgoing[from].push(to);
        }
    }

    /// Where among the incoming edges of `to` there is one from `from`.
    pub fn edge(&self, from: usize, to: usize) -> usize {
        self.incoming[to].iter().rposition(|&(source, _)| source == from).expect("edges are listed at both ends")
    }

    pub fn eliminate(&mut self, vertex: usize, formula: &mut Formula) {
        let sources = std::mem::take(&mut self.incoming[vertex]);
        for &(source, _) in &sources {
            self.outgoing[source].retain(|&user| user != vertex);
        }
        for user in std::mem::take(&mut self.outgoing[vertex]) {
            let edge = self.edge(vertex, user);
            let (_, outer) = self.incoming[user].swap_remove(edge);
            for &(source, inner) in &sources {
                let partial = outer.times(inner, formula);
                self.connect(source, user, partial, formula);
            }
        }
    }

    /// The same edges the other way, with the vertices numbered from the other end.
    pub fn reversed(&self, formula: &mut Formula) -> Self {
        let (count, mut reversed) = (self.incoming.len(), Self::new(self.incoming.len(), false));
        for (vertex, edges) in self.incoming.iter().enumerate() {
            for &(source, partial) in edges {
                reversed.connect(count - 1 - vertex, count - 1 - source, partial, formula);
            }
        }
        reversed
    }
}
