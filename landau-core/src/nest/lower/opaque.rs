//! Spells out searches and calls. Each has a buffer of its own, for its arguments and its results.

use super::Lowerer;
use crate::id::TermId;
use crate::ir::{Argument, Expr, Index, Place, Region, Routine, Space, Stmt, Width};
use crate::nest::facts::within;
use crate::nest::terms::{Home, Opaque, Term, Terms};

fn in_buffer(at: i64) -> Place {
    Place::scalar(Space::Buffers, at.into())
}

fn region(start: i64, length: i64) -> Region {
    Region { space: Space::Buffers, start: start.into(), length: length.into() }
}

fn items(terms: &Terms, list: TermId, all: &mut Vec<TermId>) {
    match terms[list] {
        Term::Opaque(Opaque::List, halves, _) => halves.into_iter().for_each(|half| items(terms, half, all)),
        _ => all.push(list),
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn opaque(&mut self, id: TermId, which: Opaque, [a, b]: [TermId; 2], indices: &[Index]) -> Expr {
        let at = match which {
            Opaque::Search(home) => self.search(home, a, [&indices[0], &indices[1]]),
            Opaque::Row(home) => self.row(home, a, [&indices[0], &indices[1], &indices[2]]),
            Opaque::Output(at) => {
                self.spell(a);
                self.results[&a] + at as i64
            }
            Opaque::Call(number) => {
                let start = self.call(number, [a, b], indices);
                self.results.insert(id, start);
                // It has no value, but a name says that it has been made.
                self.named.insert(id, self.locals.add("call"));
                return Expr::ZERO;
            }
            Opaque::List | Opaque::Presence => unreachable!("only a call has a list, and presences are gone"),
        };
        self.name(id, Expr::Load(in_buffer(at)))
    }

    fn length_of(&self, home: Home) -> Index {
        match home {
            Home::Known(table) => (self.nest.terms.tables[table].len() as i64).into(),
            Home::Held(array) => self.nest.length(array),
        }
    }

    fn search(&mut self, home: Home, point: TermId, [first, count]: [&Index; 2]) -> i64 {
        // On a side that loses, the edges may be out of range. None are searched then.
        let (facts, rest) = (&self.scope.facts, self.length_of(home) - count + 1);
        let conditions = within(first, &rest).into_iter().chain([count.clone()]);
        let is_inside = Index::product(&Vec::from_iter(conditions.map(|it| facts.step(facts.simplified(&it)))));
        let [start, length] = [first, count].map(|index| self.index(&(index.clone() * &is_inside)));
        let edges = match home {
            Home::Held(array) => {
                Argument::Memory(Region { space: self.storage.place(array, 0.into()).space, start, length })
            }
            Home::Known(table) => Argument::Table(
                self.nest.terms.tables[table][start.constant as usize..][..length.constant as usize].into(),
            ),
        };
        let (arguments, to) = (vec![edges, Argument::Single(self.spell(point))], self.storage.buffer(1));
        self.scope.statements.push(Stmt::Routine { routine: Routine::Search, arguments, to: region(to, 1) });
        to
    }

    fn row(&mut self, home: Home, found: TermId, [first, stride, count]: [&Index; 3]) -> i64 {
        let (index, to, own) = (self.spell(found), self.storage.buffer(1), self.nest.locals.add("row"));
        let (counter, count) = (self.locals.add("row"), self.scope.facts.max(count, &1.into()));
        let inner = self.scope.facts.inside(own, &0.into(), &count);
        let (count, outer) = (self.index(&count), std::mem::replace(&mut self.scope.facts, inner));
        self.counters.push((own, counter.into()));
        let at = self.safe(&(Index::from(own) * stride + first), &self.length_of(home));
        self.counters.pop();
        self.scope.facts = outer;
        let entry = match home {
            Home::Known(table) => Expr::Lookup(self.nest.terms.tables[table].clone(), at, Width::Scalar),
            Home::Held(array) => Expr::Load(self.storage.place(array, at)),
        };
        self.scope.statements.push(Stmt::With { counter, index, count, body: vec![Stmt::Store(in_buffer(to), entry)] });
        to
    }

    fn call(&mut self, number: usize, [list, condition]: [TermId; 2], lengths: &[Index]) -> i64 {
        let (mut all, mut arguments) = (Vec::new(), Vec::new());
        items(&self.nest.terms, list, &mut all);
        let mut all = all.into_iter();
        for length in lengths[1..].iter().map(|length| length.constant) {
            let mut values = Vec::from_iter(all.by_ref().take(length as usize).map(|item| self.spell(item)));
            if length == 1 {
                arguments.push(Argument::Single(values.remove(0)));
                continue;
            }
            let start = self.storage.buffer(length);
            self.scope.statements.extend((start..).zip(values).map(|(at, value)| Stmt::Store(in_buffer(at), value)));
            arguments.push(Argument::Memory(region(start, length)));
        }
        let (length, start) = (lengths[0].constant, self.storage.buffer(lengths[0].constant));
        let call = Stmt::Routine { routine: Routine::Extern(number), arguments, to: region(start, length) };
        let statement = if condition == Terms::ONE {
            call
        } else {
            let otherwise = (start..start + length).map(|at| Stmt::Store(in_buffer(at), Expr::ZERO)).collect();
            Stmt::If { condition: self.spell(condition), body: vec![call], otherwise }
        };
        self.scope.statements.push(statement);
        start
    }
}
