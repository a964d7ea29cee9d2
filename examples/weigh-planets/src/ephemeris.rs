//! The observations. See `data/README.md` for their source.

use crate::gravity::{BODIES, RHS_LEN};
use std::error::Error;

pub const KM_PER_AU: f64 = 149_597_870.699_626_2;

pub struct Epoch {
    /// Since the first epoch.
    pub days: f64,
    pub state: [f64; RHS_LEN],
}

pub struct Ephemeris {
    pub names: Vec<&'static str>,
    pub gm: [f64; BODIES],
    pub epochs: Vec<Epoch>,
}

fn rows(csv: &'static str) -> Vec<Vec<&'static str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

fn numbers<'a, const N: usize>(fields: impl Iterator<Item = &'a str>) -> Result<[f64; N], Box<dyn Error>> {
    Ok(fields.map(str::parse).collect::<Result<Vec<f64>, _>>()?.as_slice().try_into()?)
}

impl Ephemeris {
    pub fn de421() -> Result<Self, Box<dyn Error>> {
        let (masses, states) =
            (rows(include_str!("../data/de421-gm.csv")), rows(include_str!("../data/de421-states.csv")));
        let start: f64 = states[0][0].parse()?;
        let epoch = |bodies: &[Vec<&str>]| {
            let state = numbers(bodies.iter().flat_map(|row| row[2..].iter().copied()))?;
            Ok(Epoch { days: bodies[0][0].parse::<f64>()? - start, state })
        };
        Ok(Self {
            names: masses.iter().map(|row| row[0]).collect(),
            gm: numbers(masses.iter().map(|row| row[1]))?,
            epochs: states.chunks(BODIES).map(epoch).collect::<Result<_, Box<dyn Error>>>()?,
        })
    }
}
