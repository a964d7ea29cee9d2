//! Reals with their derivatives up to some order. The rules here are written apart from the compiler's, to judge them.

use super::monomials::Monomials;
use super::series::Series;
use crate::op::{Library, Math, Op};

#[derive(Clone, Debug, Default)]
pub struct Jet {
    pub value: f64,
    pub series: Series,
}

impl From<f64> for Jet {
    fn from(value: f64) -> Self {
        Self { value, series: Series::default() }
    }
}

/// Arithmetic that is right up to an order.
pub struct Arithmetic<'a> {
    pub monomials: &'a mut Monomials,
    pub order: usize,
    pub library: Library,
}

impl Arithmetic<'_> {
    /// A unary operation ignores `b`.
    pub fn apply(&mut self, op: Op, mut a: Jet, b: &Jet) -> Jet {
        let value = op.evaluate(a.value, b.value, self.library);
        let varies = [!a.series.is_empty(), op.arity() == 2 && !b.series.is_empty()];
        if self.order == 0 || varies == [false; 2] || matches!(op, Op::WholePower(0) | Op::Sign | Op::Floor | Op::Round)
        {
            return value.into();
        }
        match op {
            Op::Add => a.series.add_scaled(1.0, &b.series),
            Op::Subtract => a.series.add_scaled(-1.0, &b.series),
            Op::Abs => a.series.scale(Op::Sign.evaluate(a.value, 0.0, self.library)),
            Op::Negate => a.series.scale(-1.0),
            Op::Multiply => {
                let mixed = a.series.times(&b.series, self.order, self.monomials);
                a.series.scale(b.value);
                a.series.add_scaled(a.value, &b.series);
                a.series.add_scaled(1.0, &mixed);
            }
            _ => a.series = self.chain_rule(op, [&a, b], varies),
        }
        Jet { value, series: a.series }
    }

    /// With D for the operator that multiplies each term by its degree, Dy = ∂y/∂a · Da + ∂y/∂b · Db. So the partial
    /// derivatives are needed to one order less.
    fn chain_rule(&mut self, op: Op, operands: [&Jet; 2], varies: [bool; 2]) -> Series {
        let (mut total, order) = (Series::default(), self.order);
        for side in (0..2).filter(|&side| varies[side]) {
            let mut lower = Arithmetic { monomials: self.monomials, order: order - 1, library: Library::System };
            let partial = lower.partial(op, operands[0], operands[1], side == 1);
            if order == 1 {
                total.add_scaled(partial.value, &operands[side].series);
                continue;
            }
            let degree = |monomial| Some(self.monomials.degree(monomial)).filter(|&degree| degree <= order);
            let rate = operands[side].series.weighted(|monomial| Some(degree(monomial)? as f64));
            total.add_scaled(partial.value, &rate);
            total.add_scaled(1.0, &partial.series.times(&rate, order, self.monomials));
        }
        if order == 1 { total } else { total.weighted(|monomial| Some(1.0 / self.monomials.degree(monomial) as f64)) }
    }

    fn unary(&mut self, op: Op, a: &Jet) -> Jet {
        self.apply(op, a.clone(), a)
    }

    fn math(&mut self, function: Math, a: &Jet) -> Jet {
        self.unary(Op::Math(function), a)
    }

    fn power(&mut self, base: &Jet, exponent: f64) -> Jet {
        self.apply(Op::Math(Math::Pow), base.clone(), &exponent.into())
    }

    fn times(&mut self, a: impl Into<Jet>, b: &Jet) -> Jet {
        self.apply(Op::Multiply, a.into(), b)
    }

    fn plus(&mut self, a: impl Into<Jet>, b: &Jet) -> Jet {
        self.apply(Op::Add, a.into(), b)
    }

    /// The derivative of `op(a, b)` by one of its operands.
    fn partial(&mut self, op: Op, a: &Jet, b: &Jet, by_second: bool) -> Jet {
        let (factor, rest) = match op {
            Op::Divide if by_second => {
                let (quotient, inverse) = (self.apply(op, a.clone(), b), self.power(b, -1.0));
                (-1.0, self.times(quotient, &inverse))
            }
            Op::Divide => (1.0, self.power(b, -1.0)),
            Op::Sqrt => (0.5, self.power(a, -0.5)),
            Op::WholePower(1) => (1.0, 1.0.into()),
            Op::WholePower(n) => (n.into(), self.power(a, f64::from(n) - 1.0)),
            Op::Math(Math::Pow) => (1.0, self.partial_of_power(a, b, by_second)),
            Op::Math(Math::Atan2) => {
                let (a_squared, b_squared) = (self.power(a, 2.0), self.power(b, 2.0));
                let denominator = self.plus(a_squared, &b_squared);
                let (sign, numerator) = if by_second { (-1.0, a) } else { (1.0, b) };
                (sign, self.apply(Op::Divide, numerator.clone(), &denominator))
            }
            Op::Math(Math::Hypot) => {
                let length = self.apply(op, a.clone(), b);
                (1.0, self.apply(Op::Divide, if by_second { b } else { a }.clone(), &length))
            }
            Op::Asinh => {
                let length = self.apply(Op::Math(Math::Hypot), a.clone(), &1.0.into());
                (1.0, self.power(&length, -1.0))
            }
            Op::Acosh => {
                let [below, above] = [-1.0, 1.0].map(|shift| {
                    let shifted = self.plus(shift, a);
                    self.power(&shifted, -0.5)
                });
                (1.0, self.times(below, &above))
            }
            Op::Atanh => {
                let (below, above) = (self.apply(Op::Subtract, 1.0.into(), a), self.plus(1.0, a));
                let product = self.times(below, &above);
                (1.0, self.power(&product, -1.0))
            }
            Op::Math(function) => self.slope(function, a),
            _ => unreachable!("{op:?} is linear, or is not in a checked program"),
        };
        self.times(factor, &rest)
    }

    fn partial_of_power(&mut self, base: &Jet, exponent: &Jet, by_exponent: bool) -> Jet {
        let pow = Op::Math(Math::Pow);
        if by_exponent {
            let (power, log) = (self.apply(pow, base.clone(), exponent), self.math(Math::Log, base));
            let value = if power.value == 0.0 { 0.0 } else { power.value * log.value };
            return Jet { value, ..self.times(power, &log) };
        }
        if exponent.value == 0.0 && exponent.series.is_empty() {
            return 0.0.into();
        }
        let lower = self.plus(-1.0, exponent);
        let power = self.apply(pow, base.clone(), &lower);
        let product = self.times(power, exponent);
        Jet { value: if exponent.value == 0.0 { 0.0 } else { product.value }, ..product }
    }

    /// The derivative of a function of one real, as a factor and the rest.
    fn slope(&mut self, function: Math, a: &Jet) -> (f64, Jet) {
        let (factor, base, exponent) = match function {
            Math::Exp | Math::Expm1 => return (1.0, self.math(Math::Exp, a)),
            Math::Sin => return (1.0, self.math(Math::Cos, a)),
            Math::Cos => return (-1.0, self.math(Math::Sin, a)),
            Math::Sinh => return (1.0, self.math(Math::Cosh, a)),
            Math::Cosh => return (1.0, self.math(Math::Sinh, a)),
            Math::Tanh => {
                // 4e / (1 + e)², with the e = exp(±2a) that cannot overflow.
                let exponent = self.times(-2.0 * a.value.signum(), a);
                let e = self.math(Math::Exp, &exponent);
                let sum = self.plus(1.0, &e);
                let inverse_square = self.power(&sum, -2.0);
                return (4.0, self.times(e, &inverse_square));
            }
            Math::Cbrt => (1.0 / 3.0, self.math(function, a), -2.0),
            Math::Log => (1.0, a.clone(), -1.0),
            Math::Log10 => (std::f64::consts::LOG10_E, a.clone(), -1.0),
            Math::Log2 => (std::f64::consts::LOG2_E, a.clone(), -1.0),
            Math::Log1p => (1.0, self.plus(1.0, a), -1.0),
            Math::Tan => (1.0, self.math(Math::Cos, a), -2.0),
            Math::Asin | Math::Acos => {
                let (below, above) = (self.apply(Op::Subtract, 1.0.into(), a), self.plus(1.0, a));
                (if function == Math::Asin { 1.0 } else { -1.0 }, self.times(below, &above), -0.5)
            }
            Math::Atan => {
                let square = self.power(a, 2.0);
                (1.0, self.plus(1.0, &square), -1.0)
            }
            Math::Pow | Math::Atan2 | Math::Hypot => unreachable!("{function:?} has two operands"),
        };
        (factor, self.power(&base, exponent))
    }
}
