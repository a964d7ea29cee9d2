//! What Python callers get besides the functions derived from a right-hand side.

use super::names::as_python_reads;
use super::{Generator, shape};
use crate::Derived;
use crate::check::program::Origin;
use crate::emit::namer::{in_order, plain_first};
use crate::interface::{Signature, Variable};
use crate::ode::{Pattern, Variational};

impl Generator<'_> {
    /// The right-hand side that a function is derived from, and as what.
    fn derivation(&self, result: &Variable) -> Option<(&Signature, Derived)> {
        let functions = &self.module.program.functions;
        let Origin::Derived(id) = functions[self.module.program.function_named(&result.name)?].origin else {
            return None;
        };
        let mut signatures = self.module.functions.iter().map(|function| &function.ir.signature);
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
            self.initial_state(&function.ir.signature.result, name, variational.states);
            self.view(&function.ir.signature.result, name, variational);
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
        let (name, parameters) = (self.names.give(&format!("{}_csr", pattern.stem)), self.parameters(signature));
        self.heading(&name, &parameters.declared, "_t.Any");
        self.body(
            &[format!("`{function}` as a `scipy.sparse.csr_array`. Only this function needs SciPy.")],
            &format!("return _csr({parts}[0]({}), {parts}[1])", parameters.names.join(", ")),
        );
        let name = self.names.give(&format!("{}_pattern", pattern.stem));
        self.heading(&name, &[], "_py.tuple[_npt.NDArray[_np.intc], _npt.NDArray[_np.intc]]");
        self.body(
            &[format!("The row offsets and the columns of `{function}`, in new arrays.")],
            &format!("return {parts}[1].fill()"),
        );
    }

    fn initial_state(&mut self, packed: &Variable, function: &str, states: usize) {
        let name = self.names.give(&format!("{function}_initial"));
        let shaped = self.derivation(packed).map(|(from, _)| from.result.shape.axes().to_vec());
        let state = self.value(&format!("`state` of `{name}`"), packed, &shaped.unwrap_or(vec![states]));
        self.heading(&name, &["state: _npt.ArrayLike".to_owned()], &format!("_npt.NDArray[{}]", self.element(packed)));
        let doc = [
            &format!("The packed state that `{function}` starts from."),
            "",
            "It holds `state`, the identity for its derivatives by itself, and zeros for those by the parameters.",
        ];
        self.body(&doc.map(str::to_owned), &format!("return _initial({state}, state, {})", packed.elements()));
    }

    fn view(&mut self, packed: &Variable, function: &str, Variational { states: n, parameters }: &Variational) {
        let capitalised = |word: &str| -> String {
            word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
        };
        let words = function.split('_').map(capitalised).collect::<String>() + "View";
        let class = self.names.give(words.trim_start_matches(|c: char| !c.is_alphabetic()));
        let by_parameter = |formal: &Variable| {
            (format!("by_{}", formal.name), std::iter::once(*n).chain(formal.length()).collect::<Vec<_>>())
        };
        let fixed = [("state".to_owned(), vec![*n]), ("by_initial".to_owned(), vec![*n, *n])];
        let (mut namespace, mut fields, mut shapes) = (self.names.inner(), String::new(), String::new());
        let (wanted, axes): (Vec<_>, Vec<_>) = fixed.into_iter().chain(parameters.iter().map(by_parameter)).unzip();
        let names = in_order(&plain_first(&wanted, as_python_reads), |place| namespace.give(&wanted[place]));
        for (field, axes) in names.iter().zip(axes) {
            fields += &format!("\n{field}: _npt.NDArray[{}]  # {}", self.element(packed), shape(&axes));
            shapes += &format!(", {}", shape(&axes));
        }
        self.section();
        self.code.line(format!("class {class}(_t.NamedTuple):"));
        self.body(
            &[format!("The blocks of the packed state of `{function}`: the state, and its derivatives.")],
            &fields,
        );

        let (name, own_class) = (self.names.give(&format!("{function}_view")), self.private("view"));
        self.section();
        self.code.line(format!("{own_class} = {class}"));
        self.heading(&name, &["packed: _npt.ArrayLike".to_owned()], &class);
        let doc = [
            &format!("Splits the packed state of `{function}` into blocks, which share its memory."),
            "",
            "Any axes after the first, such as the times in the `y` of `solve_ivp`, stay at the end of each block.",
        ];
        self.body(&doc.map(str::to_owned), &format!("return {own_class}(*_blocks(packed{shapes}))"));
    }
}
