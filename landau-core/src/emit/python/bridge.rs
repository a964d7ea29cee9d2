//! The C that the library exports: an entry point for each function, which leads its externs back to Python.

use crate::Precision;
use crate::compiled::Compiled;
use crate::emit::c::{Symbols, caller_scratch_length};
use crate::emit::code::Code;
use crate::interface::{Signature, Variable};

/// The generated C keeps no more bytes of scratch space than this on the stack.
const MOST_ON_STACK: usize = 64 << 10;

pub fn generate(module: &Compiled, symbols: &Symbols) -> String {
    let real = if module.options.precision == Precision::Double { "double" } else { "long double" };
    let element = |variable: &Variable| if variable.is_int { "int" } else { real };
    let mut code = Code::new("  ");
    code.line(format!("\n{}", landau_templates::python::BRIDGE));

    for (id, Signature { result, arguments, .. }) in module.externs.iter().enumerate() {
        let (mut declared, mut places) = (format!("{} *out", element(result)), "out".to_owned());
        for (index, formal) in arguments.iter().enumerate() {
            let (star, address) = if formal.shape.is_scalar() { ("", "&") } else { ("*", "") };
            declared += &format!(", const {} {star}a{index}", element(formal));
            places += &format!(", {address}a{index}");
        }
        code.gap();
        code.open(format!("LND_OUTLINE int lnd_python_extern_{id}({declared}, void *context)"));
        code.line(format!("const void *places[] = {{{places}}};\nreturn lnd_python_ask(context, {id}, places);"));
        code.close();
    }

    for (id, (function, names)) in module.functions.iter().zip(&symbols.functions).enumerate() {
        let Signature { result, arguments, takes_externs } = &function.ir.signature;
        let (mut declared, mut passed) = (format!("{} *out", element(result)), "out".to_owned());
        for (index, formal) in arguments.iter().enumerate() {
            declared += &format!(", const {} *a{index}", element(formal));
            passed += &format!(", {}a{index}", if formal.shape.is_scalar() { "*" } else { "" });
        }
        if *takes_externs {
            declared += ", lnd_python_resume *resume, void *server";
            passed += ", &externs";
        }
        code.gap();
        code.open(format!("LND_EXPORT int lnd_python_{id}({declared})"));
        if *takes_externs {
            let fields: String = (0..module.externs.len()).map(|id| format!(", lnd_python_extern_{id}")).collect();
            code.line("lnd_python_caller caller = {resume, server};");
            code.line(format!("{} externs = {{&caller{fields}}};", symbols.externs));
        }
        let length = caller_scratch_length(&function.ir);
        if *takes_externs && length > 1 && length * module.options.precision.bytes() <= MOST_ON_STACK {
            // An extern may call the model again, and the stack must last until Python's limit on recursion.
            code.line(format!("{real} *scratch = malloc({length} * sizeof *scratch);"));
            code.line(format!("const int status = scratch ? {}({passed}, scratch) : 1;", names.with));
            code.line("free(scratch);\nreturn status;");
        } else {
            code.line(format!("return {}({passed});", names.plain));
        }
        code.close();
        if let Some(fill) = &names.fill {
            code.line(format!(
                "LND_EXPORT int lnd_python_pattern_{id}(int *rows, int *columns) {{ return {fill}(rows, columns); }}"
            ));
        }
    }

    code.gap();
    code.line(format!("LND_EXPORT const char *lnd_python_cpu_path(void) {{ return {}(); }}", symbols.cpu_path));
    code.finish()
}
