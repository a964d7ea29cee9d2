//! Keeps apart models whose C has the same names, as one model in two sizes or in two crates does.
//!
//! A model's C is compiled under names of its own, and that is what its Rust wrapper and the package's C link to. The
//! documented names forward to them from another object file, which is linked only if something else asks for it.

use crate::Error;
use crate::disk::fingerprint;
use crate::host::cargo;
use crate::models::Unit;
use landau_core::CFiles;

/// Defined for bindgen and for the forwarders, which must see the documented names.
pub const NO_RENAMES: &str = "LANDAU_NO_RENAMES";

pub struct Names {
    /// The model's source file.
    source: String,
    pub module: String,
    tag: u64,
    /// Each documented name, and the C that defines it.
    forwarders: Vec<(String, String)>,
}

impl Names {
    /// Also tells the unit what its Rust must link to. Each call of each package has its own C flags, so it stands for
    /// them in the tag. The flags themselves differ between machines, and the generated code must not.
    pub fn assign(unit: &mut Unit, files: &CFiles, call: usize) -> Result<Self, Error> {
        let origin = format!("{} {} {call}", cargo::package("NAME"), cargo::package("VERSION"));
        let tag = fingerprint([&files.header, &files.source, &origin].map(|text| text.as_bytes()));
        unit.target.link_prefix = link_prefix(tag);
        let forwarders = unit.model.c_forwarders(&unit.target)?;
        Ok(Self { source: unit.name.clone(), module: unit.target.name.clone(), tag, forwarders })
    }

    /// Each documented name, and the one that it is linked under.
    pub fn links(&self) -> impl Iterator<Item = (&str, String)> {
        self.forwarders.iter().map(|(name, _)| (name.as_str(), format!("{}{name}", link_prefix(self.tag))))
    }

    /// Directives that bind the documented names to this model. The pragma touches nothing but symbols, so it is
    /// preferred where it is known to spell them as Rust does.
    pub fn renames(&self) -> String {
        let tag = self.tag;
        let directives = self.links().map(|(name, link)| {
            format!(
                "#ifndef LANDAU_TAG_{name}\n#define LANDAU_TAG_{name} 0x{tag:016x}u\n\
                 #if defined(__PRAGMA_REDEFINE_EXTNAME) && defined(__ELF__)\n#pragma redefine_extname {name} {link}\n\
                 #else\n#define {name} {link}\n#endif\n\
                 #elif LANDAU_TAG_{name} != 0x{tag:016x}u\n\
                 #error \"{name} is ambiguous: two Landau models define it. Give one of them another prefix.\"\n#endif\n"
            )
        });
        format!(
            "/* Other models in the program may have the same names, so these are linked under their own. */\n\
             #ifndef {NO_RENAMES}\n{}#endif\n",
            directives.collect::<String>()
        )
    }

    fn defines(&self, name: &str) -> bool {
        self.forwarders.iter().any(|(own, _)| own == name)
    }

    /// The C that defines the documented names, except those that another of `all` has: the linker must not choose.
    pub fn forwarders(&self, all: &[&Self]) -> String {
        let is_unique = |name| all.iter().filter(|other| other.defines(name)).count() == 1;
        let texts = self.forwarders.iter().filter(|(name, _)| is_unique(name)).map(|(_, text)| text.as_str());
        // C forbids an empty file.
        std::iter::once("typedef int lnd_forwarders;\n").chain(texts).collect()
    }

    pub fn warn_if_ambiguous(&self, earlier: &[&Self]) {
        for other in earlier {
            if let Some((name, _)) = self.forwarders.iter().rev().find(|(name, _)| other.defines(name)) {
                cargo::warn(&format!(
                    "the C name `{name}` is ambiguous: {} and, in an earlier call, {} both define it. Each call's wrappers \
                     and C files get their own model, but other code cannot link to the names that the two share. To \
                     tell them apart, give one call a `prefix`.",
                    self.source, other.source
                ));
            }
        }
    }
}

fn link_prefix(tag: u64) -> String {
    format!("lnd_{tag:016x}_")
}
