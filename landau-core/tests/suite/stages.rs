//! What each pass makes, as text.

use landau_core::{Options, Source, Stage};

const NAMES: [&str; 9] = ["syntax", "check", "trace", "simplify", "expand", "analyse", "plan", "lower", "optimise"];

/// Whether `text` has the lines of `excerpt`, in which `…` stands for any lines.
fn is_excerpt(excerpt: &str, text: &str) -> bool {
    let text = format!("\n{text}");
    let mut rest = text.as_str();
    let found = excerpt.split("…\n").filter(|lines| !lines.is_empty()).all(|lines| {
        let at = rest.find(&format!("\n{lines}"));
        at.inspect(|at| rest = &rest[at + lines.len()..]).is_some()
    });
    found && (excerpt.ends_with("…\n") || rest == "\n")
}

#[test]
fn the_walk_through_is_what_the_passes_make() {
    let page = include_str!("../../../docs/architecture.md").replace("\r\n", "\n");
    let blocks: Vec<_> = page.split_once("## One model through the passes").unwrap().1.split("```").collect();
    let source = Source::new("rate.landau", blocks[1].strip_prefix("landau\n").unwrap());
    let module = landau_core::compile(&source, &Options::default()).unwrap();
    let mut shown = Vec::new();
    for block in blocks.iter().filter_map(|block| block.strip_prefix("text\n$ landau explain rate.landau --stage ")) {
        let (name, excerpt) = block.split_once('\n').unwrap();
        let text = module.stage(name.parse().unwrap(), None);
        assert!(is_excerpt(excerpt, &text), "the page misquotes {name}:\n{text}");
        shown.push(name);
    }
    assert_eq!(shown, ["syntax", "check", "trace", "analyse", "plan", "lower", "optimise"]);
    let [trace, simplify, expand] =
        [Stage::Trace, Stage::Simplify, Stage::Expand].map(|stage| module.stage(stage, None));
    assert!(trace == simplify && trace == expand);
}

#[test]
fn every_stage_covers_every_function_of_the_sound_programs() {
    let products = ("products".to_owned(), include_str!("products.landau").to_owned());
    for (file, text) in crate::cases::files("pass").into_iter().chain([products]) {
        let module = crate::compile(text);
        for name in NAMES {
            let text = module.stage(name.parse().unwrap(), None);
            for function in module.functions().map(|report| &report.name) {
                let title = if name == "syntax" { format!(" {function}(") } else { format!("== {function}\n") };
                assert!(text.contains(&title), "{name} of {file} lacks {function}");
            }
        }
    }
}

#[test]
fn simplify_and_expand_show_their_own_work() {
    let mut options = Options::default();
    options.odes.push("f:x::jacobian_sparse".parse().unwrap());
    let module = crate::try_compile("real f(real x) { f = (sin(x) * sin(x)) ' x ' x }", &options).unwrap();
    let [trace, simplify, expand] =
        [Stage::Trace, Stage::Simplify, Stage::Expand].map(|stage| module.stage(stage, Some("f")));
    assert_eq!([&trace, &simplify].map(|text| text.matches("sin(").count()), [2, 1], "{simplify}");
    assert!(!simplify.contains("cos(") && expand.contains("cos(") && !expand.contains("sparse"), "{expand}");
    assert!(module.stage(Stage::Trace, Some("f_jacobian_sparse")).contains("\nrow 0 = "));
}
