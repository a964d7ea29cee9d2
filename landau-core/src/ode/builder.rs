//! Assembles a checked function, as the checker would have made it from source.

use crate::check::program::{
    Binding, Call, Counting, Expr, ExprNode, Function, Global, Index, IntStep, Kind, Origin, Place, Program, Rank,
    Stmt, StmtNode, Uses, Variable,
};
use crate::interface::{self, Signature};
use crate::op::{IntOp, Op};
use crate::source::Span;
use std::ops::Range;

pub struct Builder<'a> {
    program: &'a mut Program,
    function: Function,
    /// Stands for every place, since none of this was written.
    span: Span,
}

impl<'a> Builder<'a> {
    pub const RESULT: Binding = Binding::Local(0);

    /// Starts a function that is derived from the function `origin`.
    pub fn new(program: &'a mut Program, origin: usize, signature: &Signature) -> Self {
        let function = Function {
            variables: Vec::new(),
            argument_count: signature.arguments.len(),
            body: Vec::new(),
            uses: Uses::default(),
            origin: Origin::Derived(origin),
        };
        let mut builder = Self { program, function, span: signature.result.span };
        for variable in std::iter::once(&signature.result).chain(&signature.arguments) {
            builder.local(variable);
        }
        builder
    }

    pub fn argument(index: usize) -> Binding {
        Binding::Local(1 + index)
    }

    /// Adds the function to the program, and returns its index.
    pub fn finish(self) -> usize {
        self.program.functions.push(self.function);
        self.program.functions.len() - 1
    }

    fn variable(&self, described: &interface::Variable) -> Variable {
        Variable {
            name: described.name.clone(),
            span: self.span,
            kind: if described.is_int { Kind::Int } else { Kind::Real },
            axes: described.shape.axes().iter().map(|&axis| self.int(axis)).collect(),
            doc: described.doc.clone(),
            is_column: false,
        }
    }

    fn local(&mut self, described: &interface::Variable) -> usize {
        self.function.variables.push(self.variable(described));
        self.function.variables.len() - 1
    }

    pub fn parameter(&mut self, name: &str, length: usize) -> Binding {
        let variable = self.variable(&interface::Variable::reals(name, length));
        self.function.uses.globals.push(self.program.globals.len());
        self.program.globals.push(Global { variable, value: None, uses: Uses::default() });
        Binding::Global(self.program.globals.len() - 1)
    }

    fn describe(&self, binding: Binding) -> &Variable {
        match binding {
            Binding::Local(id) => &self.function.variables[id],
            Binding::Global(id) => &self.program.globals[id].variable,
        }
    }

    fn expr(&self, kind: Kind, rank: Rank, node: ExprNode) -> Expr {
        Expr { span: self.span, kind, rank, is_constant: matches!(node, ExprNode::Int(_)), node }
    }

    pub fn int(&self, value: usize) -> Expr {
        self.expr(Kind::Int, Rank::SCALAR, ExprNode::Int(value as i64))
    }

    fn place(&self, binding: Binding, indices: Vec<Index>) -> Place {
        Place {
            span: self.span,
            binding,
            rank: Rank::Known(self.describe(binding).axes.len()).after(&indices),
            indices,
        }
    }

    pub fn whole(&self, binding: Binding) -> Place {
        self.place(binding, Vec::new())
    }

    pub fn element(&self, binding: Binding, index: Expr) -> Place {
        self.place(binding, vec![Index::Element(Box::new(index))])
    }

    pub fn slice(&self, binding: Binding, range: Range<usize>) -> Place {
        let [from, to] = [range.start, range.end].map(|bound| Some(Box::new(self.int(bound))));
        self.place(binding, vec![Index::Slice(from, to)])
    }

    /// The `columns` of one row of a row-major matrix that is `width` wide.
    pub fn within_row(&self, matrix: Binding, width: usize, row: Binding, columns: Range<usize>) -> Place {
        let [from, to] = [columns.start, columns.end].map(|column| {
            let step = |op, operand| IntStep { op, operand: self.int(operand), becomes_real: false };
            let steps = vec![step(IntOp::Multiply, width), step(IntOp::Add, column)];
            Some(Box::new(self.expr(Kind::Int, Rank::SCALAR, ExprNode::IntChain(Box::new(self.value(row)), steps))))
        });
        self.place(matrix, vec![Index::Slice(from, to)])
    }

    pub fn read(&self, place: Place) -> Expr {
        self.expr(self.describe(place.binding).kind, place.rank, ExprNode::Read(place))
    }

    pub fn value(&self, binding: Binding) -> Expr {
        self.read(self.whole(binding))
    }

    pub fn dot(&self, left: Binding, right: Binding) -> Expr {
        let products = ExprNode::Chain(Box::new(self.value(left)), vec![(Op::Multiply, self.value(right))]);
        self.expr(Kind::Real, Rank::SCALAR, ExprNode::Sum(Box::new(self.expr(Kind::Real, Rank::Known(1), products))))
    }

    pub fn call(&mut self, function: usize, arguments: Vec<Expr>) -> Expr {
        self.function.uses.calls.push(Call { function, span: self.span, depth: 0 });
        let rank = Rank::Known(self.program.functions[function].result().axes.len());
        self.expr(Kind::Real, rank, ExprNode::Call(function, arguments))
    }

    fn columns(&mut self, binding: Binding) -> Place {
        self.function.uses.takes_derivatives = true;
        if let Binding::Local(id) = binding {
            self.function.variables[id].is_column = true;
        }
        self.whole(binding)
    }

    pub fn derivative(&mut self, operand: Expr, by: Binding) -> Expr {
        let columns = self.columns(by);
        self.expr(
            Kind::Real,
            operand.rank.wider(columns.rank).with(Rank::Known(1), usize::min),
            ExprNode::Derivative(Box::new(operand), columns),
        )
    }

    fn statement(&mut self, node: StmtNode) {
        self.function.body.push(Stmt { span: self.span, node });
    }

    pub fn declare(&mut self, variable: &interface::Variable, value: Expr) -> Binding {
        let id = self.local(variable);
        self.statement(StmtNode::Declare(id, Some(value)));
        Binding::Local(id)
    }

    pub fn assign(&mut self, target: Place, value: Expr) {
        self.statement(StmtNode::Assign(target, None, value));
    }

    pub fn annotate(&mut self, target: Binding, by: Binding, values: Place) {
        let columns = self.columns(by);
        self.function.uses.edits_by_arguments |= matches!(by, Binding::Local(_));
        self.statement(StmtNode::Annotate(self.whole(target), columns, Some(self.read(values))));
    }

    /// A loop from 0 to `count` around the statements that `body` adds.
    pub fn repeat(&mut self, count: usize, body: impl FnOnce(&mut Self, Binding)) {
        let counter = self.local(&interface::Variable { name: "i".to_owned(), is_int: true, ..Default::default() });
        let first = self.function.body.len();
        body(self, Binding::Local(counter));
        let body = self.function.body.split_off(first);
        self.statement(StmtNode::For(counter, Counting { from: self.int(0), to: self.int(count), step: None }, body));
    }
}
