//! Prints the loops whose iterations run side by side.

use super::printer::{InLanes, Printer};
use crate::ir::{Expr, Index, Intrinsic, Lanes, Local, Phase, Place, Stmt, Width};
use crate::op::{Comparison, Op};

impl<'a> Printer<'a> {
    pub fn lanes(&mut self, lanes: &Lanes) {
        let (names, width) = (self.names, self.dialect.lanes(Width::Wide));
        let (counter, from, to) = (names.local(lanes.counter), self.index(&lanes.from), self.index(&lanes.to));
        let mut has_gathers = false;
        lanes.body.iter().for_each(|statement| {
            statement.for_each_expr(&mut |expr| has_gathers |= matches!(expr, Expr::Intrinsic(Intrinsic::Gather, ..)))
        });
        self.code.line(self.dialect.declare(counter, None, true, &from));
        for &phase in lanes.phases {
            let count = (phase == Phase::Masked).then_some(lanes.count);
            let mut condition = match phase {
                Phase::Whole => format!("{counter} + {width} <= {to}"),
                Phase::Masked | Phase::Overlapping => format!("{counter} < {to}"),
            };
            // With fixed lengths, rustc proves most accesses in bounds by itself.
            let has_windows = phase == Phase::Whole && !self.dialect.is_c() && !names.held.is_empty();
            if has_windows {
                self.code.open(format!("if {condition}"));
                condition = self.open_windows(lanes, &from, &to);
            }
            self.code.open(format!("while {}", self.dialect.subject(&condition)));
            if let Some(count) = count {
                let left = self.dialect.bound("min", &format!("{to} - {counter}"), width);
                self.code.line(self.dialect.declare(names.local(count), None, false, &left));
            }
            if phase == Phase::Overlapping {
                let first = self.dialect.bound("min", counter, &format!("{to} - {width}"));
                self.code.line(format!("{counter} = {first};"));
            }
            if has_gathers && self.dialect.is_c() {
                self.code.line(format!("size_t {};\ndouble lnd_lanes[8];", names.local(lanes.lane)));
            }
            self.in_lanes = Some(InLanes { counter: lanes.counter, count, lane: lanes.lane, is_single: false });
            self.statements(&lanes.body);
            self.code.line(format!("{counter} += {width};"));
            self.code.close();
            if has_windows {
                self.windows.clear();
                self.code.close();
            }
        }
        self.in_lanes = None;
    }

    /// Slices, before a loop, what each of its accesses will run through. The slices have one length, so rustc drops the
    /// checks within the loop. Returns the loop's condition in terms of that length.
    fn open_windows(&mut self, lanes: &Lanes, from: &str, to: &str) -> String {
        let (counter, length) = (self.names.local(lanes.counter), self.names.local(lanes.count));
        let less_from = |text: &str| match lanes.from.as_constant() {
            Some(0) => text.to_owned(),
            Some(_) => format!("{text} - {from}"),
            None => format!("{text} - ({from})"),
        };
        self.in_lanes = None;
        self.code.line(self.dialect.declare(length, None, false, &less_from(to)));
        for place in unconditional_places(&lanes.body) {
            let is_new = self.windows.iter().all(|(known, _)| known != place);
            if place.width == Width::Wide && place.index.stride(lanes.counter) == Some(1) && is_new {
                let start = self.index(&(place.index.minus(&Index::from(lanes.counter)) + &lanes.from));
                let window = format!("{}[{start}..][..{length}]", self.names.space(place.space));
                self.code.line(format!("let _ = &{window};"));
                self.windows.push((place.clone(), [window, less_from(counter)]));
            }
        }
        format!("{} + {} <= {length}", less_from(counter), self.dialect.lanes(Width::Wide))
    }

    /// The address of a place that has a window, which is borrowed so.
    pub fn windowed(&self, place: &Place, borrow: &str) -> Option<String> {
        let (_, [window, position]) = self.windows.iter().find(|(known, _)| known == place)?;
        Some(self.dialect.address(&format!("{borrow}{window}"), position))
    }

