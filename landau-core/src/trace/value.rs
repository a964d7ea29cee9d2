//! Symbolic values: four bytes that say where a real comes from.

use crate::id::{CellId, Column, NodeId};
use crate::intern::Interner;
use crate::literal::Constant;
use crate::op;
use crate::progression::Advance;

/// A real, or an int, during tracing. Copying a variable copies this, so copies cost nothing at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The result of an arithmetic node.
    Node(NodeId),
    /// Another value, as annotated or discarded by an edit node.
    Edited(NodeId),
    /// An element of the arguments, by its column.
    Input(Column),
    /// An element of the result of a `'` expression, counted through all of them.
    Derived(u32),
    /// An element of the result of a [`Call`](super::record::Call), counted through all of them.
    Returned(u32),
    /// The zero that a cell starts with. It is a constant, but a total may prefer to load it from that cell.
    /// Only a sum takes it as an operand, and there it is [`Value::MINUS_ZERO`].
    InitialZero(CellId),
    Constant(u32),
    Small(i32),
}

const PAYLOAD_BITS: u32 = 29;
const SMALL_BIAS: i64 = 1 << (PAYLOAD_BITS - 1);

/// One more than the largest index that a value can hold.
pub const CAPACITY: u64 = 1 << PAYLOAD_BITS;

impl Value {
    pub const ZERO: Self = Self::small(0);
    pub const ONE: Self = Self::small(1);
    /// −0, which unlike 0 leaves every sum as it was.
    pub const MINUS_ZERO: Self = Self::constant(0);
    /// The 1 that `x^0` gives. The tracer drops it from a product, but keeps any other 1 so that iterations look alike.
    pub const EMPTY_PRODUCT: Self = Self::constant(1);

    #[inline(always)]
    pub const fn node(node: NodeId) -> Self {
        Self(node.number())
    }

    pub const fn edited(node: NodeId) -> Self {
        Self(1 << PAYLOAD_BITS | node.number())
    }

    pub const fn input(column: Column) -> Self {
        Self(2 << PAYLOAD_BITS | column.number())
    }

    pub const fn derived(index: u32) -> Self {
        Self(3 << PAYLOAD_BITS | index)
    }

    pub const fn returned(index: u32) -> Self {
        Self(4 << PAYLOAD_BITS | index)
    }

    pub const fn initial_zero(cell: CellId) -> Self {
        Self(5 << PAYLOAD_BITS | cell.number())
    }

    const fn constant(index: u32) -> Self {
        Self(6 << PAYLOAD_BITS | index)
    }

    #[inline(always)]
    pub const fn small(value: i32) -> Self {
        Self(7 << PAYLOAD_BITS | (value as i64 + SMALL_BIAS) as u32)
    }

    #[inline(always)]
    pub fn origin(self) -> Origin {
        let payload = self.0 & (CAPACITY as u32 - 1);
        match self.0 >> PAYLOAD_BITS {
            0 => Origin::Node(NodeId::new(payload)),
            1 => Origin::Edited(NodeId::new(payload)),
            2 => Origin::Input(Column::new(payload)),
            3 => Origin::Derived(payload),
            4 => Origin::Returned(payload),
            5 => Origin::InitialZero(CellId::new(payload)),
            6 => Origin::Constant(payload),
            _ => Origin::Small((payload as i64 - SMALL_BIAS) as i32),
        }
    }

    #[inline(always)]
    pub fn is_constant(self) -> bool {
        self.0 >> PAYLOAD_BITS >= 5
    }

    #[inline(always)]
    pub fn is_initial_zero(self) -> bool {
        self.0 >> PAYLOAD_BITS == 5
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.0 == Self::ZERO.0 || self.0 == Self::MINUS_ZERO.0 || self.is_initial_zero()
    }

    #[inline(always)]
    pub fn is_edited(self) -> bool {
        self.0 >> PAYLOAD_BITS == 1
    }

    /// The node that made it, by arithmetic or by an edit.
    #[inline(always)]
    pub fn maker(self) -> Option<NodeId> {
        if self.0 >> PAYLOAD_BITS < 2 { Some(NodeId::new(self.0 & (CAPACITY as u32 - 1))) } else { None }
    }

    /// A variable's initial zero as a plain one, which suits any operation.
    #[inline(always)]
    pub fn as_operand(self) -> Self {
        if self.is_initial_zero() { Self::ZERO } else { self }
    }

    /// `length` values with consecutive indices, from this one on.
    pub fn and_following(self, length: usize) -> Vec<Self> {
        let mut values = vec![self; length];
        let (slice, mut index) = (values.as_mut_slice(), 1);
        while index < length {
            slice[index].0 += index as u32;
            index += 1;
        }
        values
    }

    /// A form that can stand among the numeric parameters of generated code.
    #[inline(always)]
    pub fn to_bits(self) -> u32 {
        self.0
    }

    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

impl Advance for Value {
    #[inline(always)]
    fn advanced(self, steps: u32) -> Self {
        Self(self.0 + steps)
    }

    fn distance_to(self, later: Self) -> Option<u32> {
        if self.0 >> PAYLOAD_BITS == later.0 >> PAYLOAD_BITS { later.0.checked_sub(self.0) } else { None }
    }
}

pub struct Constants(Interner<Constant>);

impl Default for Constants {
    fn default() -> Self {
        let mut constants = Self(Interner::default());
        let fixed =
            [Constant::from_double(op::MINUS_ZERO), Constant::Int(1)].map(|constant| constants.intern(constant));
        debug_assert_eq!(fixed, [Value::MINUS_ZERO, Value::EMPTY_PRODUCT]);
        constants
    }
}

impl Constants {
    pub fn int(&mut self, value: i64) -> Value {
        if (-SMALL_BIAS..SMALL_BIAS).contains(&value) {
            Value::small(value as i32)
        } else {
            self.intern(Constant::Int(value))
        }
    }

    pub fn double(&mut self, value: f64) -> Value {
        self.add(Constant::from_double(value))
    }

    pub fn add(&mut self, constant: Constant) -> Value {
        if let Constant::Int(whole) = constant { self.int(whole) } else { self.intern(constant) }
    }

    pub fn digits(&mut self, text: &str) -> Value {
        self.add(Constant::from_digits(text))
    }

    fn intern(&mut self, constant: Constant) -> Value {
        Value::constant(self.0.intern(&constant))
    }

    pub fn get(&self, value: Value) -> Option<Constant> {
        match value.origin() {
            Origin::Constant(index) => Some(self.0[index].clone()),
            _ => self.as_int(value).map(Constant::Int),
        }
    }

    #[inline(always)]
    pub fn as_int(&self, value: Value) -> Option<i64> {
        match value.origin() {
            Origin::Small(value) => Some(value as i64),
            Origin::InitialZero(_) => Some(0),
            Origin::Constant(index) => match self.0[index] {
                Constant::Int(value) => Some(value),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn as_double(&self, value: Value) -> Option<f64> {
        self.get(value)?.as_double()
    }

    /// The same, but also for a constant of a higher precision.
    pub fn nearest_double(&self, value: Value) -> Option<f64> {
        self.get(value)?.nearest_double()
    }
}
