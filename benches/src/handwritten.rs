//! Safe calls of `c/handwritten.c`.

use std::sync::Mutex;

mod c {
    unsafe extern "C" {
        pub fn spacecraft(out: *mut f64, y: *const f64, gm: f64) -> i32;
        pub fn planets(out: *mut f64, y: *const f64, gm: *const f64) -> i32;
        pub fn cluster(out: *mut f64, y: *const f64, gm: *const f64) -> i32;
        pub fn geopotential(out: *mut f64, y: *const f64, c: *const f64, s: *const f64) -> i32;
        pub fn brusselator(out: *mut f64, y: *const f64) -> i32;
        pub fn argon(out: *mut f64, x: *const f64) -> i32;
        pub fn neurons(out: *mut f64, y: *const f64, v: *const f64) -> i32;
        pub fn network(out: *mut f64, start: *const f64, weights: *const f64, data: *const f64) -> i32;
        pub fn migration(out: *mut f64, flow: *const f64, people: *const f64, partials: *const f64) -> i32;
        pub fn lorenz(out: *mut f64, y: *const f64, forcing: f64, v: *const f64) -> i32;
        pub fn grayscott(out: *mut f64, y: *const f64, v: *const f64) -> i32;
        pub fn heat(out: *mut f64, y: *const f64, k: *const f64, v: *const f64) -> i32;
        pub fn assimilation(out: *mut f64, start: *const f64, observed: *const f64) -> i32;
    }
}

/// Guards the C's static arrays.
static STATICS: Mutex<()> = Mutex::new(());

macro_rules! wrappers {
    ($($name:ident($out:literal, $($index:literal: $length:literal),*), has_statics: $has_statics:literal;)*) => {$(
        pub fn $name(out: &mut [f64], lists: &[Vec<f64>]) {
            assert!(out.len() == $out $(&& lists[$index].len() == $length)*);
            let _guard = $has_statics.then(|| STATICS.lock());
            // SAFETY: the arrays have the lengths that the C is written for, and no other thread is in its statics.
            unsafe { c::$name(out.as_mut_ptr(), $(lists[$index].as_ptr()),*) };
        }
    )*};
}

wrappers! {
    planets(4260, 0: 4260, 1: 10), has_statics: false;
    cluster(420_600, 0: 420_600, 1: 100), has_statics: true;
    geopotential(2814, 0: 2814, 1: 231, 2: 231), has_statics: true;
    brusselator(7000, 0: 1004), has_statics: false;
    argon(768, 0: 768), has_statics: false;
    neurons(8000, 0: 4000, 1: 4000), has_statics: false;
    network(4998, 0: 6, 1: 4998, 2: 60), has_statics: false;
    migration(101_000, 0: 1_000_000, 1: 1000, 2: 1_000_000), has_statics: false;
    grayscott(32_768, 0: 32_768, 1: 32_768), has_statics: false;
    heat(32_768, 0: 32_768, 1: 32_768, 2: 32_768), has_statics: false;
    assimilation(8192, 0: 8192, 1: 8192), has_statics: true;
}

pub fn spacecraft(out: &mut [f64], lists: &[Vec<f64>]) {
    assert!(out.len() == 48 && lists[0].len() == 48);
    // SAFETY: both arrays have the length that the C is written for.
    unsafe { c::spacecraft(out.as_mut_ptr(), lists[0].as_ptr(), lists[1][0]) };
}

pub fn lorenz(out: &mut [f64], lists: &[Vec<f64>]) {
    assert!([out.len(), lists[0].len(), lists[2].len()] == [10_000; 3]);
    // SAFETY: the three arrays have the length that the C is written for.
    unsafe { c::lorenz(out.as_mut_ptr(), lists[0].as_ptr(), lists[1][0], lists[2].as_ptr()) };
}
