//! Runs the loop IR, once for each width of vector.

use super::{Memory, Verified};
use crate::ir::{Expr, Function, Index, Intrinsic, Local, Phase, Place, QUAD, Stmt, Usage, Width};

/// A bit for each lane that is undefined. A scalar has all or none.
type Undefined = u8;

struct Runner<'a> {
    function: &'a Function,
    /// A nest may compute anything for the side of a choice that loses.
    is_nest: bool,
    memory: Memory,
    /// The reals in a wide vector.
    wide: i64,
    /// Within a loop in lanes: the place of its counter among `counters`, and how many lanes have an iteration.
    lanes: Option<(usize, i64)>,
    /// Within the code for a single lane.
    lane: Option<i64>,
    counters: Vec<(Local, i64)>,
    /// Per variable, from its declaration on.
    locals: Vec<Option<Undefined>>,
}

/// A call with more operations or scratch space than this is not run. Only a nest can have so many.
const LARGEST: u64 = 1 << 20;

pub fn loops(function: &Function, is_nest: bool) -> Verified {
    // What takes sizes from a model cannot run without one.
    let Some(scratch) = function.scratch_length().filter(|_| function.held().is_empty()) else { return Ok(()) };
    let arrays = function.signature.arguments.iter().map(|it| it.elements()).chain([scratch]);
    if is_nest && function.counts.total() + function.counts.copies + arrays.sum::<usize>() as u64 > LARGEST {
        return Ok(());
    }
    let has_vectors = Usage::of_function(function).iter().any(|usage| usage.has_vectors);
    [4, 8].into_iter().take(1 + usize::from(has_vectors)).try_for_each(|wide| {
        let scratch = function.scratch.iter().map(|(space, length)| (*space, length.constant as usize));
        let memory = Memory::new(&function.signature, function.signature.result.elements(), scratch);
        let locals = vec![None; function.locals.names.len()];
        let mut runner =
            Runner { function, is_nest, memory, wide, lanes: None, lane: None, counters: Vec::new(), locals };
        runner.statements(&function.body)?;
        runner.memory.finish()
    })
}

fn scalar(undefined: Undefined) -> Undefined {
    if undefined == 0 { 0 } else { !0 }
}

