//! What each derived function takes, returns and does.

use super::builder::Builder;
use super::{Derivation, System, Variational};
use crate::Derived;
use crate::check::program::{Binding, Expr, Program};
use crate::interface::{Signature, Variable};
use std::ops::Range;

impl System {
    pub fn name_of(&self, derived: Derived) -> String {
        format!("{}_{derived}", self.signature.result.name)
    }

    /// Adds a derived function to the program.
    pub fn derive(&self, derived: Derived, program: &mut Program) -> Derivation {
        let mut builder = Builder::new(program, self.function, &self.signature_of(derived));
        self.write_body(derived, &mut builder);
        let parameters = self.parameters.iter().map(|&index| self.signature.arguments[index].clone());
        Derivation {
            function: builder.finish(),
            sparse_by: (derived == Derived::JacobianSparse).then_some(self.state),
            variational: (derived == Derived::Variational)
                .then(|| Variational { states: self.states(), parameters: parameters.collect() }),
        }
    }

    fn states(&self) -> usize {
        self.signature.arguments[self.state].elements()
    }

    /// Each parameter with the range of its columns.
    fn columns(&self) -> impl Iterator<Item = (Binding, Range<usize>)> {
        self.parameters.iter().scan(0, |end, &index| {
            let start = *end;
            *end += self.signature.arguments[index].elements();
            Some((Builder::argument(index), start..*end))
        })
    }

    fn column_count(&self) -> usize {
        self.columns().last().map_or(0, |(_, columns)| columns.end)
    }

    /// The name of the vector that a product takes.
    fn vector_name(&self) -> String {
        let variables = || self.signature.arguments.iter().chain([&self.signature.result]);
        let mut names = (0..).map(|count| format!("v{}", "_".repeat(count)));
        names.find(|name| variables().all(|variable| variable.name != *name)).unwrap_or_default()
    }

    fn signature_of(&self, derived: Derived) -> Signature {
        let Signature { result: Variable { name: f, span, .. }, arguments, takes_externs } = &self.signature;
        let (n, m, y, v) = (self.states(), self.column_count(), &arguments[self.state].name, self.vector_name());
        let parameters = || self.parameters.iter().map(|&index| &arguments[index]);
        let k = parameters().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ");
        let (length, vector, doc) = match derived {
            Derived::Jacobian => (n * n, None, format!("The derivatives of {f} by {y}: {n} x {n}, row-major.")),
            Derived::ParameterJacobian => {
                (n * m, None, format!("The derivatives of {f} by {k}: {n} x {m}, row-major."))
            }
            Derived::JacobianSparse => {
                (n, None, format!("The derivatives of {f} by {y} that are not zero by structure, row by row (CSR)."))
            }
            Derived::Jvp => (n, Some(n), format!("The derivatives of {f} by {y}, times {v}.")),
            Derived::ParameterJvp => (n, Some(m), format!("The derivatives of {f} by {k}, times {v}.")),
            Derived::Vjp => (n, Some(n), format!("{v} times the derivatives of {f} by {y}.")),
            Derived::ParameterVjp => (m, Some(n), format!("{v} times the derivatives of {f} by {k}.")),
            Derived::Variational => {
                let doc = format!("The variational equations of {f}: the time derivative of the packed state {y}.");
                (n * (1 + n + m), None, doc)
            }
        };
        let documented =
            |name: &str, length, doc| Variable { doc: vec![doc], span: *span, ..Variable::reals(name, length) };
        let mut arguments = arguments.clone();
        arguments.extend(vector.map(|length| documented(&v, length, "the vector to multiply by".to_owned())));
        if derived == Derived::Variational {
            let blocks: String =
                parameters().map(|k| format!(", then by {} ({n} x {})", k.name, k.elements())).collect();
            let doc = format!("the state, then its derivatives by the initial state ({n} x {n}){blocks}, row-major");
            arguments[self.state] = documented(y, length, doc);
        }
        Signature { result: documented(&self.name_of(derived), length, doc), arguments, takes_externs: *takes_externs }
    }

