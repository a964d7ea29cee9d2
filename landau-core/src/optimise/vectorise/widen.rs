//! Rewrites one loop to run in lanes.
//!
//! What does not depend on an earlier iteration goes first, in vectors. The rest follows for one lane after another,
//! so a total of values still takes its terms in order.

use super::sums::isolate_terms;
use super::transpose::Strided;
use crate::ir::{Expr, Index, Intrinsic, Lanes, Local, Phase, Place, Stmt, Usage, Width};
use crate::op::Op;
use crate::optimise::loads::{drop_unused, flattened};
use crate::optimise::overlap::{LoopAccess, MOST_LANES};
use crate::optimise::{Optimiser, size};
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether accesses overlap is asked of every pair.
const MOST_ACCESSES: usize = 400;

/// What a variable of the body has become. The others are the same in every lane.
#[derive(Clone)]
enum Kind {
    /// With an expression that gives a lane's own as cheaply, if there is one.
    Vector(Option<Expr>),
    /// It is computed one lane at a time.
    Serial,
}

struct Widener<'v, 'a> {
    optimiser: &'v mut Optimiser<'a>,
    counter: Local,
    kinds: FxHashMap<Local, Kind>,
    /// The places of the statement at hand that must be touched one lane at a time.
    serial_places: Vec<Place>,
    /// If given, a stride is taken to cost nothing, and noted here.
    strided: &'v mut Option<Vec<Strided>>,
    /// Per total of derivatives: its vector of partial sums, once it has one.
    sums: Vec<(Local, Option<Local>)>,
    vectors: Vec<Stmt>,
    arrays: Vec<(Local, Expr)>,
}

fn wide(op: Op, operands: Vec<Expr>) -> Expr {
    Expr::Apply(op, Width::Wide, operands)
}

fn declare(local: Local, is_mutable: bool, value: Expr) -> Stmt {
    Stmt::Let { local, width: Width::Wide, is_mutable, value }
}

impl Optimiser<'_> {
    pub(super) fn widened(&mut self, statement: &Stmt, strided: &mut Option<Vec<Strided>>) -> Option<Stmt> {
        let Stmt::For { counter, from, to, body } = statement else { return None };
        let (mut flat, mut kinds, mut sums) = (Vec::new(), FxHashMap::default(), Vec::new());
        flattened(body.clone(), &mut flat);
        for total in outer_totals(&flat) {
            kinds.insert(total, Kind::Serial);
            if let Some(isolated) = isolate_terms(&flat, total, self.locals) {
                flat = isolated;
                sums.push((total, None));
            }
        }
        let (serial_places, vectors, arrays) = Default::default();
        let mut widener =
            Widener { optimiser: self, counter: *counter, kinds, serial_places, strided, sums, vectors, arrays };
        let (serial, loads_what_it_stores) = widener.split(flat)?;
        let Widener { sums, vectors: mut body, arrays, .. } = widener;
        let is_parallel = serial.is_empty() && sums.is_empty();
        if !serial.is_empty() {
            body.push(Stmt::EachLane { lane: self.locals.add("lane"), arrays, body: serial });
        }
        drop_unused(&mut body, &mut FxHashSet::default());

        // An iteration that loads nothing that the loop stores does no harm when it runs again.
        let used = Usage::of(&body, &[]);
        let is_repeatable = is_parallel && (!loads_what_it_stores || used.loaded.is_disjoint(&used.stored));
        let phases: &[Phase] = match to.minus(from).as_constant() {
            Some(trips) if trips % MOST_LANES == 0 => &[Phase::Whole],
            Some(trips) if trips > MOST_LANES && is_repeatable => &[Phase::Overlapping],
            _ if self.ranges.trips(from, to) >= self.tuning.long_loop && size(&body) <= self.tuning.small_body => {
                &[Phase::Whole, Phase::Masked]
            }
            _ => &[Phase::Masked],
        };
        let (count, lane) = (self.locals.add("count"), self.locals.add("lane"));
        let lanes = Stmt::Lanes(Box::new(Lanes {
            counter: *counter,
            from: from.clone(),
            to: to.clone(),
            count,
            lane,
            phases,
            body,
        }));
        let sums = || sums.iter().filter_map(|&(total, partial)| Some((total, partial?)));
        let finish = |(total, partial)| {
            let terms =
                vec![Expr::Local(total), Expr::Intrinsic(Intrinsic::Sum, Width::Wide, vec![Expr::Local(partial)])];
            Stmt::Assign(total, Expr::Apply(Op::Add, Width::Scalar, terms))
        };
        let starts = sums().map(|(_, partial)| declare(partial, true, Expr::ZERO.splat(Width::Wide)));
        Some(Stmt::Block { line: None, body: starts.chain([lanes]).chain(sums().map(finish)).collect() })
    }
}

