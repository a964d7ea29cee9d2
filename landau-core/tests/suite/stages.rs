//! What each pass makes, as text.

use landau_core::{Module, Options, Source, Stage};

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

/// Compiles the model of one section of the architecture, and checks its excerpts. Returns it, and their stages.
fn walk_through(heading: &str, file: &str) -> (Module, Vec<String>) {
    let page = include_str!("../../../docs/architecture.md").replace("\r\n", "\n");
    let blocks: Vec<_> = page.split_once(heading).unwrap().1.split("```").collect();
    let source = Source::new(file, blocks[1].strip_prefix("landau\n").unwrap());
    let module = landau_core::compile(&source, &Options::default()).unwrap();
    let (command, mut shown) = (format!("text\n$ landau explain {file} --stage "), Vec::new());
    for block in blocks.iter().filter_map(|block| block.strip_prefix(&command)) {
        let (name, excerpt) = block.split_once('\n').unwrap();
        let text = module.stage(name.parse().unwrap(), None);
        assert!(is_excerpt(excerpt, &text), "the page misquotes {name}:\n{text}");
        shown.push(name.to_owned());
    }
    (module, shown)
}

#[test]
fn the_walk_through_is_what_the_passes_make() {
    let (module, shown) = walk_through("## One model through the passes", "rate.landau");
    assert_eq!(shown, ["syntax", "check", "trace", "analyse", "plan", "lower", "optimise"]);
    let [trace, simplify, expand] =
        [Stage::Trace, Stage::Simplify, Stage::Expand].map(|stage| module.stage(stage, None));
    assert!(trace == simplify && trace == expand);
}

#[test]
fn the_gradient_is_what_the_passes_make() {
    assert_eq!(walk_through("## A gradient in reverse mode", "chain.landau").1, ["expand", "lower"]);
}

#[test]
fn the_nest_is_what_the_passes_make() {
    assert_eq!(walk_through("## A stencil's adjoint as a nest", "ring.landau").1, ["nest"; 3]);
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

#[test]
fn a_recurrence_adds_its_newest_row_last_however_it_is_worded() {
    for sum in ["0.75 * p[n - 1] + 0.25 * p[n - 2]", "0.25 * p[n - 2] + 0.75 * p[n - 1]"] {
        let text = format!(
            "real[200, 2] f(real[2] x) {{
               real[200] p  p[0] = x[0] * x[1]  p[1] = x[0] / x[1]
               for n = [2 : 200] p[n] = {sum}
               f = p ' x
             }}"
        );
        let plan = crate::compile(text).stage(Stage::Plan, None);
        assert!(plan.contains("= 0.25 * f[$2] + 0.75 * f[$3]\n"), "{plan}");
    }
}
