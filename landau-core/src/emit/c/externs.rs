//! The functions that a C caller supplies: their struct, and adapters that pass everything as reals.

use super::Generator;
use super::header::comment;
use crate::emit::code::Code;
use crate::emit::namer::{Language, Namer, ascii};
use crate::interface::Signature;

impl Generator<'_> {
    /// The field of each extern.
    pub(super) fn extern_fields(&self) -> Vec<String> {
        let mut namer = Namer::new(Language::C);
        namer.reserve("context");
        self.module.externs.iter().map(|signature| namer.argument(&signature.result.name)).collect()
    }

    pub(super) fn externs_struct(&self, code: &mut Code) {
        let fields = self.extern_fields();
        if fields.is_empty() {
            return;
        }
        let names = || fields.iter().map(String::as_str).chain(["context"]);
        code.gap();
        code.line(
            "/* The functions that the caller supplies. Each must be pure. It writes its result and returns 0, or else",
        );
        code.line(" * returns a status with which the whole call ends. */");
        // A caller may have made a macro of any name.
        names().for_each(|name| code.line(format!("#pragma push_macro(\"{name}\")\n#undef {name}")));
        code.open("typedef struct");
        code.line("void *context;");
        for (Signature { result, arguments, .. }, field) in self.module.externs.iter().zip(&fields) {
            let declared = arguments.iter().map(|formal| {
                let (element, name) = (self.element_type(formal), ascii(&formal.name));
                match formal.length() {
                    Some(length) => format!("const {element} * /* {name}[{length}] */, "),
                    None => format!("{element} /* {name} */, "),
                }
            });
            comment(code, &result.doc);
            let out = format!("{} * /* out[{}] */", self.element_type(result), result.elements());
            code.line(format!("int (*{field})({out}, {}void * /* context */);", declared.collect::<String>()));
        }
        code.close_with(&format!("}} {};", self.symbols.externs));
        names().for_each(|name| code.line(format!("#pragma pop_macro(\"{name}\")")));
    }

    pub(super) fn extern_adapters(&self, code: &mut Code) {
        for (id, (signature, field)) in self.module.externs.iter().zip(self.extern_fields()).enumerate() {
            let (mut declared, mut passed, mut setup) = (String::new(), String::new(), Vec::new());
            for (number, formal) in signature.arguments.iter().enumerate() {
                let (name, length) = (format!("lnd_{number}"), formal.elements());
                declared += &format!(", {}{name}", if length == 1 { "lnd_real " } else { "const lnd_real *" });
                passed += &match (formal.length(), formal.is_int) {
                    (None, true) => format!("(int){name}, "),
                    (Some(1), true) => format!("&(const int){{(int){name}}}, "),
                    (Some(1), false) => format!("&{name}, "),
                    (Some(_), true) => {
                        setup.push(format!("int {name}_ints[{}] = {{0}};", length.max(1)));
                        setup.push(each(length, &format!("{name}_ints[lnd_i] = (int){name}[lnd_i]")));
                        format!("{name}_ints, ")
                    }
                    _ => format!("{name}, "),
                };
            }
            let externs = &self.symbols.externs;
            code.gap();
            code.open(format!(
                "LND_INLINE int lnd_extern_{id}(const {externs} *lnd_externs, lnd_real *lnd_out{declared})"
            ));
            setup.iter().for_each(|line| code.line(line));
            let call = |out: &str| format!("lnd_externs->{field}({out}, {passed}lnd_externs->context)");
            if signature.result.is_int {
                let length = signature.result.elements();
                code.line(format!("int lnd_ints[{}];\nLND_TRY({});", length.max(1), call("lnd_ints")));
                code.line(each(length, "lnd_out[lnd_i] = lnd_ints[lnd_i]") + "\nreturn 0;");
            } else {
                code.line(format!("return {};", call("lnd_out")));
            }
            code.close();
        }
    }
}

fn each(length: usize, statement: &str) -> String {
    format!("for (int lnd_i = 0; lnd_i < {length}; lnd_i++) {statement};")
}