/// The variables that the body changes, but that are declared before the loop.
fn outer_totals(flat: &[Stmt]) -> Vec<Local> {
    let (mut declared, mut totals) = (Vec::new(), Vec::new());
    for statement in flat {
        statement.for_each(&mut |inner| match inner {
            Stmt::Let { local, is_mutable: true, .. } => declared.push(*local),
            Stmt::Assign(local, _) if !declared.contains(local) && !totals.contains(local) => totals.push(*local),
            _ => {}
        });
    }
    totals
}

impl Widener<'_, '_> {
    /// Adds what it can to the vectors, and returns the rest, with whether any load may meet a store.
    fn split(&mut self, flat: Vec<Stmt>) -> Option<(Vec<Stmt>, bool)> {
        let loop_accesses: Vec<_> =
            flat.iter().map(|statement| self.optimiser.loop_accesses(statement, self.counter)).collect();
        let all: Vec<_> = loop_accesses.iter().flatten().collect();
        if all.len() > MOST_ACCESSES {
            return None;
        }
        let (mut serial, mut in_order) = (Vec::new(), Vec::<&LoopAccess>::new());
        let mut loads_what_it_stores = false;
        for (mut statement, own) in flat.into_iter().zip(&loop_accesses) {
            self.serial_places.clear();
            let mut is_ever_stored = false;
            for in_loop in own {
                let mut overlap = |other: &LoopAccess| self.optimiser.overlap(in_loop, other, MOST_LANES - 1);
                let overlaps: Vec<_> = all.iter().map(|other| overlap(other)).collect();
                is_ever_stored |= overlaps.iter().any(|overlap| overlap.in_one_iteration);
                loads_what_it_stores |= !in_loop.access.is_store
                    && all.iter().any(|other| {
                        let (own, other) = (&in_loop.access, &other.access);
                        other.is_store && own.place.space == other.place.space && own.range.meets(other.range)
                    });
                if overlaps.iter().any(|overlap| overlap.across_iterations)
                    || in_order.iter().any(|other| overlap(other).in_one_iteration)
                {
                    self.serial_places.push(in_loop.access.place.clone());
                }
            }
            if self.add_to_sum(&statement) {
                continue;
            }
            if self.serial_places.is_empty() && self.suits_lanes(&statement) {
                let vectors = self.statements(std::slice::from_ref(&statement));
                self.vectors.extend(vectors);
                if let (Stmt::Let { local, is_mutable: false, value, .. }, false) = (statement, is_ever_stored)
                    && value.index().is_some()
                {
                    self.kinds.entry(local).and_modify(|kind| *kind = Kind::Vector(Some(value)));
                }
            } else {
                self.make_serial(&mut statement)?;
                serial.push(statement);
                in_order.extend(own);
            }
        }
        Some((serial, loads_what_it_stores))
    }

