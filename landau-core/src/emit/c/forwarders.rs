//! The documented names, for a library whose C was compiled under other ones.

use super::header::INCLUDES;
use super::patterns::array;
use super::{Generator, Symbols};
use crate::Target;
use crate::compiled::Compiled;
use crate::emit::code::Code;
use landau_templates::c as templates;

/// Each name, and C that defines it.
pub fn forwarders(module: &Compiled, target: &Target, symbols: &Symbols) -> Vec<(String, String)> {
    let generator = Generator::new(module, target, symbols);
    let mut preamble = Code::new("  ");
    preamble.line(templates::RESTRICT);
    if !module.externs.is_empty() || module.model.is_some() {
        // Any number of these definitions may share a file.
        preamble.line(format!("#ifndef LND_HAS_{0}\n#define LND_HAS_{0}", symbols.externs));
        preamble.line(INCLUDES);
        generator.externs_struct(&mut preamble);
        generator.model_types(&mut preamble);
        preamble.line("#endif");
    }
    let preamble = preamble.finish();
    let forwarder = |name: &String, prototype: &str, passed: &[String]| {
        let linked = format!("{}{name}", target.link_prefix);
        let declaration = prototype.replacen(&format!("{name}("), &format!("{linked}("), 1);
        let body =
            format!("{}{linked}({});", if prototype.starts_with("void ") { "" } else { "return " }, passed.join(", "));
        (name.clone(), format!("{preamble}{declaration};\n{prototype};\n{prototype} {{ {body} }}\n"))
    };
    let mut all = vec![forwarder(&symbols.cpu_path, &format!("const char *{}(void)", symbols.cpu_path), &[])];
    for (id, (function, symbols)) in module.functions.iter().zip(&symbols.functions).enumerate() {
        let count = function.ir.signature.spaces().count() + 1;
        let names: Vec<_> = (0..count).map(|number| format!("lnd_{number}")).collect();
        let [plain, with] = generator.prototypes(id, &names);
        all.extend([forwarder(&symbols.plain, &plain, &names[..count - 1]), forwarder(&symbols.with, &with, &names)]);
        if let Some(name) = &symbols.fill {
            all.push(forwarder(name, &Generator::fill_prototype(name, [&names[0], &names[1]]), &names[..2]));
        }
        if let Some(name) = &symbols.initial {
            all.push(forwarder(name, &generator.initial_prototype(name, [&names[0], &names[1]]), &names[..2]));
        }
        for (numbers, name) in function.pattern.iter().flat_map(|pattern| pattern.arrays()).zip(&symbols.pattern) {
            let mut code = Code::new("  ");
            array(&mut code, &format!("const int {name}"), numbers.iter().map(u32::to_string).collect());
            all.push((name.clone(), code.finish()));
        }
    }
    let items = symbols.model.iter().flat_map(|model| &model.items);
    all.extend(items.map(|item| forwarder(&item.name, &item.prototype(&item.arguments()), &item.arguments())));
    all
}
