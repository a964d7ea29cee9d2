//! The C header.

use super::{Generator, caller_scratch_length};
use crate::emit::code::Code;
use crate::emit::dialect::comment_text;
use crate::emit::namer::ascii;
use crate::emit::pattern;
use crate::emit::{reserved, work_summary};
use crate::interface::Constant;
use crate::literal;
use crate::ode::Variational;
use landau_templates::c as templates;

pub(super) const INCLUDES: &str = "#include <stddef.h>\n#include <stdint.h>\n\n";
const OPENING: &str = "#ifdef __cplusplus\nextern \"C\" {\n#endif";
const CLOSING: &str = "#ifdef __cplusplus\n}\n#endif";

pub(super) fn comment(code: &mut Code, lines: &[String]) {
    let lines: Vec<_> = lines.iter().map(|line| comment_text(line)).collect();
    if !lines.is_empty() {
        code.line(format!("/* {} */", lines.join("\n * ").replace(" \n", "\n")));
    }
}

impl Generator<'_> {
    fn macro_name(&mut self, name: &str) -> String {
        let name = self.namer.public(&format!("{}{}", self.symbols.macro_prefix, ascii(name)));
        self.macros.push(name.clone());
        name
    }

    pub(super) fn header(&mut self) -> String {
        let mut code = Code::new("  ");
        let guard =
            format!("LANDAU_{}{}_H", ascii(self.target.prefix.as_deref().unwrap_or("")), ascii(&self.target.name));
        code.line(self.banner());
        if self.target.hides_header {
            code.line(templates::PASS_ON.replace("NAME", &self.target.name));
        }
        let includes = if self.module.model.is_some() { INCLUDES } else { "" };
        code.line(format!("#ifndef {guard}\n#define {guard}\n\n{includes}{}\n{OPENING}", templates::RESTRICT));
        self.constants(&mut code);
        self.externs_struct(&mut code);
        // Macros first, so that no argument takes the name of a later function's.
        let macros: Vec<_> = (0..self.module.functions.len()).map(|id| self.lengths(id)).collect();
        // These are named last, so that they displace no other name.
        let offsets: Vec<_> = (0..self.module.functions.len()).map(|id| self.offsets(id)).collect();
        for (id, (function, macros)) in self.module.functions.iter().zip(macros).enumerate() {
            let (signature, (names, _)) = (&function.ir.signature, self.argument_names(&function.ir));
            code.gap();
            macros.iter().for_each(|(name, value)| code.line(format!("#define {name} {value}")));
            if let (Some(pattern), Some(fill)) = (&function.pattern, &self.symbols.functions[id].fill) {
                let lengths = [pattern.height + 1, pattern.entries];
                for (((_, doc), name), length) in
                    pattern.constants().zip(&self.symbols.functions[id].pattern).zip(lengths)
                {
                    code.line(format!("/* {doc} */\nextern const int {name}[{}];", length.max(1)));
                }
                let sizes = format!("They take {} and {} ints. Always returns 0.", lengths[0], lengths[1]);
                comment(&mut code, &Vec::from_iter(pattern::DOC.lines().map(str::to_owned).chain([sizes])));
                code.line(Self::fill_prototype(fill, ["/* row_offsets */", "/* columns */"]) + ";");
            }

            let mut lines = signature.result.doc.clone();
            for (name, variable) in names.iter().zip(std::iter::once(&signature.result).chain(&signature.arguments)) {
                let doc = if *name == names[0] {
                    "the result, which must not overlap an argument".to_owned()
                } else {
                    variable.doc.join(" ")
                };
                let length: String = variable.shape.axes().iter().map(|axis| format!("[{axis}]")).collect();
                lines.push(format!("{name}{length}{}{doc}", if doc.is_empty() { "" } else { ": " }));
            }
            let (unless, status) = match signature.takes_externs {
                true => ("an extern fails or ", "Returns 0, or the status of an extern that fails"),
                false => ("", "Always returns 0"),
            };
            lines.extend([
                work_summary(&function.ir),
                format!("Returns 0, unless {unless}scratch space could not be allocated."),
            ]);
            // A caller may have made a macro of any name.
            let hidden: Vec<_> = names.iter().map(|name| format!("/* {name} */")).collect();
            let [plain, with] = self.prototypes(id, &hidden);
            code.gap();
            comment(&mut code, &lines);
            code.line(format!("{plain};"));
            code.line(format!("/* The same, working in the caller's {} reals. {status}. */\n{with};", macros[0].0));
            self.packed_state(&mut code, id, &offsets[id]);
        }
        self.model_types(&mut code);
        self.model_declarations(&mut code);
        self.aliases(&mut code);
        self.macros.push(guard);
        code.gap();
        code.line("/* The instruction set in use on the running CPU: \"avx512\", \"avx2\" or \"portable\". */");
        code.line(format!("const char *{}(void);\n\n{CLOSING}\n\n#endif", self.symbols.cpu_path));
        code.finish()
    }

    /// A macro that would join a family of the system's, as `FD_RHS_LEN` would, has a `v` before its name. It gets the
    /// plain name too, where that is free.
    fn aliases(&self, code: &mut Code) {
        let plain_names = self.macros.iter().filter_map(|name| name.strip_prefix('v'));
        for plain in plain_names.filter(|plain| !reserved::has(reserved::C_FAMILY_MEMBERS, plain)) {
            code.gap();
            code.line(format!("#ifndef {plain}\n#define {plain} v{plain}\n#endif"));
        }
    }

    /// The macros for where each block of derivatives starts in a packed state.
    fn offsets(&mut self, id: usize) -> Vec<(String, usize)> {
        let function = &self.module.functions[id];
        let Some(Variational { states, by_initial, parameters }) = &function.variational else { return Vec::new() };
        let by_parameters = parameters.iter().map(|formal| (formal.name.as_str(), formal.elements()));
        let mut end = *states;
        let blocks =
            by_initial.then_some(("initial", *states)).into_iter().chain(by_parameters).map(|(by, columns)| {
                let name = ascii(&format!("{}_by_{by}_offset", function.ir.signature.result.name)).to_uppercase();
                end += states * columns;
                (self.macro_name(&name), end - states * columns)
            });
        blocks.collect()
    }

    fn packed_state(&self, code: &mut Code, id: usize, offsets: &[(String, usize)]) {
        let (Some(name), Some(variational)) =
            (&self.symbols.functions[id].initial, &self.module.functions[id].variational)
        else {
            return;
        };
        let [identity, those] = variational.start_words();
        code.gap();
        code.line("/* Where each block of derivatives starts in the packed state. It has a row for each element of the state. */");
        offsets.iter().for_each(|(name, offset)| code.line(format!("#define {name} {offset}")));
        code.line(format!(
            "/* The packed state to start from: the state{identity} and zeros for\n \
             * {those} by the parameters. Always returns 0. */",
        ));
        code.line(format!("{};", self.initial_prototype(name, ["/* out */", "/* state */"])));
    }

    fn constants(&mut self, code: &mut Code) {
        for Constant { variable, values } in
            self.module.known_constants().filter(|constant| constant.variable.length().is_none())
        {
            let text = match &values[0] {
                literal::Constant::Int(i64::MIN) => format!("{} - 1", i64::MIN + 1),
                literal::Constant::Int(value) if variable.is_int => value.to_string(),
                real => self.portable.literal(real),
            };
            code.gap();
            comment(code, &variable.doc);
            let name = self.macro_name(&variable.name);
            code.line(if text.starts_with('-') {
                format!("#define {name} ({text})")
            } else {
                format!("#define {name} {text}")
            });
        }
    }

    /// The macros for a function, starting with the length of its scratch space.
    fn lengths(&mut self, id: usize) -> Vec<(String, usize)> {
        let function = &self.module.functions[id];
        let (signature, name) = (&function.ir.signature, &function.ir.signature.result.name);
        let mut lengths = vec![(format!("{name}_scratch"), Some(caller_scratch_length(&function.ir)))];
        lengths.push((format!("{name}_len"), signature.result.length()));
        lengths
            .extend(signature.arguments.iter().map(|formal| (format!("{name}_{}_len", formal.name), formal.length())));
        lengths.extend(function.pattern.iter().map(|pattern| (format!("{}_nnz", pattern.stem), Some(pattern.entries))));
        lengths
            .into_iter()
            .filter_map(|(name, length)| length.map(|length| (self.macro_name(&ascii(&name).to_uppercase()), length)))
            .collect()
    }
}
