//! Chooses the templates that a source file needs, and copies those that differ by CPU path.

use super::routine::attribute;
use super::{Generator, caller_scratch_length};
use crate::CpuPath;
use crate::emit::dialect::Dialect;
use crate::emit::model::Layout;
use crate::ir::{Usage, Width};
use crate::op::Library;
use landau_templates::{bundled_in_c, c as templates};

impl Generator<'_> {
    fn copy_for(&self, template: &str, path: CpuPath, width: Width) -> String {
        let vector = if width == Width::Scalar { "lnd_one" } else { Dialect { path, ..self.portable }.vector(width) };
        template.replace("lnd_vector", vector).replace("LND_ISA ", &attribute(path))
    }

    pub(super) fn templates(&self, all: &Usage) -> Vec<String> {
        let functions = self.module.functions.iter().map(|function| &function.ir);
        let pooled = functions.filter(|function| self.is_pooled(function)).map(caller_scratch_length).max();
        let pool = pooled.map(|length| format!("#define LND_POOLED_LENGTH ((size_t){length})\n{}", templates::POOL));
        let model = self.module.model.as_ref();
        let held = model.map(|model| Layout::new(model, self.portable)).map(|layout| {
            let (sizes, tables) = (layout.sizes.len().max(1), layout.table_count());
            format!("enum {{ LND_SIZES = {sizes}, LND_TABLES = {tables} }};\n{}", templates::HELD)
        });
        let assembler = model.filter(|model| model.assembles()).map(|_| templates::ASSEMBLER.to_owned());
        let bundled =
            Vec::from_iter(all.elementary.iter().filter(|_| self.module.options.library() == Library::Bundled));
        let elementary = |in_lanes: bool| {
            bundled.iter().filter(move |used| used.1 == in_lanes).map(|(name, _)| bundled_in_c::function(name))
        };
        let portable = [
            (true, templates::PRELUDE),
            (true, templates::RESTRICT),
            (all.has_prints, "#include <stdio.h>"),
            (all.has_helpers, templates::MATH),
            (!self.module.externs.is_empty() || model.is_some(), templates::TRY),
            (all.has_vectors && self.module.options.precision.has_vectors(), templates::PORTABLE),
            (all.has_products, templates::PRODUCT),
            (all.has_products, templates::PLAIN_PRODUCT),
            (all.has_tapes, templates::CAREFUL_TAPE),
            (pool.is_some() || model.is_some(), templates::SCRATCH),
        ];
        let mut texts: Vec<_> = portable
            .iter()
            .filter(|(is_needed, _)| *is_needed)
            .map(|&(_, text)| text.to_owned())
            .chain([pool, held, assembler].into_iter().flatten())
            .collect();
        texts.extend((!bundled.is_empty()).then(bundled_in_c::shared));
        texts.extend(elementary(false).map(|text| self.copy_for(&text, CpuPath::Portable, Width::Scalar)));
        let by_path = Vec::from_iter(elementary(true).chain(all.has_tapes.then(|| templates::TAPE.to_owned())));
        let copies = |path| by_path.iter().map(move |template| self.copy_for(template, path, Width::Wide));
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