    fn context(&self) -> InLanes {
        self.in_lanes.expect("this is found only within a loop in lanes")
    }

    /// The variable that says how many lanes may touch memory, unless all may.
    pub fn lanes_in_use(&self) -> Option<&'a str> {
        self.in_lanes.filter(|within| !within.is_single)?.count.map(|count| self.names.local(count))
    }

    fn lane_count(&self) -> &'a str {
        self.lanes_in_use().unwrap_or(self.dialect.lanes(Width::Wide))
    }

    /// A `load` or `store` of a vector, which touches memory only for the lanes in use.
    pub fn access(&self, width: Width, function: &str, operands: &str) -> String {
        match self.lanes_in_use() {
            Some(count) => {
                self.dialect.on_vectors(width, &format!("{function}_first"), &format!("{operands}, {count}"))
            }
            None => self.dialect.on_vectors(width, function, operands),
        }
    }

    /// A counter, as a factor.
    pub fn counter(&self, counter: Local) -> String {
        let name = self.names.local(counter);
        match self.in_lanes {
            Some(within) if within.is_single && within.counter == counter => {
                format!("({name} + {})", self.names.local(within.lane))
            }
            _ => name.to_owned(),
        }
    }

    fn for_one_lane<T>(&mut self, lane: Local, print: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.in_lanes.replace(InLanes { lane, is_single: true, ..self.context() });
        let result = print(self);
        self.in_lanes = outer;
        result
    }

    pub fn each_lane(&mut self, lane: Local, arrays: &[(Local, Expr)], body: &[Stmt]) {
        for (array, vector) in arrays {
            let vector = self.expr(vector);
            self.code.line(self.dialect.declare_lanes(self.names.local(*array), &vector));
        }
        let heading = self.dialect.for_heading(self.names.local(lane), "0", self.lane_count());
        self.for_one_lane(lane, |printer| printer.nested(heading, body));
    }

    pub fn own_lane(&self, array: Local) -> String {
        format!("{}[{}]", self.names.local(array), self.names.local(self.context().lane))
    }

    pub fn gather(&mut self, element: &Expr) -> String {
        let lane = self.context().lane;
        let element = self.for_one_lane(lane, |printer| printer.expr(element));
        self.dialect.gather(self.names.local(lane), self.lane_count(), &element)
    }

    /// `sides[0]` in the lanes where `condition` is not 0, and `sides[1]` in the others.
    pub fn select_lanes(&mut self, width: Width, condition: &Expr, [a, b]: [&str; 2]) -> String {
        let (comparison, left, right) = match condition {
            Expr::Apply(Op::Compare(comparison), _, sides) => (*comparison, self.expr(&sides[0]), self.expr(&sides[1])),
            _ => (Comparison::NotEqual, self.expr(condition), self.expr(&Expr::ZERO.splat(width))),
        };
        let (function, left, right) = match comparison {
            Comparison::Less => ("less", left, right),
            Comparison::LessOrEqual => ("less_or_equal", left, right),
            Comparison::Greater => ("less", right, left),
            Comparison::GreaterOrEqual => ("less_or_equal", right, left),
            Comparison::Equal | Comparison::NotEqual => ("equal", left, right),
        };
        let [a, b] = if comparison == Comparison::NotEqual { [b, a] } else { [a, b] };
        let mask = self.dialect.on_vectors(width, function, &format!("{left}, {right}"));
        self.dialect.on_vectors(width, "select", &format!("{mask}, {a}, {b}"))
    }
}

/// Those that every iteration loads or stores.
fn unconditional_places(body: &[Stmt]) -> Vec<&Place> {
    let mut places = Vec::new();
    for statement in body {
        match statement {
            Stmt::Block { body, .. } => places.extend(unconditional_places(body)),
            Stmt::Let { .. } | Stmt::Assign(..) => places.extend(statement.loads()),
            Stmt::Store(place, _) => places.extend(statement.loads().into_iter().chain([place])),
            _ => {}
        }
    }
    places
}
