//! Calls of the program's own functions, which are run in place and leave no node.

use super::list::List;
use super::value::Value;
use super::variables::{Activation, Contents};
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::advised;
use crate::check::program::{Expr, Function, Kind, Origin, Routine};
use crate::diagnostic::Problem;
use crate::shape::Shape;
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn call(&mut self, id: usize, arguments: &[Expr], span: Span) -> Traced<List> {
        if !self.is_rehearsal() {
            let least = self.least_for_call(id);
            self.afford(least, span)?;
        }
        let mut lists = Vec::with_capacity(arguments.len());
        for argument in arguments {
            lists.push((self.list(argument)?, argument.span));
        }
        self.call_with(id, lists, span)
    }

    pub(super) fn call_library(&mut self, routine: Routine, id: usize, arguments: &[Expr], span: Span) -> Traced<List> {
        let lists = arguments.iter().map(|argument| self.list(argument)).collect::<Traced<Vec<_>>>()?;
        let is_small = lists[0].shape.of_row().len() <= self.context.options.tuning.small_system;
        let order = if is_small { 0 } else { self.order_of_solves };
        let (sizes, shape) = routine
            .sizes(&lists.iter().map(|list| list.shape.clone()).collect::<Vec<_>>(), order)
            .map_err(|message| {
                self.fail(advised(Problem::error(span, message).help("check the shapes of the arguments"), arguments))
            })?;
        if routine == Routine::Interpolate {
            self.check_ascending(&lists[0], arguments[0].span)?;
        }
        if shape.len() == 0 {
            return Ok(List::new(Vec::new(), shape));
        }
        let sizes = sizes.into_iter().map(|size| List::single(Value::small(size as i32)));
        let flat = lists.into_iter().map(|list| {
            let shape = if list.shape.is_scalar() { Shape::Scalar } else { Shape::Vector(list.len()) };
            list.with_shape(shape)
        });
        match self.call_with(id, sizes.chain(flat).map(|list| (list, span)).collect(), span) {
            Err(Halt::Limit(problem)) => Err(Halt::Limit(problem.moved_to(span))),
            result => Ok(result?.with_shape(shape)),
        }
    }

    fn call_with(&mut self, id: usize, arguments: Vec<(List, Span)>, span: Span) -> Traced<List> {
        let function = &self.context.program.functions[id];
        self.spend(cost::ITERATION + function.variables.len() as u64, span)?;
        let chain = 1 + self.chains.intern(&(self.current.chain, span));
        let (mut callee, mut spans) = (Activation::new(id, function, chain, span), Vec::with_capacity(arguments.len()));
        for (list, span) in arguments {
            spans.push(span);
            callee.locals[spans.len()] = Some(Contents::new(list));
        }
        let statement = self.statement;
        self.callers.push(std::mem::replace(&mut self.current, callee));
        let result = self.bind(function, &spans).and_then(|()| match function.origin {
            Origin::Extern => self.call_extern(id, span),
            _ => Ok(self.run_body(function)?.list),
        });
        self.current = self.callers.pop().expect("pushed above");
        self.statement = statement;
        result
    }

    fn bind(&mut self, function: &Function, spans: &[Span]) -> Traced<()> {
        for ((id, formal), &span) in (1..).zip(function.arguments()).zip(spans) {
            let shape = self.shape_of(formal)?;
            let list = self.current.locals[id].take().ok_or(Halt::Echo)?.list;
            let contents = Contents::new(self.fit(list, span, shape, formal)?);
            // An array that is only passed along already has its cells, and may be far too long to walk at each call.
            if formal.kind == Kind::Real && contents.list.is_fresh() {
                let first_cell = self.new_frame(id, contents.length)?;
                self.note_stored(contents.list.values(), first_cell, self.trace.cell_end);
            }
            self.current.locals[id] = Some(contents);
        }
        self.add_formals(function)
    }

    /// Returns the result variable.
    pub(super) fn run_body(&mut self, function: &Function) -> Traced<Contents> {
        self.declare(0, None)?;
        self.block(&function.body)?;
        self.current.locals[0].take().ok_or(Halt::Echo)
    }
}
