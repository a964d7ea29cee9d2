//! Reads the text in which the compiler describes a problem's functions.

use crate::error::{Error, refuse};

const FORMAT: &str = "landau-solve 1";

/// Which list an argument is packed into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    State,
    Parameter,
    Fixed,
    Int,
}

/// An argument or a result.
#[derive(Clone, Debug, Default)]
pub struct Shaped {
    /// As the model has it.
    pub name: String,
    /// Empty for a scalar.
    pub shape: Vec<usize>,
}

impl Shaped {
    /// How many elements it has.
    pub fn elements(&self) -> usize {
        self.shape.iter().product()
    }

    /// An element as the model would write it, from its place in a flat list.
    pub(crate) fn element(&self, mut index: usize) -> String {
        let mut indices = Vec::new();
        for axis in self.shape.iter().rev() {
            indices.insert(0, (index % axis).to_string());
            index /= axis;
        }
        if indices.is_empty() { self.name.clone() } else { format!("{}[{}]", self.name, indices.join(", ")) }
    }
}

/// A function of the model, with the number of each function that the compiler has derived from it.
#[derive(Default)]
pub struct Part {
    pub result: Shaped,
    pub value: usize,
    /// By the state, then by the parameters.
    pub jvp: Option<usize>,
    pub vjp: Option<usize>,
    pub by_time: Option<usize>,
    pub jacobian: Option<usize>,
    /// The dense derivatives by the parameters.
    pub columns: Option<usize>,
    pub parameter_jvp: Option<usize>,
    pub parameter_vjp: Option<usize>,
    /// Whether it is a guard with a switch whose time depends on the state or on a parameter.
    pub may_jump: bool,
}

/// A switch of the source.
pub struct Site {
    /// Whether its side is the floor of its level, rather than the sign.
    pub is_floor: bool,
    pub description: String,
}

#[derive(Default)]
pub struct Manifest {
    pub arguments: Vec<(Shaped, Role)>,
    pub rate: Part,
    /// For each slot of the switches, the real that decides its side; and the number of its site, from 1.
    pub levels: Option<Part>,
    pub slots: Option<Part>,
    pub initial: Option<Part>,
    pub output: Option<Part>,
    pub guards: Vec<Part>,
    pub resets: Vec<Part>,
    pub mass: Option<Part>,
    pub sites: Vec<Site>,
    /// Whether holding a switch on a side that has lost could reach an extern.
    pub protects_externs: bool,
}

impl Manifest {
    /// `shapes` fills a list with a 0 and then every axis, in the order of the lines.
    pub fn read(text: &str, shapes: impl FnOnce(&mut [f64])) -> Result<Self, Error> {
        let lines = text.strip_prefix(FORMAT).and_then(|rest| rest.strip_prefix('\n'));
        match lines.and_then(|lines| Self::parse(lines, shapes)) {
            Some(manifest) => Ok(manifest),
            None => {
                refuse("this model is from another version of Landau: use landau-build and landau-solve of one version")
            }
        }
    }

    fn parse(lines: &str, shapes: impl FnOnce(&mut [f64])) -> Option<Self> {
        let rank = |line: &str| match Vec::from_iter(line.splitn(5, ' '))[..] {
            ["argument", _, _, rank] => rank.parse().ok(),
            ["site", ..] | ["protects-externs"] => Some(0),
            [_, _, rank, ..] => rank.parse::<usize>().ok(),
            _ => None,
        };
        let ranks = lines.lines().map(rank).collect::<Option<Vec<_>>>()?;
        let mut axes = vec![0.0; 1 + ranks.iter().sum::<usize>()];
        shapes(&mut axes);
        let (mut axes, mut manifest) = (axes.into_iter().skip(1).map(|axis| axis as usize), Self::default());
        for (line, rank) in lines.lines().zip(ranks) {
            let mut words = line.split(' ');
            let (kind, name) = (words.next()?, words.next().unwrap_or_default());
            let result = Shaped { name: name.to_owned(), shape: axes.by_ref().take(rank).collect() };
            match kind {
                "argument" => {
                    let roles = [
                        ("state", Role::State),
                        ("parameter", Role::Parameter),
                        ("fixed", Role::Fixed),
                        ("int", Role::Int),
                    ];
                    let word = words.next()?;
                    manifest.arguments.push((result, roles.into_iter().find(|(name, _)| *name == word)?.1));
                }
                "site" => {
                    let description = line.splitn(3, ' ').last()?.to_owned();
                    manifest.sites.push(Site { is_floor: name == "floor", description });
                }
                "protects-externs" => manifest.protects_externs = true,
                _ => manifest.add(kind, Part::parse(result, words.skip(1))?)?,
            }
        }
        Some(manifest)
    }

    fn add(&mut self, kind: &str, part: Part) -> Option<()> {
        match kind {
            "rate" => self.rate = part,
            "levels" => self.levels = Some(part),
            "sites" => self.slots = Some(part),
            "initial" => self.initial = Some(part),
            "output" => self.output = Some(part),
            "guard" => self.guards.push(part),
            "reset" => self.resets.push(part),
            "mass" => self.mass = Some(part),
            _ => return None,
        }
        Some(())
    }

    pub fn state(&self) -> &Shaped {
        self.arguments.iter().find(|(_, role)| *role == Role::State).map_or(&self.rate.result, |(state, _)| state)
    }

    /// The arguments that the caller gives.
    pub fn given(&self) -> impl Iterator<Item = &(Shaped, Role)> {
        self.arguments.iter().filter(|(_, role)| *role != Role::State || self.initial.is_none())
    }
}

impl Part {
    fn parse<'w>(result: Shaped, words: impl Iterator<Item = &'w str>) -> Option<Self> {
        let mut part = Self { result, ..Self::default() };
        for word in words {
            let Some((key, number)) = word.split_once('=') else {
                part.may_jump = (word == "may-jump").then_some(true)?;
                continue;
            };
            let number = number.parse().ok()?;
            match key {
                "value" => part.value = number,
                "jvp" => part.jvp = Some(number),
                "vjp" => part.vjp = Some(number),
                "by_time" => part.by_time = Some(number),
                "jacobian" => part.jacobian = Some(number),
                "columns" => part.columns = Some(number),
                "parameter_jvp" => part.parameter_jvp = Some(number),
                "parameter_vjp" => part.parameter_vjp = Some(number),
                _ => return None,
            }
        }
        Some(part)
    }

    pub fn rows(&self) -> usize {
        self.result.elements()
    }
}
