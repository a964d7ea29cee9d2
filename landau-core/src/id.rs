//! Indices with types, and the tables that they index.
//!
//! The compiler usually runs unoptimised, where only `#[inline(always)]` is inlined. So what runs for every node is
//! written out here rather than derived.

use crate::progression::Advance;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::mem::transmute;
use std::num::NonZeroU32;
use std::ops::{Add, AddAssign, Deref, DerefMut, Index, IndexMut, Range, Sub};

macro_rules! inlined {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {
        $(#[inline(always)] fn $name $parameters $(-> $result)? $body)*
    };
}

/// Counts from 0. An index plus a count is an index, and the difference of two is a count.
pub trait Id: Copy + Ord + Add<u32, Output = Self> + Sub<Output = u32> {
    fn new(number: u32) -> Self;
    fn number(self) -> u32;
}

impl Id for u32 {
    inlined! {
        fn new(number: u32) -> Self { number }
        fn number(self) -> u32 { self }
    }
}

/// An index has 31 bits, and this one set, so that an `Option` of it takes no more room.
const MARK: u32 = 1 << 31;

macro_rules! ids {
    ($($(#[doc = $doc:literal])+ $name:ident,)*) => {$(
        $(#[doc = $doc])+
        #[derive(Clone, Copy, Debug, Eq, Hash)]
        #[expect(clippy::derived_hash_with_manual_eq)]
        pub struct $name(NonZeroU32);

        impl $name {
            #[inline(always)]
            #[expect(clippy::transmute_int_to_non_zero, reason = "unoptimised, `new_unchecked` is two calls")]
            pub const fn new(number: u32) -> Self {
                // SAFETY: the mark is not zero, and `NonZeroU32` has the layout of `u32`.
                Self(unsafe { transmute::<u32, NonZeroU32>(number | MARK) })
            }

            #[inline(always)]
            pub const fn number(self) -> u32 {
                // SAFETY: `NonZeroU32` has the layout of `u32`.
                unsafe { transmute::<NonZeroU32, u32>(self.0) & !MARK }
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
    /// A loop of the source, or an array operation, under one chain of calls.
    SiteId,
    /// One run of a loop, from its start to its end.
    ExecutionId,
    /// One iteration of one such run.
    IterationId,
    /// The nodes between two marks of loops.
    BlockId,
    /// The values of one argument of a call.
    ListId,
    /// One instance of a real variable.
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
    /// An array of a nest, or the live ranges that the planner places together.
    ArrayId,
    /// A real of a nest.
    TermId,
    /// An element of one of the arrays of generated code.
    Address,
}

impl<I: Id> Advance for I {
    inlined! {
        fn advanced(self, steps: u32) -> Self { self + steps }
        fn distance_to(self, later: Self) -> Option<u32> { later.number().checked_sub(self.number()) }
    }
}

/// What the standard library gives only to ranges of plain numbers.
pub trait IdRange<I> {
    fn length(&self) -> u32;
    fn ids(self) -> Ids<I>;
}

impl<I: Id> IdRange<I> for Range<I> {
    inlined! {
        fn length(&self) -> u32 { self.end - self.start }
        fn ids(self) -> Ids<I> { Ids(self.start.number(), self.end.number(), PhantomData) }
    }
}

#[derive(Clone)]
pub struct Ids<I>(u32, u32, PhantomData<I>);

impl<I: Id> Iterator for Ids<I> {
    type Item = I;

    inlined! {
        fn next(&mut self) -> Option<I> { if self.0 < self.1 { self.0 += 1; Some(I::new(self.0 - 1)) } else { None } }
        fn size_hint(&self) -> (usize, Option<usize>) { (self.1.saturating_sub(self.0) as usize, None) }
    }
}

impl<I: Id> DoubleEndedIterator for Ids<I> {
    inlined!(
        fn next_back(&mut self) -> Option<I> {
            if self.0 < self.1 {
                self.1 -= 1;
                Some(I::new(self.1))
            } else {
                None
            }
        }
    );
}

/// A table that only an `I` can index.
#[derive(Clone, Default)]
pub struct IdTable<I, S>(S, PhantomData<I>);
/// One that grows.
pub type IdVec<I, T> = IdTable<I, Vec<T>>;
/// One of a fixed length, which is quicker to index.
pub type IdMap<I, T> = IdTable<I, Box<[T]>>;

impl<I: Id, T> IdVec<I, T> {
    #[inline(always)]
    pub fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() as u32 - 1)
    }

    pub fn into_map(self) -> IdMap<I, T> {
        IdTable(self.0.into(), PhantomData)
    }
}

impl<I: Id, T: Clone> IdVec<I, T> {
    pub fn grow(&mut self, end: I, item: T) {
        self.0.resize(self.0.len().max(end.number() as usize), item);
    }
}

impl<I: Id, T: Clone> IdMap<I, T> {
    /// A table for the indices below `end`.
    pub fn filled(end: I, item: T) -> Self {
        Self(vec![item; end.number() as usize].into(), PhantomData)
    }
}

macro_rules! tables {
    ($($table:ident: $own:ident => $items:expr, $items_mut:expr;)*) => {$(
        impl<I: Id, T> $table<I, T> {
            /// The index after the last.
            #[inline(always)]
            pub fn end(&self) -> I {
                I::new(self.0.len() as u32)
            }

            pub fn ids(&self) -> Ids<I> {
                (I::new(0)..self.end()).ids()
            }

            pub fn enumerated(&self) -> impl DoubleEndedIterator<Item = (I, &T)> {
                let items = &**self;
                self.ids().map(#[inline(always)] move |id| (id, &items[id.number() as usize]))
            }
        }

        impl<I, T> Deref for $table<I, T> {
            type Target = [T];
            inlined!(fn deref(&self) -> &[T] { let $own = &self.0; $items });
        }

        impl<I, T> DerefMut for $table<I, T> {
            inlined!(fn deref_mut(&mut self) -> &mut [T] { let $own = &mut self.0; $items_mut });
        }

        impl<I: Id, T> Index<I> for $table<I, T> {
            type Output = T;
            inlined!(fn index(&self, id: I) -> &T { &(**self)[id.number() as usize] });
        }

        impl<I: Id, T> IndexMut<I> for $table<I, T> {
            inlined!(fn index_mut(&mut self, id: I) -> &mut T { &mut (**self)[id.number() as usize] });
        }

        impl<I, T> FromIterator<T> for $table<I, T> {
            fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
                Self(items.into_iter().collect(), PhantomData)
            }
        }
    )*};
}

tables! {
    IdVec: items => items.as_slice(), items.as_mut_slice();
    IdMap: items => items, items;
}

impl<I: Id, T, S: DerefMut<Target = [T]>> IdTable<I, S> {
    pub fn range(&self, ids: Range<I>) -> &[T] {
        &self.0[ids.start.number() as usize..ids.end.number() as usize]
    }

    pub fn range_mut(&mut self, ids: Range<I>) -> &mut [T] {
        &mut self.0[ids.start.number() as usize..ids.end.number() as usize]
    }

    /// The last index whose item is within some bound. The items must be sorted by it, and the first must be within it.
    pub fn last_within(&self, is_within: impl Fn(&T) -> bool) -> I {
        I::new(self.0.partition_point(is_within) as u32 - 1)
    }
}
