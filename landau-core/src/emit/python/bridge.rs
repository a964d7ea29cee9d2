//! The C that the library exports: an entry point for each function, which leads its externs back to Python.

use crate::Precision;
use crate::compiled::Compiled;
use crate::emit::c::{ModelSymbols, Symbols, caller_scratch_length};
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

    let functions = module.functions.iter().zip(&symbols.functions).enumerate().map(|(id, (function, names))| {
        (id.to_string(), &function.ir.signature, [&names.plain, &names.with], None, caller_scratch_length(&function.ir))
    });
    let model = module.model.as_ref().zip(symbols.model.as_ref());
    let methods = model.into_iter().flat_map(|(model, names)| {
        let each = model.methods.iter().zip(&names.methods).enumerate();
        each.map(|(id, (method, own))| {
            (format!("method_{id}"), &method.signature, own.each_ref(), Some(&names.model), 1)
        })
    });
    for (id, Signature { result, arguments, takes_externs }, [plain, with], receiver, length) in
        functions.chain(methods)
    {
        let (mut declared, mut passed) = (format!("{} *out", element(result)), "out".to_owned());
        if let Some(model) = receiver {
            (declared, passed) = (format!("const {model} *model, {declared}"), format!("model, {passed}"));
        }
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
        if *takes_externs && length > 1 && length * module.options.precision.bytes() <= MOST_ON_STACK {
            // An extern may call the model again, and the stack must last until Python's limit on recursion.
            code.line(format!("{real} *scratch = malloc({length} * sizeof *scratch);"));
            code.line(format!("const int status = scratch ? {with}({passed}, scratch) : 1;"));
            code.line("free(scratch);\nreturn status;");
        } else {
            code.line(format!("return {plain}({passed});"));
        }
        code.close();
    }
    for (id, names) in symbols.functions.iter().enumerate() {
        if let Some(fill) = &names.fill {
            code.line(format!(
                "LND_EXPORT int lnd_python_pattern_{id}(int *rows, int *columns) {{ return {fill}(rows, columns); }}"
            ));
        }
    }

    if let Some((model, ModelSymbols { model: kind, constants, new, free, .. })) = model {
        let given = model.constants.iter().filter(|constant| constant.is_given).enumerate();
        let fields = given.map(|(at, constant)| match (constant.axes.is_empty(), constant.variable.is_int) {
            (true, is_int) => format!("*(const {} *)values[{at}]", if is_int { "int64_t" } else { real }),
            (false, _) => format!("values[{at}], lengths[{at}]"),
        });
        code.gap();
        code.line(
            landau_templates::python::MODEL_BRIDGE
                .replace("FIELDS", &Vec::from_iter(fields).join(", "))
                .replace("MODEL_NEW", new)
                .replace("MODEL_FREE", free)
                .replace("MODEL", kind)
                .replace("CONSTANTS", constants),
        );
    }

    if let Some(solver) = module.solvers.first() {
        code.gap();
        code.line(super::solver::bridge(module, solver));
    }

    code.gap();
    code.line(format!("LND_EXPORT const char *lnd_python_cpu_path(void) {{ return {}(); }}", symbols.cpu_path));
    code.finish()
}
