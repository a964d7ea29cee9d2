//! The submodule `c`, whose functions call the generated C.

use super::Generator;
use super::types::{element_type, value_type};
use crate::emit::c;
use crate::interface::Variable;

/// A panic must not unwind through C, so it travels round it as a status.
const CONTEXT: &str = "struct Context<'a, E: ?Sized> {
    externs: &'a E,
    outcome: ::std::thread::Result<()>,
}

unsafe fn answer<E: ?Sized, T>(context: *mut ::std::ffi::c_void, out: *mut T, job: impl FnOnce(&E) -> T) -> i32 {
    // SAFETY: the C passes back the context that `lend` made, which nothing else uses meanwhile.
    let context = unsafe { &mut *context.cast::<Context<'_, E>>() };
    let externs = context.externs;
    let outcome = ::std::panic::catch_unwind(::std::panic::AssertUnwindSafe(|| job(externs)));
    // SAFETY: the C has room for the declared result.
    context.outcome = outcome.map(|result| unsafe { out.write(result) });
    i32::from(context.outcome.is_err())
}";

impl Generator<'_> {
    pub(super) fn c_module(&mut self, symbols: &c::Symbols, cpu_path: &str) {
        self.code.gap();
        self.doc("The same functions, computed by the generated C.");
        self.code.line("#[allow(unsafe_code)]");
        self.code.open("pub mod c");
        self.code.line(if self.module.externs.is_empty() {
            "use super::Scratch;"
        } else {
            "use super::{Externs, Scratch};"
        });
        let target = self.target;
        let link_name = |name: &str| format!("{}{name}", target.link_prefix);
        let mut externs = vec![format!(
            "#[link_name = {:?}]\npub fn cpu_path() -> *const ::std::ffi::c_char;",
            link_name(&symbols.cpu_path)
        )];
        for (id, (function, symbol)) in self.module.functions.iter().zip(&symbols.functions).enumerate() {
            let (signature, arguments) = (&function.ir.signature, self.arguments(id));
            let pointer = |kind: &str, variable: &Variable| format!("_: *{kind} {}", element_type(variable));
            let types = signature.arguments.iter().map(|formal| match formal.length() {
                Some(_) => pointer("const", formal),
                None => format!("_: {}", element_type(formal)),
            });
            let types: Vec<_> = std::iter::once(pointer("mut", &signature.result))
                .chain(types)
                .chain(signature.takes_externs.then(|| "_: *const *const ()".to_owned()))
                .collect();
            externs.push(format!(
                "#[link_name = {:?}]\npub fn into_{id}({}) -> i32;",
                link_name(&symbol.plain),
                types.join(", ")
            ));
            externs.push(format!(
                "#[link_name = {:?}]\npub fn with_{id}({}, _: *mut f64) -> i32;",
                link_name(&symbol.with),
                types.join(", ")
            ));

            let passed = arguments.names.iter().zip(&signature.arguments).map(|(name, formal)| match formal.length() {
                Some(_) => format!("{name}.as_ptr().cast()"),
                None => name.clone(),
            });
            let out = format!(
                "{}{}",
                arguments.out,
                if signature.result.length().is_some() { ".as_mut_ptr().cast()" } else { "" }
            );
            let passed =
                std::iter::once(out).chain(passed).chain(arguments.externs.clone()).collect::<Vec<_>>().join(", ");
            let lent = |call: String| match &arguments.externs {
                Some(externs) => format!("ffi::lend({externs}, |{externs}| unsafe {{ {call} }})"),
                None => format!("unsafe {{ {call} }}"),
            };
            let safety = "// SAFETY: each array has the length that the C was generated for, and `&mut` keeps what it writes apart.";
            let length = c::caller_scratch_length(&function.ir);
            let into = lent(format!("ffi::into_{id}({passed})"));
            let with = lent(format!("ffi::with_{id}({passed}, {}.take({length}).as_mut_ptr())", arguments.scratch));
            let bodies = [
                format!("{safety}\n::std::assert!({into} == 0, \"out of memory for scratch space\");"),
                format!("{safety}\n{with};"),
            ];
            self.three_forms(id, &arguments, bodies);
        }
        self.cpu_path(
            cpu_path,
            "// SAFETY: the C returns a string literal.\n\
             unsafe { ::std::ffi::CStr::from_ptr(ffi::cpu_path()) }.to_str().unwrap_or_default()",
        );
        self.code.gap();
        self.code.line("#[allow(clashing_extern_declarations)]");
        self.code.open("mod ffi");
        self.code.open("unsafe extern \"C\"");
        externs.iter().for_each(|declaration| self.code.line(declaration));
        self.code.close();
        if !self.module.externs.is_empty() {
            self.extern_table();
        }
        (0..2).for_each(|_| self.code.close());
    }

    /// `lend`, which gives the C a table of functions that call the caller's.
    fn extern_table(&mut self) {
        const BOUND: &str = "E: super::super::Externs + ?Sized";
        self.code.gap();
        self.code.line(CONTEXT);
        let mut functions = String::new();
        for (id, (signature, method)) in self.module.externs.iter().zip(self.extern_methods()).enumerate() {
            let (mut declared, mut passed) = (String::new(), String::new());
            for (number, formal) in signature.arguments.iter().enumerate() {
                let (pointer, borrow) = if formal.shape.is_scalar() { ("", "") } else { ("*const ", "&*") };
                declared += &format!("argument_{number}: {pointer}{}, ", value_type(formal));
                passed += &format!(", {borrow}argument_{number}");
            }
            let out = value_type(&signature.result);
            self.code.gap();
            self.code.open(format!("unsafe extern \"C\" fn call_{id}<{BOUND}>(out: *mut {out}, {declared}context: *mut ::std::ffi::c_void) -> i32"));
            self.code.line("// SAFETY: only the C calls this, with arrays of the declared shapes.");
            self.code.line(format!(
                "unsafe {{ answer(context, out, |externs: &E| super::super::Externs::{method}(externs{passed})) }}"
            ));
            self.code.close();
            functions += &format!(", call_{id}::<E> as *const ()");
        }
        self.code.gap();
        self.code.open(format!("pub fn lend<{BOUND}>(externs: &E, call: impl FnOnce(*const *const ()) -> i32) -> i32"));
        self.code.line("let mut context = Context { externs, outcome: Ok(()) };");
        self.code.line(format!("let table = [::std::ptr::from_mut(&mut context) as *const (){functions}];"));
        self.code.line("let status = call(table.as_ptr());");
        self.code.line("context.outcome.unwrap_or_else(|panic| ::std::panic::resume_unwind(panic));\nstatus");
        self.code.close();
    }
}
