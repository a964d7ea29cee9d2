//! Prints the IR as Rust or as C. The two share the walk over statements and the namer, and differ only in spelling.
//!
//! ```text
//! Store(Result[i], Apply(Cos, Load(Argument(0)[3 i])))      =>      out[i] = cos(x[i * 3]);
//! ```

pub mod c;
pub mod code;
mod dialect;
mod expressions;
mod lanes;
mod lookalikes;
mod model;
mod namer;
mod pattern;
mod printer;
pub mod python;
mod repeats;
mod reserved;
pub mod rust;
mod tables;

use crate::CpuPath;
use crate::ir::Function;
use namer::module_name;

/// Settings that change the generated code but not what it computes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Target {
    /// The name of the Rust module, and the stem of the C files. It must be an identifier.
    pub name: String,
    /// What every C function's name starts with. By default, `name` and an underscore.
    pub prefix: Option<String>,
    /// The instruction set to use.
    pub cpu_path: CpuPath,
    /// Whether the Rust module has a submodule `c` that calls the generated C.
    pub wraps_c: bool,
    /// What the submodule `c` puts before each C name to get its symbol. Whoever compiles the C must rename them so.
    pub link_prefix: String,
    /// Whether the system has a header `NAME.h`, which ours must then include rather than hide. By default, whether C,
    /// POSIX or a common C library has one.
    pub hides_header: bool,
    /// C names that other modules define. A name that the compiler makes up for the initial state avoids them.
    pub foreign_symbols: Vec<String>,
}

impl Target {
    /// The default settings for a source file with this stem.
    pub fn new(stem: &str) -> Self {
        let name = module_name(stem);
        Self {
            hides_header: reserved::has(reserved::C_HEADERS, &name.to_lowercase()),
            name,
            prefix: None,
            cpu_path: CpuPath::Auto,
            wraps_c: false,
            link_prefix: String::new(),
            foreign_symbols: Vec::new(),
        }
    }

    /// The name as Rust source spells it: `r#type` for `type`.
    pub fn rust_name(&self) -> String {
        namer::Namer::new(namer::Language::Rust).public(&self.name)
    }
}

/// Scratch space this small is local arrays, which the target's compiler can turn into registers.
fn has_local_scratch(function: &Function) -> bool {
    const MOST_LOCAL_REALS: usize = 256;
    function.scratch_length().is_some_and(|length| length <= MOST_LOCAL_REALS)
}

/// Removes what could end a comment's line or disguise the text after it.
fn printable(text: &str) -> String {
    let is_disguise =
        |c: char| matches!(c, '\u{200E}' | '\u{200F}' | '\u{061C}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if c.is_control() || is_disguise(c) { ' ' } else { c }).collect::<String>().trim().to_owned()
}

fn work_summary(function: &Function) -> String {
    let counts = function.counts;
    format!("Operations per call: {} for values and {} for derivatives.", counts.values, counts.total() - counts.values)
}
