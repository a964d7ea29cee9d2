//! Chooses the templates that a source file needs, and copies those that differ by CPU path.

use super::dialect::C;
use super::routine::attribute;
use super::{Generator, caller_scratch_length};
use crate::CpuPath;
use crate::ir::{Usage, Width};
use crate::op::Library;
use landau_templates::c as templates;

impl Generator<'_> {
    fn copy_for(&self, template: &str, path: CpuPath, width: Width) -> String {
        template
            .replace("lnd_vector", C { path, ..self.portable }.elementary(width))
            .replace("LND_ISA ", &attribute(path))
    }

    pub(super) fn templates(&self, all: &Usage) -> Vec<String> {
        let functions = self.module.functions.iter().map(|function| &function.ir);
        let pooled = functions.filter(|function| self.is_pooled(function)).map(caller_scratch_length).max();
        let scratch =
            pooled.map(|length| format!("#define LND_POOLED_LENGTH ((size_t){length})\n{}", templates::SCRATCH));
        let has_elementary = all.has_elementary && self.module.options.library() == Library::Bundled;
        let portable = [
            (true, templates::PRELUDE),
            (true, templates::RESTRICT),
            (all.has_prints, "#include <stdio.h>"),
            (all.has_helpers, templates::MATH),
            (!self.module.externs.is_empty(), templates::EXTERNS),
            (all.has_vectors && self.module.options.precision.has_vectors(), templates::PORTABLE),
            (all.has_products, templates::PRODUCT),
            (all.has_products, templates::PLAIN_PRODUCT),
            (all.has_tapes, templates::CAREFUL_TAPE),
            (has_elementary, templates::ELEMENTARY_SHARED),
        ];
        let mut texts: Vec<_> = needed(&portable).map(str::to_owned).chain(scratch).collect();
        texts.extend(has_elementary.then(|| self.copy_for(templates::ELEMENTARY, CpuPath::Portable, Width::Scalar)));
        let by_path =
            [(has_elementary && all.has_elementary_in_lanes, templates::ELEMENTARY), (all.has_tapes, templates::TAPE)];
        let copies = |path| needed(&by_path).map(move |template| self.copy_for(template, path, Width::Wide));
        texts.extend(copies(CpuPath::Portable));
        let paths = self.vector_paths(all);
        if let Some(&best) = paths.first() {
            texts.extend([format!("#if LND_X86\n{}", templates::DISPATCH), templates::X86.to_owned()]);
            // Each path hands products that are too narrow for it to the one before.
            let ladder = [CpuPath::Portable, CpuPath::Avx2, CpuPath::Avx512];
            let steps =
                ladder.windows(2).take(if best == CpuPath::Avx512 { 2 } else { 1 }).filter(|_| all.has_products);
            texts.extend(steps.map(|step| {
                self.copy_for(templates::TILED_PRODUCT, step[1], Width::Wide)
                    .replace("lnd_narrower", &format!("lnd_{}", step[0]))
                    .replace("lnd_isa", &format!("lnd_{}", step[1]))
            }));
            texts.extend(paths.iter().flat_map(|&path| copies(path)));
            texts.push("#endif".to_owned());
        }
        texts
    }
}

fn needed<'a>(templates: &[(bool, &'a str)]) -> impl Iterator<Item = &'a str> {
    templates.iter().filter(|(is_needed, _)| *is_needed).map(|(_, text)| *text)
}
