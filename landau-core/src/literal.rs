//! The numbers and text that pass unchanged from the source to generated code.

/// A number that is known while compiling.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Int(i64),
    /// The bits of a double.
    Double(u64),
    /// A literal kept as written, for a target with more precision than the compiler's.
    Digits(String),
}

impl Constant {
    /// Whole numbers become ints, which generated code can compute from loop counters.
    pub fn from_double(value: f64) -> Self {
        let whole = value as i32;
        if f64::from(whole).to_bits() == value.to_bits() {
            return Self::Int(whole.into());
        }
        // The sign and payload of a computed NaN depend on the machine.
        Self::Double(if value.is_nan() { f64::NAN } else { value }.to_bits())
    }

    /// For a target with more precision than the compiler's. A zero, or a whole number such as `2.0`, is still known.
    pub fn from_digits(text: &str) -> Self {
        let is_zero = text.bytes().take_while(|byte| !b"eE".contains(byte)).all(|byte| b"0.".contains(&byte));
        let whole = text.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|byte| byte == b'0'));
        match whole.and_then(|(whole, _)| whole.parse::<i16>().ok()) {
            _ if is_zero => Self::Int(0),
            Some(whole) => Self::Int(whole.into()),
            None => Self::Digits(text.to_owned()),
        }
    }

    /// As a real in extended precision.
    pub fn negated(&self) -> Self {
        let text = if let Self::Int(value) = self { format!("{value}.0") } else { self.to_string() };
        Self::Digits(text.strip_prefix('-').map_or_else(|| format!("-{text}"), str::to_owned))
    }

    pub fn nearest_double(&self) -> Option<f64> {
        if let Self::Digits(digits) = self { digits.parse().ok() } else { self.as_double() }
    }

    /// `None` for one of a higher precision.
    pub fn as_double(&self) -> Option<f64> {
        match *self {
            Self::Int(value) => Some(value as f64),
            Self::Double(bits) => Some(f64::from_bits(bits)),
            Self::Digits(_) => None,
        }
    }
}

impl std::fmt::Display for Constant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Double(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Self::Digits(digits) => f.write_str(digits),
        }
    }
}

/// The text around a printed value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Caption {
    pub before: String,
    /// False for an empty array.
    pub shows_value: bool,
    pub after: String,
}
