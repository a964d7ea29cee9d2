//! The class `Model`, which has the constants that come at run time and all that depends on them.

use super::Generator;
use super::ode::Block;
use crate::Derived;
use crate::emit::dialect::Dialect;
use crate::emit::model::Layout;
use crate::emit::namer::Language;
use crate::interface::Variable;
use crate::ir::{Index, Space};
use crate::model::{Method, Model};

/// Gives the text of a length.
type Spell<'s> = &'s dyn Fn(&Index) -> String;

fn blocks<'m>(model: &Model, method: &'m Method, spell: Spell) -> Vec<Block<'m>> {
    let by_initial = method.variational.iter().filter(|it| it.by_initial);
    let by_parameters = method
        .parameters()
        .map(|(space, formal)| (&*formal.name, formal.length().map(|_| spell(&method.length(space)))));
    by_initial.map(|_| ("initial", Some(spell(&Index::product(&model.states(method)))))).chain(by_parameters).collect()
}

impl Generator<'_> {
    /// Returns the name of each constant that a model is made from, with its keyword.
    pub(super) fn model(&mut self) -> Vec<(String, String)> {
        let Some(model) = &self.module.model else { return Vec::new() };
        let layout = &Layout::new(model, Dialect::new(Language::C, &self.module.options));
        let size: Spell = &|index| layout.number(index, |slot| format!("_self._held.size({slot})"));
        let words: Spell = &|index| model.words(index, &self.module.program);
        let (class, library) = (self.names.give("Model"), self.private("library"));
        self.section();
        self.code.line(format!("{library} = _library"));
        let states = |method: &Method, spell: Spell| spell(&Index::product(&model.states(method)));
        let views = Vec::from_iter(model.methods.iter().map(|method| {
            let result = method.variational.as_ref().map(|_| &method.signature.result)?;
            Some(self.view_class(result, &result.name, &states(method, words), &blocks(model, method, words)))
        }));

        let outer = self.names.clone();
        self.names = outer.inner();
        let own =
            model.methods.iter().map(|it| &it.signature.result).chain(model.constants.iter().map(|it| &it.variable));
        let names = self.names.give_all(&Vec::from_iter(own.map(|variable| variable.name.as_str())));
        let (methods, constants) = names.split_at(model.methods.len());
        let (mut declared, mut given, mut fields, mut lines) =
            (vec!["*".to_owned()], String::new(), String::new(), Vec::new());
        let mut doc = ["Holds the constants that come at run time, and has all that depends on them.", ""]
            .map(str::to_owned)
            .to_vec();
        doc.push("Making one raises `ValueError` if the source would not compile with these values.".to_owned());
        let mut field = |generator: &Self, name: &str, variable: &Variable, slot: usize, axes: &[String]| {
            fields += &format!("\n{name}: {}", generator.hint(variable));
            lines.push(format!(
                "_self.{name} = _self._held.table({slot}, {})",
                generator.value(&format!("`{name}`"), variable, axes)
            ));
        };
        for (constant, name) in model.constants.iter().zip(constants) {
            let (variable, is_scalar) = (&constant.variable, constant.axes.is_empty());
            field(self, name, variable, layout.slot(constant.table), &Vec::from_iter(constant.axes.iter().map(size)));
            if constant.is_given {
                let element = if variable.is_int && is_scalar { "_np.int64" } else { self.element(variable) };
                given += &format!(
                    "    _Given(\"{name}\", {element}, {name}, is_scalar={}),\n",
                    if is_scalar { "True" } else { "False" }
                );
                declared.push(format!("{name}: {}", self.loose_hint(variable)));
            }
        }
        let patterns = Vec::from_iter(model.methods.iter().map(|method| {
            let (stem, ints) = (method.stem()?, Variable { is_int: true, ..Variable::reals("", 1) });
            let lengths = [states(method, size) + " + 1", size(&method.length(Space::Result))];
            let arrays = crate::ode::ARRAYS.iter().zip(layout.pattern(method)).zip(lengths).map(
                |(((name, _), slot), length)| {
                    let name = self.names.give(&format!("{stem}_{name}").to_uppercase());
                    field(self, &name, &ints, slot, &[length]);
                    format!("_self.{name}.copy()")
                },
            );
            Some(format!("({})", Vec::from_iter(arrays).join(", ")))
        }));
        let entries = model.methods.iter().zip(methods).enumerate().map(|(id, (method, name))| {
            let symbol = format!("_self._held.bound({library}.lnd_python_method_{id})");
            format!(
                "    {},\n",
                self.description(&method.signature, name, &symbol, &self.axes(layout, method, size))
                    .replace('\n', "\n    ")
            )
        });
        lines.insert(0, format!("_self._held = _Held(\n    {library},\n{given})"));
        lines.push(format!("_self._entries = [\n{}]", entries.collect::<String>()));

        self.section();
        self.code.line(format!("class {class}(_Model):"));
        self.body(&doc, &fields);
        self.code.depth += 1;
        self.heading("__init__", &declared, "None");
        self.body(&[], &lines.join("\n"));
        for (id, (method, name)) in model.methods.iter().zip(methods).enumerate() {
            self.definition(
                &method.signature,
                name,
                &format!("_self._entries[{id}]"),
                &self.axes(layout, method, words),
            );
            if let (Some(stem), Some(arrays)) = (method.stem(), &patterns[id]) {
                self.matrix(&method.signature, [name, stem], &format!("_self.{name}"), arrays);
            }
            if let (Some(view), Some(variational)) = (&views[id], &method.variational) {
                let axes = Vec::from_iter(model.states(method).iter().map(size));
                self.initial_state(
                    &method.signature.result,
                    variational,
                    name,
                    &axes,
                    &size(&method.length(Space::Result)),
                );
                self.view(name, view, &states(method, size), &blocks(model, method, size));
            }
        }
        self.code.depth -= 1;
        self.names = outer;
        let given = model.constants.iter().zip(constants).filter(|(constant, _)| constant.is_given);
        given.map(|(constant, keyword)| (constant.variable.name.clone(), keyword.clone())).collect()
    }

    /// Those of the result, then those of each argument. A dense Jacobian is a matrix.
    fn axes(&self, layout: &Layout, method: &Method, spell: Spell) -> Vec<Vec<String>> {
        let mut axes =
            Vec::from_iter(method.variables().map(|(space, _)| Vec::from_iter(method.axes(space).iter().map(spell))));
        if let Some((_, Derived::Jacobian | Derived::ParameterJacobian)) = self.derivation(&method.signature.result) {
            let height = spell(&Index::product(&layout.model.states(method)));
            axes[0] = vec![height.clone(), format!("({}) // ({height})", axes[0][0])];
        }
        axes
    }
}
