//! Each operation of a vector does what scalar code does.

use super::paths::on_every_path;
use super::samples::{pairs, same};
use crate::compiled::cpu::{Cpu, Vector};
use std::panic::{AssertUnwindSafe, catch_unwind};

fn check_arithmetic<C: Cpu, V: Vector<C>>(cpu: C) {
    for pairs in pairs().chunks(V::LANES) {
        let [left, right] = [0, 1].map(|side| V::gather(cpu, V::LANES, |lane| pairs[lane][side]));
        let check = |name: &str, found: V, expected: fn(f64, f64) -> f64| {
            for (lane, &[left, right]) in pairs.iter().enumerate() {
                assert!(same(found.lane(lane), expected(left, right)), "{name} of {left:e}, {right:e}");
            }
        };
        let truth = |mask| V::select(mask, V::splat(cpu, 1.0), V::splat(cpu, 0.0));
        check("+", left + right, |left, right| left + right);
        check("-", left - right, |left, right| left - right);
        check("*", left * right, |left, right| left * right);
        check("/", left / right, |left, right| left / right);
        check("neg", -left, |left, _| -left);
        check("sqrt", left.sqrt(), |left, _| left.sqrt());
        check("abs", left.abs(), |left, _| left.abs());
        check("floor", left.floor(), |left, _| left.floor());
        check("round", left.round(), |left, _| left.round_ties_even());
        check("map", left.map(f64::recip), |left, _| left.recip());
        check("zip", left.zip(right, f64::copysign), f64::copysign);
        check("<", truth(V::less(left, right)), |left, right| f64::from(left < right));
        check("<=", truth(V::less_or_equal(left, right)), |left, right| f64::from(left <= right));
        check("==", truth(V::equal(left, right)), |left, right| f64::from(left == right));
        check("and", left.and_bits(right), |left, right| f64::from_bits(left.to_bits() & right.to_bits()));
        check("xor", left.xor_bits(right), |left, right| f64::from_bits(left.to_bits() ^ right.to_bits()));
        check("add", left.add_bits(right), |left, right| f64::from_bits(left.to_bits().wrapping_add(right.to_bits())));
        check("sub", left.sub_bits(right), |left, right| f64::from_bits(left.to_bits().wrapping_sub(right.to_bits())));
        check("<<", left.shift_left(7), |left, _| f64::from_bits(left.to_bits() << 7));
        check(">>", left.shift_right(7), |left, _| f64::from_bits(left.to_bits() >> 7));
        assert_eq!(V::all(V::less(left, right)), pairs.iter().all(|[left, right]| left < right));
    }
}

fn check_counts<C: Cpu, V: Vector<C>>(cpu: C) {
    let source = [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0];
    let whole = V::load(cpu, &source, 1);
    for count in 1..=V::LANES {
        let short = &source[..=count];
        let gathered = V::gather(cpu, count, |lane| short[1 + lane]);
        assert!((0..V::LANES).all(|lane| gathered.lane(lane) == short[count.min(1 + lane)]));
        for vector in [V::load_first(cpu, short, 1, count), whole.keep_first(count)] {
            assert!((0..V::LANES).all(|lane| vector.lane(lane) == short.get(1 + lane).copied().unwrap_or(0.0)));
            assert_eq!(vector.sum(), short[1..].iter().sum::<f64>());
        }
        let mut target = [0.5; 10];
        whole.store_first(&mut target[..=count], 1, count);
        assert!(target.starts_with(short) && target[count + 1..].iter().all(|&value| value == 0.5));

        assert!(catch_unwind(AssertUnwindSafe(|| V::load_first(cpu, short, 2, count))).is_err());
        assert!(catch_unwind(AssertUnwindSafe(|| whole.store_first(&mut target[..=count], 2, count))).is_err());
    }
}

#[test]
fn arithmetic_is_that_of_scalars() {
    on_every_path!(check_arithmetic);
}

#[test]
fn partial_vectors_touch_only_their_lanes() {
    on_every_path!(check_counts);
}
