//! Defines the arrays of a sparse pattern. They must be constants, so the preprocessor spells out what repeats.

use crate::emit::code::Code;
use crate::emit::repeats::{self, Repeat};
use rustc_hash::FxHashMap;

/// The numbers of copies that have a macro.
const COPIES: [usize; 3] = [64, 8, 2];

pub fn define(code: &mut Code, name: &str, numbers: &[u32]) {
    let Some(repeats) = repeats::find(numbers) else {
        return array(code, &format!("const int {name}"), numbers.iter().map(u32::to_string).collect());
    };
    code.gap();
    code.line(landau_templates::c::REPEAT);
    let (mut blocks, mut items) = (FxHashMap::default(), Vec::new());
    for Repeat { block, count, step } in repeats {
        if count == 1 {
            items.extend(block.iter().map(u32::to_string));
            continue;
        }
        let (least, next) = (block.iter().copied().min().unwrap_or(0), blocks.len());
        let id = *blocks.entry(block.iter().map(|number| number - least).collect::<Vec<_>>()).or_insert_with_key(
            |offsets| {
                let entries: Vec<_> = offsets.iter().map(|offset| format!("n + {offset}")).collect();
                let lines: Vec<_> = entries.chunks(12).map(|line| line.join(", ")).collect();
                code.line(format!("#define LND_BLOCK_{next}(n) {}", lines.join(", \\\n  ")));
                next
            },
        );
        let mut done = 0;
        while done < count {
            let (first, copies) =
                (least + done as u32 * step, COPIES.into_iter().find(|copies| done + copies <= count));
            items.push(match copies {
                Some(copies) => format!("LND_REPEAT_{copies}(LND_BLOCK_{id}, {first}, {step})"),
                None => format!("LND_BLOCK_{id}({first})"),
            });
            done += copies.unwrap_or(1);
        }
    }
    code.line(format!("const int {name}[{}] = {{", numbers.len()));
    code.list(items.into_iter());
    code.line("};");
    (0..blocks.len()).for_each(|id| code.line(format!("#undef LND_BLOCK_{id}")));
}

pub(super) fn array(code: &mut Code, declaration: &str, entries: Vec<String>) {
    code.gap();
    code.line(format!("{declaration}[{}] = {{", entries.len().max(1)));
    code.list(if entries.is_empty() { vec!["0".to_owned()] } else { entries }.into_iter());
    code.line("};");
}