    fn add_to_sum(&mut self, statement: &Stmt) -> bool {
        let Stmt::Assign(total, Expr::Apply(Op::Add, _, terms)) = statement else { return false };
        let Some(at) = self.sums.iter().position(|(known, _)| known == total).filter(|_| self.can_widen(&terms[1]))
        else {
            return false;
        };
        let partial = *self.sums[at].1.get_or_insert_with(|| self.optimiser.locals.add("totals"));
        let mut statements = Vec::new();
        let term = Expr::Intrinsic(Intrinsic::InUse, Width::Wide, vec![self.vector(&terms[1], &mut statements)]);
        statements.push(Stmt::Assign(partial, wide(Op::Add, vec![Expr::Local(partial), term])));
        self.vectors.extend(statements);
        true
    }

    fn can_widen(&self, expr: &Expr) -> bool {
        !expr.any(&|inner| match inner {
            Expr::Local(local) => matches!(self.kinds.get(local), Some(Kind::Serial)),
            Expr::Load(place) => place.width != Width::Scalar || self.serial_places.contains(place),
            Expr::Intrinsic(Intrinsic::Splat, ..) => true,
            _ => false,
        })
    }

    fn varies(&self, expr: &Expr) -> bool {
        expr.any(&|inner| match inner {
            Expr::Local(local) => self.kinds.contains_key(local),
            _ => inner.index().is_some_and(|index| index.depends_on(self.counter)),
        })
    }

    /// Whether the lanes' elements are neighbours, or are taken to be.
    fn is_consecutive(&self, place: &Place) -> bool {
        let most = if self.strided.is_some() { i64::MAX } else { 1 };
        place.index.stride(self.counter).is_some_and(|stride| (1..=most).contains(&stride))
            && self.optimiser.signature.is_array_of_reals(place.space)
    }

    fn suits_lanes(&self, statement: &Stmt) -> bool {
        let is_common = |bounds: [&Index; 2]| !bounds.iter().any(|bound| bound.depends_on(self.counter));
        let is_fit = match statement {
            Stmt::Let { width, .. } => *width == Width::Scalar,
            Stmt::Assign(local, _) => !matches!(self.kinds.get(local), Some(Kind::Serial)),
            Stmt::Store(place, _) => place.width == Width::Scalar && self.is_consecutive(place),
            Stmt::For { from, to, .. } | Stmt::IfLess { left: from, right: to, .. } => is_common([from, to]),
            _ => matches!(statement, Stmt::Block { .. }),
        };
        is_fit
            && statement.values().into_iter().all(|value| self.can_widen(value))
            && statement.bodies().into_iter().flatten().all(|inner| self.suits_lanes(inner))
    }

    fn statements(&mut self, statements: &[Stmt]) -> Vec<Stmt> {
        let mut widened = Vec::new();
        for statement in statements {
            let statement = match statement {
                Stmt::Let { local, is_mutable, value, .. } if *is_mutable || self.varies(value) => {
                    let value = self.unnamed_vector(value, &mut widened);
                    self.kinds.insert(*local, Kind::Vector(None));
                    declare(*local, *is_mutable, value)
                }
                Stmt::Assign(local, value) => Stmt::Assign(*local, self.vector(value, &mut widened)),
                Stmt::Store(place, value) => Stmt::Store(self.wide_place(place), self.vector(value, &mut widened)),
                _ => {
                    let mut statement = statement.clone();
                    statement.bodies_mut().into_iter().for_each(|body| *body = self.statements(body));
                    statement
                }
            };
            widened.push(statement);
        }
        widened
    }

    fn wide_place(&mut self, place: &Place) -> Place {
        if let (Some(strided), Some(stride @ 2..)) = (&mut self.strided, place.index.stride(self.counter)) {
            strided.push(Strided { place: place.clone(), stride });
        }
        Place { width: Width::Wide, ..place.clone() }
    }

    /// In C, a gather cannot share its statement with another.
    fn vector(&mut self, expr: &Expr, statements: &mut Vec<Stmt>) -> Expr {
        let vector = self.unnamed_vector(expr, statements);
        if matches!(vector, Expr::Intrinsic(Intrinsic::Gather, ..)) {
            self.optimiser.locals.named("t", Width::Wide, vector, statements)
        } else {
            vector
        }
    }

