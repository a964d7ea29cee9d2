//! Indices with types, and the tables that they index.
//!
//! The compiler usually runs unoptimised, where only `#[inline(always)]` is inlined. So what runs for every node is
//! written out here rather than derived.

use crate::progression::Term;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::ops::{Add, AddAssign, Deref, DerefMut, Index, IndexMut, Range, Sub};

/// Counts from 0. An index plus a count is an index, and the difference of two is a count.
pub trait Id: Copy + Ord + Add<u32, Output = Self> + Sub<Output = u32> {
    fn new(number: u32) -> Self;
    fn number(self) -> u32;
}

impl Id for u32 {
    fn new(number: u32) -> Self {
        number
    }

    fn number(self) -> u32 {
        self
    }
}

macro_rules! inlined {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {
        $(#[inline(always)] fn $name $parameters $(-> $result)? $body)*
    };
}

macro_rules! ids {
    ($($(#[doc = $doc:literal])+ $name:ident,)*) => {$(
        $(#[doc = $doc])+
        // It holds its number plus one, so that an `Option` of it takes no more room.
        #[derive(Clone, Copy, Debug, Eq, Hash)]
        #[expect(clippy::derived_hash_with_manual_eq)]
        pub struct $name(NonZeroU32);

        impl $name {
            /// The largest number gives the same index as the one before it.
            #[inline(always)]
            pub const fn new(number: u32) -> Self {
                let stored = if number == u32::MAX { number } else { number + 1 };
                // SAFETY: `stored` is not zero, and `NonZeroU32` has the layout of `u32`.
                Self(unsafe { std::mem::transmute::<u32, NonZeroU32>(stored) })
            }

            #[inline(always)]
            pub const fn number(self) -> u32 {
                // SAFETY: `NonZeroU32` has the layout of `u32`.
                unsafe { std::mem::transmute::<NonZeroU32, u32>(self.0) - 1 }
            }
        }

        impl Id for $name {
            inlined! {
                fn new(number: u32) -> Self { Self::new(number) }
                fn number(self) -> u32 { self.number() }
            }
        }

        impl Default for $name {
            inlined!(fn default() -> Self { Self::new(0) });
        }

        impl PartialEq for $name {
            inlined!(fn eq(&self, other: &Self) -> bool { self.number() == other.number() });
        }

        impl Ord for $name {
            inlined!(fn cmp(&self, other: &Self) -> Ordering { self.number().cmp(&other.number()) });
        }

        impl PartialOrd for $name {
            inlined! {
                fn partial_cmp(&self, other: &Self) -> Option<Ordering> { Some(self.cmp(other)) }
                fn lt(&self, other: &Self) -> bool { self.number() < other.number() }
                fn le(&self, other: &Self) -> bool { self.number() <= other.number() }
                fn gt(&self, other: &Self) -> bool { self.number() > other.number() }
                fn ge(&self, other: &Self) -> bool { self.number() >= other.number() }
            }
        }

        impl Add<u32> for $name {
            type Output = Self;
            inlined!(fn add(self, count: u32) -> Self { Self::new(self.number() + count) });
        }

        impl AddAssign<u32> for $name {
            inlined!(fn add_assign(&mut self, count: u32) { *self = *self + count });
        }

        impl Sub for $name {
            type Output = u32;
            inlined!(fn sub(self, earlier: Self) -> u32 { self.number() - earlier.number() });
        }
    )*};
}

ids! {
    /// An action of the trace.
    NodeId,
    /// An annotation or a `discard` of one value.
    EditId,
    /// One row of a `'` expression.
    ReadId,
    /// A call of an extern, or other work on whole lists.
    CallId,
    /// One lifetime of a real variable.
    FrameId,
    /// An element of a frame, counted through all frames.
    CellId,
    /// Something to differentiate by. The elements of the arguments come first, counted through all of them.
    Column,
    /// A vertex of a slice.
    VertexId,
    /// What blocks that do the same operations have in common.
    FormId,
    /// The stored derivatives of a node.
    RowId,
    /// An element of one of the arrays of generated code.
    Address,
}

impl<I: Id> Term for I {
    inlined! {
        fn advanced(self, steps: u32) -> Self { self + steps }
        fn distance_to(self, later: Self) -> Option<u32> { later.number().checked_sub(self.number()) }
    }
}

/// What the standard library gives only to ranges of plain numbers.
pub trait IdRange<I> {
    fn length(&self) -> u32;
    fn ids(self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone;
}

impl<I: Id> IdRange<I> for Range<I> {
    inlined!(
        fn length(&self) -> u32 {
            self.end - self.start
        }
    );

    fn ids(self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone {
        (self.start.number()..self.end.number()).map(I::new)
    }
}

/// A `Vec` that only an `I` can index.
#[derive(Clone)]
pub struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> IdVec<I, T> {
    /// A table for the indices below `end`.
    pub fn filled(end: I, item: T) -> Self
    where
        T: Clone,
    {
        Self(vec![item; end.number() as usize], PhantomData)
    }

    pub fn grow(&mut self, end: I, item: T)
    where
        T: Clone,
    {
        self.0.resize(self.0.len().max(end.number() as usize), item);
    }

    /// The index after the last.
    #[inline(always)]
    pub fn end(&self) -> I {
        I::new(self.0.len() as u32)
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) -> I {
        let id = self.end();
        self.0.push(item);
        id
    }

    pub fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.number() as usize)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        (0..self.0.len() as u32).map(I::new)
    }

    pub fn enumerated(&self) -> impl DoubleEndedIterator<Item = (I, &T)> + ExactSizeIterator {
        self.0.iter().enumerate().map(|(index, item)| (I::new(index as u32), item))
    }

    /// The last index whose item has not passed some bound. The items must be sorted by it, and the first must be within it.
    pub fn last_within(&self, is_within: impl Fn(&T) -> bool) -> I {
        I::new(self.0.partition_point(is_within) as u32 - 1)
    }
}

impl<I, T> Default for IdVec<I, T> {
    inlined!(
        fn default() -> Self {
            Self(Vec::new(), PhantomData)
        }
    );
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(Vec::from_iter(items), PhantomData)
    }
}

impl<I, T> Deref for IdVec<I, T> {
    type Target = [T];
    inlined!(
        fn deref(&self) -> &[T] {
            self.0.as_slice()
        }
    );
}

impl<I, T> DerefMut for IdVec<I, T> {
    inlined!(
        fn deref_mut(&mut self) -> &mut [T] {
            self.0.as_mut_slice()
        }
    );
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;
    inlined!(
        fn index(&self, id: I) -> &T {
            &self.0.as_slice()[id.number() as usize]
        }
    );
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    inlined!(
        fn index_mut(&mut self, id: I) -> &mut T {
            &mut self.0.as_mut_slice()[id.number() as usize]
        }
    );
}

impl<I: Id, T> IdVec<I, T> {
    pub fn range(&self, ids: Range<I>) -> &[T] {
        &self.0[ids.start.number() as usize..ids.end.number() as usize]
    }

    pub fn range_mut(&mut self, ids: Range<I>) -> &mut [T] {
        &mut self.0[ids.start.number() as usize..ids.end.number() as usize]
    }
}
