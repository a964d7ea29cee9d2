//! Calls allocate nothing in the steady state, need little stack, and can run side by side.

use landau_benches::{geopotential, models};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Barrier;
use std::thread;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request is passed to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(job: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    job();
    ALLOCATIONS.get() - before
}

/// Unoptimised Rust keeps a stack slot for every temporary, so the promise of 64 KiB is for release builds.
const RUST_STACK: usize = if cfg!(debug_assertions) { 1 << 20 } else { 64 << 10 };

#[test]
fn calls_need_little_stack_and_only_the_first_allocates() {
    // The largest models are slow in a debug build, and their scratch space is like the others'.
    for model in models().iter().filter(|model| !cfg!(debug_assertions) || model.lengths[0] < 100_000) {
        let (arguments, mut out) = (model.arguments(), model.out());
        for (routine, stack) in [(model.rust, RUST_STACK), (model.c, 64 << 10)] {
            let mut count = || allocations_in(|| routine(&mut out, &arguments));
            let builder = thread::Builder::new().name(model.label()).stack_size(stack);
            let [_, second] =
                thread::scope(|scope| builder.spawn_scoped(scope, || [count(), count()]).unwrap().join().unwrap());
            assert_eq!(second, 0, "{}", model.label());
        }
    }
}

#[test]
fn a_caller_can_own_the_scratch_space() {
    let (y, coefficients) = (std::array::from_fn(|index| 1.0 + index as f64), [0.5; geopotential::F_C_LEN]);
    let (mut out, mut scratch) = ([0.0; geopotential::F_LEN], geopotential::Scratch::default());
    let expected = geopotential::f(&y, &coefficients, &coefficients);
    geopotential::f_with(&mut out, &y, &coefficients, &coefficients, &mut scratch);
    // A new thread has no space of its own to fall back on.
    let reuse = || allocations_in(|| geopotential::f_with(&mut out, &y, &coefficients, &coefficients, &mut scratch));
    assert_eq!(thread::scope(|scope| scope.spawn(reuse).join().unwrap()), 0);
    assert_eq!(out[..], expected[..]);
    geopotential::c::f_with(&mut out, &y, &coefficients, &coefficients, &mut scratch);
    assert_eq!(out[..6], expected[..6]);
}

#[test]
fn threads_do_not_disturb_each_other() {
    const THREADS: usize = 8;
    let chosen = ["planets", "geopotential", "asteroids::pruned"];
    for model in models().iter().filter(|model| chosen.contains(&model.label().as_str())) {
        let calls = (1_000_000 / model.lengths[0]).clamp(1, 20);
        for routine in [model.rust, model.c] {
            let start = Barrier::new(THREADS);
            thread::scope(|scope| {
                for thread in 0..THREADS {
                    let (mut arguments, mut alone, mut together, start) =
                        (model.arguments(), model.out(), model.out(), &start);
                    arguments[0][0] += thread as f64;
                    routine(&mut alone, &arguments);
                    scope.spawn(move || {
                        start.wait();
                        for _ in 0..calls {
                            routine(&mut together, &arguments);
                            assert!(together == alone, "{}", model.label());
                        }
                    });
                }
            });
        }
    }
}