    fn unnamed_vector(&mut self, expr: &Expr, statements: &mut Vec<Stmt>) -> Expr {
        if !self.varies(expr) {
            return expr.clone().splat(Width::Wide);
        }
        match expr {
            Expr::Local(_) => expr.clone(),
            Expr::Load(place) if self.is_consecutive(place) => Expr::Load(self.wide_place(place)),
            Expr::Lookup(table, index, _) if index.stride(self.counter) == Some(1) => {
                Expr::Lookup(table.clone(), index.clone(), Width::Wide)
            }
            // C applies these lane by lane, with a macro that repeats its operands.
            Expr::Apply(op @ (Op::Math(_) | Op::Int(_)), _, operands) => {
                let named = |operand| {
                    let vector = self.unnamed_vector(operand, statements);
                    self.optimiser.locals.named("t", Width::Wide, vector, statements)
                };
                wide(*op, operands.iter().map(named).collect())
            }
            Expr::Apply(op, ..) => wide(*op, self.vectors_of(expr, statements)),
            Expr::Intrinsic(which, ..) => Expr::Intrinsic(*which, Width::Wide, self.vectors_of(expr, statements)),
            _ => Expr::Intrinsic(Intrinsic::Gather, Width::Wide, vec![expr.clone()]),
        }
    }

    fn vectors_of(&mut self, expr: &Expr, statements: &mut Vec<Stmt>) -> Vec<Expr> {
        expr.operands().iter().map(|operand| self.vector(operand, statements)).collect()
    }

    /// `None` if it changes a vector.
    fn make_serial(&mut self, statement: &mut Stmt) -> Option<()> {
        if statement.any(
            &|inner| matches!(inner, Stmt::Assign(local, _) if matches!(self.kinds.get(local), Some(Kind::Vector(_)))),
        ) {
            return None;
        }
        statement.values_mut().into_iter().for_each(|value| self.hoist(value));
        statement.for_each_expr_mut(&mut |expr| {
            if let Expr::Local(local) = *expr
                && let Some(Kind::Vector(own)) = self.kinds.get(&local).cloned()
            {
                *expr = own.unwrap_or_else(|| self.lane_of(local));
            }
        });
        if let Stmt::Let { local, .. } = statement {
            self.kinds.insert(*local, Kind::Serial);
        }
        Some(())
    }

    /// Moves the parts of an expression that need not wait into vectors, unless their operands would be gathered.
    fn hoist(&mut self, expr: &mut Expr) {
        let is_gathered = |inner: &Expr| match inner {
            Expr::Load(place) => self.varies(inner) && !self.is_consecutive(place),
            _ => inner.index().is_some_and(|index| !matches!(index.stride(self.counter), Some(0 | 1))),
        };
        let is_costly = |inner: &Expr| matches!(inner, Expr::Apply(op, ..) if op.is_expensive());
        if !expr.operands().is_empty()
            && self.can_widen(expr)
            && self.varies(expr)
            && (expr.any(&is_costly) || !expr.any(&is_gathered))
        {
            let mut statements = Vec::new();
            let (vector, local) = (self.vector(expr, &mut statements), self.optimiser.locals.add("t"));
            self.vectors.extend(statements.into_iter().chain([declare(local, false, vector)]));
            *expr = self.lane_of(local);
        } else {
            expr.operands_mut().iter_mut().for_each(|operand| self.hoist(operand));
        }
    }

    fn lane_of(&mut self, local: Local) -> Expr {
        let known = self.arrays.iter().find(|(_, other)| matches!(other, Expr::Local(other) if *other == local));
        Expr::Lane(known.map(|(array, _)| *array).unwrap_or_else(|| {
            let name = format!("{}_lanes", self.optimiser.locals.names[local.0 as usize]);
            self.arrays.push((self.optimiser.locals.add(&name), Expr::Local(local)));
            self.arrays[self.arrays.len() - 1].0
        }))
    }
}
