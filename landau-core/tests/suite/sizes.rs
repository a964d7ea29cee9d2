//! Sweeps models through their sizes, so that none has a cliff in its code or in its operations.
//!
//! To add a model, add a line to `MODELS`. `LANDAU_SIZES` is how many sizes to try each time that the size doubles.

use crate::mechanisms;
use crate::native::{check_everywhere, side_by_side};
use landau_core::{Module, Options, Target};
use std::ops::RangeInclusive;

struct Model {
    name: &'static str,
    /// Its source at a size.
    text: fn(u32) -> String,
    /// What to derive, if anything.
    ode: &'static str,
    sizes: RangeInclusive<u32>,
    /// Its work follows this power of the size.
    power: i32,
    /// The most C at any size.
    kilobytes: usize,
}

/// A model in a file, whose size is a constant.
macro_rules! model {
    ($path:literal, $constant:literal, $ode:literal, $sizes:expr, $power:literal, $kilobytes:literal) => {
        Model {
            name: $path,
            text: |size| with_constant(include_str!(concat!("../../../", $path, ".landau")), $constant, size),
            ode: $ode,
            sizes: $sizes,
            power: $power,
            kilobytes: $kilobytes,
        }
    };
}

const fn network(ode: &'static str, text: fn(u32) -> String) -> Model {
    Model { name: ode, text, ode, sizes: 40..=2000, power: 1, kilobytes: 1500 }
}

const GRAVITY: Model = model!("landau-core/tests/sizes/gravity", "DEGREE", "rhs:y::variational", 2..=70, 2, 600);
const HEAT: Model = model!("benches/dyn/heat", "N", "tendency:y::vjp", 3..=16, 3, 250);
const SERIES: Model = model!("landau-core/tests/sizes/series", "N", "", 4..=40, 2, 400);

const MODELS: &[Model] = &[
    GRAVITY,
    HEAT,
    SERIES,
    model!("benches/dyn/geopotential", "DEGREE", "", 2..=40, 2, 250),
    model!("benches/dyn/geopotential_potential", "DEGREE", "", 2..=24, 2, 450),
    model!("benches/dyn/planets_potential", "N", "", 2..=24, 2, 600),
    model!("benches/dyn/cluster", "N", "", 2..=64, 2, 250),
    model!("benches/dyn/argon", "N", "", 2..=64, 2, 100),
    model!("benches/dyn/brusselator", "N", "", 4..=1000, 1, 50),
    model!("benches/dyn/grayscott", "N", "tendency:y::vjp", 3..=24, 2, 150),
    network("rhs:y::jacobian_sparse", mechanisms::mass_action),
    network("rhs:y::vjp", mechanisms::with_exponentials),
];

/// Loops up to this long may be unrolled, which trades code for speed. Only the ceiling holds there.
const LONGEST_UNROLLED: u32 = 8;
/// From one size to the next, in either direction.
const MOST_CODE_JUMP: f64 = 1.75;
const MOST_OPERATIONS_JUMP: f64 = 1.5;

fn with_constant(text: &str, constant: &str, value: u32) -> String {
    let declaration = format!("const int {constant} = ");
    let (before, rest) = text.split_once(&declaration).unwrap();
    format!("{before}{declaration}{value}{}", rest.trim_start_matches(|it: char| it.is_ascii_digit()))
}

struct Sample {
    size: u32,
    bytes: f64,
    operations_per_element: f64,
    has_vector_loops: bool,
}

impl Model {
    fn compile(&self, size: u32) -> Module {
        let mut options = Options::default();
        options.odes.extend((!self.ode.is_empty()).then(|| self.ode.parse().unwrap()));
        crate::try_compile((self.text)(size), &options).unwrap_or_else(|errors| panic!("{errors}\n{}", self.name))
    }

    fn sample(&self, size: u32) -> Sample {
        let module = self.compile(size);
        // A product with annotated derivatives has a power of its own, and its code is a kernel's.
        let operations = module.functions().map(|it| it.counts.total() - it.counts.product_multiply_adds).sum::<u64>();
        Sample {
            size,
            bytes: module.c(&Target::new("model")).unwrap().source.len() as f64,
            operations_per_element: operations as f64 / f64::from(size).powi(self.power),
            has_vector_loops: module.functions().any(|it| it.strategy.vector_loops > 0),
        }
    }

    fn sweep(&self, per_doubling: f64) -> Vec<Sample> {
        let last = *self.sizes.end();
        let next = |&size: &u32| {
            let larger = (f64::from(size) * per_doubling.recip().exp2()) as u32;
            (size < last).then(|| larger.clamp(size + 1, last))
        };
        std::iter::successors(Some(*self.sizes.start()), next).map(|size| self.sample(size)).collect()
    }
}

#[test]
fn no_model_has_a_cliff() {
    let per_doubling = std::env::var("LANDAU_SIZES").map_or(2.0, |text| text.parse().unwrap());
    side_by_side(MODELS, |model| {
        let (name, mut samples) = (model.name, model.sweep(per_doubling));
        for Sample { size, bytes, .. } in &samples {
            assert!(*bytes <= 1e3 * model.kilobytes as f64, "{name} has {bytes} bytes at {size}");
        }
        samples.retain(|sample| sample.size > LONGEST_UNROLLED);
        for (a, b) in samples.iter().zip(&samples[1..]) {
            for (what, from, to, most) in [
                ("bytes", a.bytes, b.bytes, MOST_CODE_JUMP),
                ("operations per element", a.operations_per_element, b.operations_per_element, MOST_OPERATIONS_JUMP),
            ] {
                let jump = (to / from).max(from / to);
                assert!(jump <= most, "{name} has {from:.0} {what} at {}, and {to:.0} at {}", a.size, b.size);
            }
            assert!(!a.has_vector_loops || b.has_vector_loops, "{name} loses its vectors at {}", b.size);
        }
    });
}

#[test]
fn models_are_right_at_sizes_where_their_form_is_new() {
    side_by_side(&[(&GRAVITY, 10), (&HEAT, 9), (&SERIES, 12)], |(model, size)| check_everywhere(&model.compile(*size)));
}
