//! The submodule `c`, whose functions call the generated C.

use super::Generator;
use super::interface::Forms;
use super::model::{constants_type, fields, length_checks};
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

const OPAQUE: &str = "*mut ::std::ffi::c_void";

const C_MODEL: &str = "use super::held;

/// A model whose functions are computed by the generated C. It has its constants and lengths from the one in Rust.
#[derive(Debug)]
pub struct Model {
    own: super::Model,
    pointer: *mut ::std::ffi::c_void,
}

// SAFETY: the C never changes a model, and its calls share scratch space through atomic operations.
unsafe impl Send for Model {}
// SAFETY: as above.
unsafe impl Sync for Model {}

impl ::std::ops::Deref for Model {
    type Target = super::Model;

    fn deref(&self) -> &super::Model {
        &self.own
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        // SAFETY: the C made this pointer, and nothing else has it.
        unsafe { ffi::model_free(self.pointer) }
    }
}";

/// The C makes the same checks, so all that it can lack is memory.
const C_MODEL_NEW: &str = "let (own, mut pointer) = (super::Model::new(constants)?, ::std::ptr::null_mut());
// SAFETY: `Given` is laid out as the C's struct is, and its slices outlive the call, which copies them.
let status = unsafe { ffi::model_new(&mut pointer, ::std::ptr::from_ref(&given).cast(), ::std::ptr::null_mut(), 0) };
if status == 0 { Ok(Self { own, pointer }) } else { Err(held::no_memory(status)) }";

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
        let mut externs = vec![self.linked(&symbols.cpu_path, "cpu_path() -> *const ::std::ffi::c_char")];
        for (id, (function, symbol)) in self.module.functions.iter().zip(&symbols.functions).enumerate() {
            let length = c::caller_scratch_length(&function.ir).to_string();
            externs.extend(self.wrapper(&self.forms(id), &id.to_string(), [&symbol.plain, &symbol.with], &length));
        }
        externs.extend(symbols.model.iter().flat_map(|symbols| self.c_model(symbols)).collect::<Vec<_>>());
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

    /// Returns the declarations of the two C functions, whose names here end with `id`.
    fn wrapper(&mut self, forms: &Forms, id: &str, symbols: [&str; 2], scratch_length: &str) -> [String; 2] {
        let (signature, arguments, is_method) = (forms.signature, self.arguments(forms), forms.slices.is_some());
        let pointer = |kind: &str, variable: &Variable| format!("_: *{kind} {}", element_type(variable));
        let mut types = Vec::from_iter(
            is_method.then(|| format!("_: {OPAQUE}")).into_iter().chain([pointer("mut", &signature.result)]),
        );
        let out = format!(
            "{}{}",
            arguments.out,
            if signature.result.length().is_some() { ".as_mut_ptr().cast()" } else { "" }
        );
        let mut passed = Vec::from_iter(is_method.then(|| "self.pointer".to_owned()).into_iter().chain([out]));
        for (name, formal) in arguments.names.iter().zip(&signature.arguments) {
            types.push(
                formal.length().map_or_else(|| format!("_: {}", element_type(formal)), |_| pointer("const", formal)),
            );
            passed.push(formal.length().map_or_else(|| name.clone(), |_| format!("{name}.as_ptr().cast()")));
        }
        types.extend(signature.takes_externs.then(|| "_: *const *const ()".to_owned()));
        passed.extend(arguments.externs.clone());
        let (types, passed) = (types.join(", "), passed.join(", "));
        let lent = |call: String| match &arguments.externs {
            Some(externs) => format!("ffi::lend({externs}, |{externs}| unsafe {{ {call} }})"),
            None => format!("unsafe {{ {call} }}"),
        };
        let safety = length_checks(forms, &arguments)
            + "// SAFETY: each array has the length that the C was generated for, and `&mut` keeps what it writes apart.";
        let into = lent(format!("ffi::into_{id}({passed})"));
        let with = lent(format!("ffi::with_{id}({passed}, {}.take({scratch_length}).as_mut_ptr())", arguments.scratch));
        let bodies = [
            format!("{safety}\n::std::assert!({into} == 0, \"out of memory for scratch space\");"),
            format!("{safety}\n{with};"),
        ];
        self.three_forms(forms, &arguments, bodies);
        [
            self.linked(symbols[0], &format!("into_{id}({types}) -> i32")),
            self.linked(symbols[1], &format!("with_{id}({types}, _: *mut f64) -> i32")),
        ]
    }

    fn linked(&self, symbol: &str, declaration: &str) -> String {
        format!("#[link_name = {:?}]\npub fn {declaration};", format!("{}{symbol}", self.target.link_prefix))
    }

    /// Returns the declarations of its C functions.
    fn c_model(&mut self, symbols: &c::ModelSymbols) -> Vec<String> {
        let Some(layout) = &self.layout() else { return Vec::new() };
        let (mut declared, mut values) = (String::new(), String::new());
        for (constant, field) in
            layout.model.constants.iter().zip(fields(layout.model)).filter_map(|(it, field)| Some((it, field?)))
        {
            let (kind, value) = match (constant.axes.is_empty(), element_type(&constant.variable)) {
                (true, element) => (element.replace("i32", "i64"), format!("constants.{field}")),
                (false, element) => {
                    (format!("*const {element}, usize"), format!("constants.{field}.as_ptr(), constants.{field}.len()"))
                }
            };
            (declared, values) = (format!("{declared}{kind}, "), format!("{values}{value}, "));
        }
        self.code.gap();
        self.code.line(C_MODEL);
        self.code.gap();
        self.code.open("impl Model");
        self.doc("Makes the model in both languages.\n\n# Errors\nAs for [`super::Model::new`].");
        let given = constants_type(layout.model, "'_");
        self.code
            .open(format!("pub fn new(constants: super::{given}) -> ::std::result::Result<Self, super::ModelError>"));
        self.code.line(format!("#[repr(C)]\nstruct Given({declared});\nlet given = Given({values});"));
        self.code.line(C_MODEL_NEW);
        self.code.close();
        let mut externs = vec![
            self.linked(
                &symbols.new,
                &format!("model_new(_: *mut {OPAQUE}, _: *const ::std::ffi::c_void, _: *mut u8, _: usize) -> i32"),
            ),
            self.linked(&symbols.free, &format!("model_free(_: {OPAQUE})")),
        ];
        let (forms, ..) = Self::methods(layout, "self.own.held");
        for (id, ((method, forms), [plain, with])) in
            layout.model.methods.iter().zip(&forms).zip(&symbols.methods).enumerate()
        {
            let length = layout.size("self.own.held", &layout.scratch(method)) + " + 7";
            externs.extend(self.wrapper(forms, &format!("method_{id}"), [plain, with], &length));
        }
        self.code.close();
        externs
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