impl Runner<'_> {
    fn index(&self, index: &Index) -> Verified<i64> {
        index.evaluate(&self.counters).ok_or_else(|| "an index is out of bounds of its table, or below zero".to_owned())
    }

    /// How many elements an access touches.
    fn extent(&self, width: Width) -> i64 {
        match (width, self.lanes, self.lane) {
            (Width::Scalar, ..) => 1,
            (_, Some((_, count)), None) => count,
            (Width::Quad, ..) => QUAD as i64,
            (Width::Wide, ..) => self.wide,
        }
    }

    fn elements(&mut self, place: &Place) -> Verified<&mut [bool]> {
        let (start, length) = (self.index(&place.index)?, self.extent(place.width));
        self.memory.at(place.space, start, length)
    }

    fn local(&self, local: Local) -> Verified<Undefined> {
        let name = &self.function.locals.names[local.0 as usize];
        self.locals[local.0 as usize].ok_or_else(|| format!("`{name}` is read before it is written"))
    }

    /// Runs `job` for each lane that has an iteration.
    fn each_lane(&mut self, mut job: impl FnMut(&mut Self, i64) -> Verified) -> Verified {
        let (at, count) = self.lanes.ok_or("lanes are used outside their loop")?;
        let (first, outer) = (self.counters[at].1, self.lane);
        for lane in 0..count {
            (self.counters[at].1, self.lane) = (first + lane, Some(lane));
            job(self, lane)?;
        }
        (self.counters[at].1, self.lane) = (first, outer);
        Ok(())
    }

    fn expr(&mut self, expr: &Expr) -> Verified<Undefined> {
        Ok(match expr {
            Expr::Local(local) => self.local(*local)?,
            Expr::Lane(array) => scalar(self.local(*array)? >> self.lane.unwrap_or(0) & 1),
            Expr::Load(place) => {
                let lanes =
                    self.elements(place)?.iter().rfold(0, |lanes, is_defined| lanes << 1 | u8::from(!is_defined));
                if place.width == Width::Scalar { scalar(lanes) } else { lanes }
            }
            Expr::Lookup(table, index, width) => {
                let is_inside = (0..=table.len() as i64 - self.extent(*width)).contains(&self.index(index)?);
                is_inside.then_some(0).ok_or("an index is out of bounds of a table of reals")?
            }
            Expr::Whole(index) => self.index(index).map(|_| 0)?,
            Expr::Intrinsic(Intrinsic::Gather, _, element) => {
                let mut lanes = 0;
                self.each_lane(|runner, lane| runner.expr(&element[0]).map(|own| lanes |= own & 1 << lane))?;
                lanes
            }
            _ => {
                let operands =
                    expr.operands().iter().map(|operand| self.expr(operand)).collect::<Verified<Vec<_>>>()?;
                match expr {
                    Expr::Intrinsic(Intrinsic::Pack, ..) => (0..QUAD).map(|lane| operands[lane] & 1 << lane).sum(),
                    Expr::Intrinsic(Intrinsic::Sum, ..) => scalar(operands[0]),
                    Expr::Intrinsic(Intrinsic::Select, ..) if self.is_nest => operands[1] & operands[2],
                    _ => operands.into_iter().fold(0, |lanes, own| lanes | own),
                }
            }
        })
    }

    fn statements(&mut self, statements: &[Stmt]) -> Verified {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn with(&mut self, counter: Local, value: i64, body: &[Stmt]) -> Verified {
        self.counters.push((counter, value));
        self.statements(body).map(|()| _ = self.counters.pop())
    }

    fn declare(&mut self, local: Local, value: &Expr) -> Verified {
        self.expr(value).map(|lanes| self.locals[local.0 as usize] = Some(lanes))
    }

    fn statement(&mut self, statement: &Stmt) -> Verified {
        let controls = statement.controls().into_iter().map(|index| self.index(index)).collect::<Verified<Vec<_>>>()?;
        if let Stmt::Print(..) | Stmt::If { .. } | Stmt::With { .. } | Stmt::Routine { .. } = statement {
            for value in statement.values() {
                (self.expr(value)? == 0)
                    .then_some(())
                    .ok_or("a call or a condition has what was read before it is written")?;
            }
        }
        match statement {
            Stmt::Block { body, .. } => self.statements(body),
            Stmt::Call { part } => self.statements(&self.function.parts[*part]),
            Stmt::Let { local, value, .. } | Stmt::Assign(local, value) => self.declare(*local, value),
            Stmt::SinCos { results, angle, .. } => results.iter().try_for_each(|&local| self.declare(local, angle)),
            Stmt::Store(place, value) => {
                let lanes = self.expr(value)?;
                self.elements(place).map(|to| (0..).zip(to).for_each(|(lane, to)| *to = lanes >> lane & 1 == 0))
            }
            Stmt::For { counter, body, .. } => {
                (controls[0]..controls[1]).try_for_each(|k| self.with(*counter, k, body))
            }
            Stmt::With { counter, index: Expr::Whole(index), body, .. } => {
                self.with(*counter, self.index(index)?, body)
            }
            Stmt::With { counter, count, body, .. } => {
                [0, count.constant - 1].into_iter().try_for_each(|k| self.with(*counter, k, body))
            }
            Stmt::IfLess { body, .. } => self.statements(if controls[0] < controls[1] { body } else { &[] }),
            Stmt::If { body, otherwise, .. } => self.statements(body).and_then(|()| self.statements(otherwise)),
            Stmt::Switch { arms, .. } => {
                self.statements(arms.get(controls[0] as usize).ok_or("a switch is out of bounds")?)
            }
            Stmt::RowLoop { counter, phases, .. } => phases
                .iter()
                .try_fold(0, |mut k, (width, body)| {
                    while k + self.extent(*width) <= controls[0] {
                        k += self.with(*counter, k, body).map(|()| self.extent(*width))?;
                    }
                    Ok(k)
                })
                .map(drop),
            Stmt::Lanes(lanes) => {
                let least = if lanes.phases == [Phase::Whole] { self.wide } else { 1 };
                let last = controls[1] - if lanes.phases == [Phase::Overlapping] { self.wide } else { 1 };
                for first in (controls[0]..=controls[1] - least).step_by(self.wide as usize).map(|it| it.min(last)) {
                    self.lanes = Some((self.counters.len(), self.wide.min(controls[1] - first)));
                    self.with(lanes.counter, first, &lanes.body)?;
                }
                self.lanes = None;
                Ok(())
            }
            Stmt::EachLane { arrays, body, .. } => {
                arrays.iter().try_for_each(|(array, vector)| self.declare(*array, vector))?;
                self.each_lane(|runner, _| runner.statements(body))
            }
            Stmt::Product(product) => {
                self.memory.product(&controls, &product.list, [product.seeds, product.to], product.adds)
            }
            Stmt::Routine { arguments, to, .. } => {
                for from in arguments.iter().filter_map(|argument| argument.region()) {
                    self.memory.require(from.space, self.index(&from.start)?, self.index(&from.length)?)?;
                }
                self.memory.define(to.space, self.index(&to.start)?, self.index(&to.length)?)
            }
            Stmt::Print(..) | Stmt::Return => Ok(()),
        }
    }
}
