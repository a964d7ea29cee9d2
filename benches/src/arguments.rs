//! Views flat lists as the arguments and results of generated functions.

/// A real, or an array of reals of any shape.
pub trait Shaped: Sized {
    const LENGTH: usize;

    fn group(list: &[f64]) -> &[Self];
    fn group_mut(list: &mut [f64]) -> &mut [Self];
}

impl Shaped for f64 {
    const LENGTH: usize = 1;

    fn group(list: &[f64]) -> &[Self] {
        list
    }

    fn group_mut(list: &mut [f64]) -> &mut [Self] {
        list
    }
}

impl<T: Shaped, const N: usize> Shaped for [T; N] {
    const LENGTH: usize = N * T::LENGTH;

    fn group(list: &[f64]) -> &[Self] {
        T::group(list).as_chunks().0
    }

    fn group_mut(list: &mut [f64]) -> &mut [Self] {
        T::group_mut(list).as_chunks_mut().0
    }
}

pub fn shaped_mut<T: Shaped>(list: &mut [f64]) -> &mut T {
    &mut T::group_mut(list)[0]
}

/// A scalar, or a reference to an array.
pub trait Argument<'a> {
    const LENGTH: usize;

    fn from_list(list: &'a [f64]) -> Self;
}

impl Argument<'_> for f64 {
    const LENGTH: usize = 1;

    fn from_list(list: &[f64]) -> Self {
        list[0]
    }
}

impl<'a, T: Shaped> Argument<'a> for &'a T {
    const LENGTH: usize = T::LENGTH;

    fn from_list(list: &'a [f64]) -> Self {
        &T::group(list)[0]
    }
}