    /// The call of the right-hand side, with `state` in place of its own.
    fn call(&self, builder: &mut Builder, state: Binding) -> Expr {
        let argument = |index| builder.value(if index == self.state { state } else { Builder::argument(index) });
        let arguments = (0..self.signature.arguments.len()).map(argument).collect();
        builder.call(self.function, arguments)
    }

    fn rate(&self, builder: &mut Builder, state: Binding) -> Binding {
        let call = self.call(builder, state);
        builder.declare(&Variable::reals("rate", self.states()), call)
    }

    fn write_body(&self, derived: Derived, builder: &mut Builder) {
        let (n, y) = (self.states(), Builder::argument(self.state));
        let v = Builder::argument(self.signature.arguments.len());
        let result = match derived {
            Derived::Jacobian => {
                let rate = self.rate(builder, y);
                builder.derivative(builder.value(rate), y)
            }
            Derived::JacobianSparse => self.call(builder, y),
            Derived::Jvp => self.along(builder, v, [(y, 0..n)]),
            Derived::ParameterJvp => self.along(builder, v, self.columns()),
            Derived::Vjp => return self.write_gradient(builder, v, [(y, 0..n)]),
            Derived::ParameterVjp => return self.write_gradient(builder, v, self.columns()),
            Derived::ParameterJacobian => return self.write_parameter_jacobian(builder),
            Derived::Variational => return self.write_variational(builder),
        };
        builder.assign(builder.whole(Builder::RESULT), result);
    }

    /// The derivative along `vector`, which has a part for each of these arguments.
    fn along(
        &self,
        builder: &mut Builder,
        vector: Binding,
        parts: impl IntoIterator<Item = (Binding, Range<usize>)>,
    ) -> Expr {
        let direction = builder.parameter(&self.vector_name(), 1);
        for (argument, part) in parts {
            builder.annotate(argument, direction, builder.slice(vector, part));
        }
        let rate = self.rate(builder, Builder::argument(self.state));
        builder.derivative(builder.value(rate), direction)
    }

    /// The gradient of `vector` times the rate, which has a part for each of these arguments.
    fn write_gradient(
        &self,
        builder: &mut Builder,
        vector: Binding,
        parts: impl IntoIterator<Item = (Binding, Range<usize>)>,
    ) {
        let rate = self.rate(builder, Builder::argument(self.state));
        let product =
            builder.declare(&Variable { name: self.vector_name(), ..Variable::default() }, builder.dot(vector, rate));
        for (argument, part) in parts {
            let gradient = builder.derivative(builder.value(product), argument);
            builder.assign(builder.slice(Builder::RESULT, part), gradient);
        }
    }

    fn write_parameter_jacobian(&self, builder: &mut Builder) {
        let rate = self.rate(builder, Builder::argument(self.state));
        builder.repeat(self.states(), |builder, row| {
            for (parameter, columns) in self.columns() {
                let element = builder.read(builder.element(rate, builder.value(row)));
                let derivatives = builder.derivative(element, parameter);
                builder.assign(builder.within_row(Builder::RESULT, self.column_count(), row, columns), derivatives);
            }
        });
    }

    fn write_variational(&self, builder: &mut Builder) {
        let (n, packed, formal) = (self.states(), Builder::argument(self.state), &self.signature.arguments[self.state]);
        let initial = builder.parameter(&format!("initial {}", formal.name), n);
        let by_parameters =
            self.columns().map(|(k, columns)| (k, n * (1 + n + columns.start)..n * (1 + n + columns.end)));
        let blocks: Vec<_> = std::iter::once((initial, n..n * (1 + n))).chain(by_parameters).collect();
        let front = match formal.length() {
            Some(_) => builder.slice(packed, 0..n),
            None => builder.element(packed, builder.int(0)),
        };
        let state = builder.declare(formal, builder.read(front));
        for (by, block) in blocks.iter().cloned() {
            builder.annotate(state, by, builder.slice(packed, block));
        }
        let rate = self.rate(builder, state);
        builder.assign(builder.slice(Builder::RESULT, 0..n), builder.value(rate));
        for (by, block) in blocks {
            let derivatives = builder.derivative(builder.value(rate), by);
            builder.assign(builder.slice(Builder::RESULT, block), derivatives);
        }
    }
}
