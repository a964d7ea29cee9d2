//! What Python callers get besides the functions derived from a right-hand side.

use super::names::as_python_reads;
use super::{Generator, shape};
use crate::Derived;
use crate::check::program::Origin;
use crate::emit::namer::{in_order, plain_first};
use crate::interface::{Signature, Variable};
use crate::ode::{Pattern, Variational};

/// What a block holds the derivatives by, and its length unless it is a scalar.
pub type Block<'b> = (&'b str, Option<String>);

/// The name and the axes of each part of a packed state.
fn block_shapes(n: &str, blocks: &[Block]) -> Vec<(String, Vec<String>)> {
    let rows = |columns: Option<&str>| std::iter::once(n).chain(columns).map(str::to_owned).collect();
    let derivatives = blocks.iter().map(|(by, columns)| (format!("by_{by}"), rows(columns.as_deref())));
    std::iter::once(("state".to_owned(), rows(None))).chain(derivatives).collect()
}

impl Generator<'_> {
    /// The right-hand side that a function is derived from, and as what.
    pub(super) fn derivation(&self, result: &Variable) -> Option<(&Signature, Derived)> {
        let functions = &self.module.program.functions;
        let Origin::Derived(id) = functions[self.module.program.function_named(&result.name)?].origin else {
            return None;
        };
        let mut signatures = self.module.exported().map(|(_, signature, _)| signature);
        let from = signatures.find(|signature| signature.result.name == functions[id].name())?;
        Some((from, result.name.strip_prefix(&from.result.name)?.strip_prefix('_')?.parse().ok()?))
    }

    /// Dense Jacobians are plain lists to the other languages, and matrices here.
    pub(super) fn result_axes(&self, result: &Variable) -> Vec<usize> {
        match self.derivation(result) {
            Some((from, Derived::Jacobian | Derived::ParameterJacobian)) => {
                vec![from.result.elements(), result.elements() / from.result.elements()]
            }
            _ => result.shape.axes().to_vec(),
        }
    }

    pub(super) fn companions(&mut self, id: usize, name: &str) {
        let function = &self.module.functions[id];
        if let Some(pattern) = &function.pattern {
            self.sparse(id, name, pattern);
        }
        if let Some(variational) = &function.variational {
            let (packed, n) = (&function.ir.signature.result, variational.states.to_string());
            let shaped = self
                .derivation(packed)
                .map(|(from, _)| Vec::from_iter(from.result.shape.axes().iter().map(usize::to_string)));
            self.initial_state(
                packed,
                variational,
                name,
                &shaped.unwrap_or(vec![n.clone()]),
                &packed.elements().to_string(),
            );
            let mut blocks = Vec::from_iter(variational.by_initial.then(|| ("initial", Some(n.clone()))));
            blocks.extend(
                variational.parameters.iter().map(|it| (&*it.name, it.length().map(|length| length.to_string()))),
            );
            let class = self.view_class(packed, name, &n, &blocks);
            self.view(name, &class, &n, &blocks);
        }
    }

    fn sparse(&mut self, id: usize, function: &str, pattern: &Pattern) {
        for ((name, doc), numbers) in pattern.constants().zip(pattern.arrays()) {
            let name = self.names.give(&name.to_uppercase());
            self.section();
            self.array(&name, "_np.intc", &[numbers.len()], numbers.iter().map(u32::to_string));
            self.docstring(&[doc.to_owned()]);
        }
        let signature = &self.module.functions[id].ir.signature;
        let parts = self.private("sparse");
        self.code.gap();
        self.code.line(format!(
            "{parts} = ({function}, _Pattern(_library.lnd_python_pattern_{id}, {}, {}))",
            pattern.height, pattern.entries
        ));
        self.matrix(signature, [function, &pattern.stem], &format!("{parts}[0]"), &format!("{parts}[1].fill()"));
    }

    /// `call` is the expression for the function, and `arrays` that for new copies of its row offsets and its columns.
    pub(super) fn matrix(&mut self, signature: &Signature, [function, stem]: [&str; 2], call: &str, arrays: &str) {
        let (name, parameters) = (self.names.give(&format!("{stem}_csr")), self.parameters(signature));
        self.heading(&name, &parameters.declared, "_t.Any");
        self.body(
            &[format!("`{function}` as a `scipy.sparse.csr_array`. Only this function needs SciPy.")],
            &format!("return _csr({call}({}), *{arrays})", parameters.names.join(", ")),
        );
        let name = self.names.give(&format!("{stem}_pattern"));
        self.heading(&name, &[], "_py.tuple[_npt.NDArray[_np.intc], _npt.NDArray[_np.intc]]");
        self.body(
            &[format!("The row offsets and the columns of `{function}`, in new arrays.")],
            &format!("return {arrays}"),
        );
    }

    pub(super) fn initial_state(
        &mut self,
        packed: &Variable,
        variational: &Variational,
        function: &str,
        axes: &[String],
        length: &str,
    ) {
        let name = self.names.give(&format!("{function}_initial"));
        let state = self.value(&format!("`state` of `{name}`"), packed, axes);
        self.heading(&name, &["state: _npt.ArrayLike".to_owned()], &format!("_npt.NDArray[{}]", self.element(packed)));
        let [identity, those] = variational.start_words();
        let doc = [
            &format!("The packed state that `{function}` starts from."),
            "",
            &format!("It holds `state`{identity} and zeros for {those} by the parameters."),
        ];
        let option = if variational.by_initial { "" } else { ", by_initial=False" };
        self.body(&doc.map(str::to_owned), &format!("return _initial({state}, state, {length}{option})"));
    }

    /// Returns its public name and its private one.
    pub(super) fn view_class(&mut self, packed: &Variable, function: &str, n: &str, blocks: &[Block]) -> [String; 2] {
        let capitalised = |word: &str| -> String {
            word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
        };
        let words = function.split('_').map(capitalised).collect::<String>() + "View";
        let class = self.names.give(words.trim_start_matches(|c: char| !c.is_alphabetic()));
        let (mut namespace, mut fields) = (self.names.inner(), String::new());
        let (wanted, axes): (Vec<_>, Vec<_>) = block_shapes(n, blocks).into_iter().unzip();
        let names = in_order(&plain_first(&wanted, as_python_reads), |place| namespace.give(&wanted[place]));
        for (field, axes) in names.iter().zip(axes) {
            fields += &format!("\n{field}: _npt.NDArray[{}]  # {}", self.element(packed), shape(&axes));
        }
        self.section();
        self.code.line(format!("class {class}(_t.NamedTuple):"));
        self.body(
            &[format!("The blocks of the packed state of `{function}`: the state, and its derivatives.")],
            &fields,
        );

        let own_class = self.private("view");
        self.section();
        self.code.line(format!("{own_class} = {class}"));
        [class, own_class]
    }

    pub(super) fn view(&mut self, function: &str, [class, own_class]: &[String; 2], n: &str, blocks: &[Block]) {
        let name = self.names.give(&format!("{function}_view"));
        let shapes: String = block_shapes(n, blocks).iter().map(|(_, axes)| format!(", {}", shape(axes))).collect();
        self.heading(&name, &["packed: _npt.ArrayLike".to_owned()], class);
        let doc = [
            &format!("Splits the packed state of `{function}` into blocks, which share its memory."),
            "",
            "Any axes after the first, such as the times in the `y` of `solve_ivp`, stay at the end of each block.",
        ];
        self.body(&doc.map(str::to_owned), &format!("return {own_class}(*_blocks(packed{shapes}))"));
    }
}
