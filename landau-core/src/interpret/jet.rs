//! Reals with their derivatives up to some order. The rules here are written apart from the compiler's, to judge them.

use super::monomials::Monomials;
use super::series::Series;
use super::wide::Wide;
use crate::op::{Library, Math, Op};

#[derive(Clone, Debug, Default)]
pub struct Jet {
    /// A double, except within a partial derivative.
    pub value: Wide,
    pub series: Series,
}

impl From<f64> for Jet {
    fn from(value: f64) -> Self {
        Self { value: value.into(), series: Series::default() }
    }
}

/// Arithmetic that is right up to an order.
pub struct Arithmetic<'a> {
    pub monomials: &'a mut Monomials,
    pub order: usize,
    /// That of the program's values. `None` within a partial derivative, whose values need not fit a double.
    pub library: Option<Library>,
}

impl Arithmetic<'_> {
    pub fn value(&self, op: Op, a: Wide, b: Wide) -> Wide {
        match (self.library, op) {
            (None, Op::Add) => a + b,
            (None, Op::Multiply) => a * b,
            (None, Op::Divide) => a / b,
            (None, Op::Math(Math::Pow)) => a.power(b.get()),
            (None, Op::PowByExponent(logs)) => match a.power(b.get()) {
                power if power.is_zero() => power,
                power => power * Wide::from(a.get().ln()).power(logs.into()),
            },
            (library, _) => op.evaluate(a.get(), b.get(), library.unwrap_or(Library::System)).into(),
        }
    }

    /// A unary operation ignores `b`.
    pub fn apply(&mut self, op: Op, mut a: Jet, b: &Jet) -> Jet {
        let value = self.value(op, a.value, b.value);
        let varies = [!a.series.is_empty(), op.arity() == 2 && !b.series.is_empty()];
        if self.order == 0 || varies == [false; 2] || matches!(op, Op::WholePower(0) | Op::Sign | Op::Floor | Op::Round)
        {
            return Jet { value, series: Series::default() };
        }
        match op {
            Op::Add => a.series.add_scaled(1.0, &b.series),
            Op::Subtract => a.series.add_scaled(-1.0, &b.series),
            Op::Abs => a.series.scale(self.value(Op::Sign, a.value, a.value)),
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
            let mut lower = Arithmetic { monomials: self.monomials, order: order - 1, library: None };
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
            Op::Math(Math::Pow) => (1.0, self.partial_of_power(0, a, b, by_second)),
            Op::PowByExponent(logs) => (1.0, self.partial_of_power(logs, a, b, by_second)),
            Op::Math(Math::Atan2) => {
                let (a_squared, b_squared) = (self.power(a, 2.0), self.power(b, 2.0));
                let denominator = self.plus(a_squared, &b_squared);
                let (sign, numerator) = if by_second { (-1.0, a) } else { (1.0, b) };
                (sign, self.apply(Op::Divide, numerator.clone(), &denominator))
            }
            Op::Math(Math::Hypot) => {
                let (own, other) = if by_second { (b, a) } else { (a, b) };
                if own.value.get().abs() > other.value.get().abs() {
                    // The quotient below would be nearly constant, and its derivatives would cancel.
                    let ratio = self.apply(Op::Divide, other.clone(), own);
                    let square = self.power(&ratio, 2.0);
                    let sum = self.plus(1.0, &square);
                    (own.value.get().signum(), self.power(&sum, -0.5))
                } else {
                    let length = self.apply(op, a.clone(), b);
                    (1.0, self.apply(Op::Divide, own.clone(), &length))
                }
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
                let rest = self.one_minus_square(a);
                (1.0, self.power(&rest, -1.0))
            }
            Op::Math(function) => self.slope(function, a),
            _ => unreachable!("{op:?} is linear, or is not in a checked program"),
        };
        self.times(factor, &rest)
    }

    /// The factors keep the value's digits near 1, and the square keeps those of the series near 0.
    fn one_minus_square(&mut self, a: &Jet) -> Jet {
        let (x, mut series) = (a.value.get(), self.times(a.clone(), a).series);
        series.scale(-1.0);
        Jet { value: ((1.0 - x) * (1.0 + x)).into(), series }
    }

    /// A derivative of the power times so many factors of log(base). Such products have limits where the base is 0.
    fn partial_of_power(&mut self, logs: i8, base: &Jet, exponent: &Jet, by_exponent: bool) -> Jet {
        let with_logs = |logs: i8| if logs == 0 { Op::Math(Math::Pow) } else { Op::PowByExponent(logs) };
        if by_exponent && logs == i8::MAX {
            let (power, log) = (self.apply(with_logs(logs), base.clone(), exponent), self.math(Math::Log, base));
            return self.times(power, &log);
        }
        if by_exponent {
            return self.apply(with_logs(logs + 1), base.clone(), exponent);
        }
        let (lower, mut total) = (self.plus(-1.0, exponent), Jet::default());
        if !(exponent.value.is_zero() && exponent.series.is_empty()) {
            let power = self.apply(with_logs(logs), base.clone(), &lower);
            total = self.times(power, exponent);
            total.value = if exponent.value.is_zero() { Wide::ZERO } else { total.value };
        }
        if logs > 0 {
            let power = self.apply(with_logs(logs - 1), base.clone(), &lower);
            let term = self.times(f64::from(logs), &power);
            total = self.plus(total, &term);
        }
        total
    }

    /// The derivative of a function of one real, as a factor and the rest.
    fn slope(&mut self, function: Math, a: &Jet) -> (f64, Jet) {
        let (factor, base, exponent) = match function {
            Math::Exp | Math::Expm1 => return (1.0, self.math(Math::Exp, a)),
            Math::Sin => return (1.0, self.math(Math::Cos, a)),
            Math::Cos => return (-1.0, self.math(Math::Sin, a)),
            Math::Sinh => return (1.0, self.math(Math::Cosh, a)),
            Math::Cosh => return (1.0, self.math(Math::Sinh, a)),
            Math::Tanh if a.value.get().abs() < 1.0 => {
                let tanh = self.math(Math::Tanh, a);
                return (1.0, self.one_minus_square(&tanh));
            }
            Math::Tanh => {
                // 4e / (1 + e)², with the e = exp(±2a) that cannot overflow.
                let exponent = self.times(-2.0 * a.value.get().signum(), a);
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
            Math::Asin => (1.0, self.one_minus_square(a), -0.5),
            Math::Acos => (-1.0, self.one_minus_square(a), -0.5),
            Math::Atan => {
                let square = self.power(a, 2.0);
                (1.0, self.plus(1.0, &square), -1.0)
            }
            Math::Pow | Math::Atan2 | Math::Hypot => unreachable!("{function:?} has two operands"),
        };
        (factor, self.power(&base, exponent))
    }
}
