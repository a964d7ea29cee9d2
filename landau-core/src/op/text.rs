//! How an operation is shown to those who work on the compiler.

use super::Op;

pub fn lowercase(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

impl Op {
    pub fn symbol(self) -> Option<&'static str> {
        Some(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::IntPower => "^",
            Self::Compare(comparison) => comparison.symbol(),
            _ => return None,
        })
    }

    pub fn applied(self, operands: &[String]) -> String {
        match (self, self.symbol(), operands) {
            (_, Some(symbol), [a, b]) => format!("{a} {symbol} {b}"),
            (Self::WholePower(exponent), _, [a]) => format!("{a}^{exponent}"),
            _ => format!("{}({})", self.name(), operands.join(", ")),
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Math(function) => function.name().to_owned(),
            Self::WholePower(exponent) => format!("power{exponent}"),
            Self::Int(op) => format!("int_{}", lowercase(op)),
            _ => self.symbol().map_or_else(|| lowercase(self), str::to_owned),
        }
    }
}
