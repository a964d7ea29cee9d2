//! `landau lsp`, through the protocol itself.
#![cfg(unix)]

mod client;
#[cfg(target_os = "linux")]
mod workers;

use client::{Client, range};
use serde_json::{Value, json};
use std::fs;

const MODEL: &str = "\
const int N = 1 + 2 # how many
# Each element drives the next.
real[N, N] chain(
  real[N] y # the amounts
) {
  real[N - 1, 2] unused
  real[N] rate = {y[0], y[0] * y[1], y[2]}
  chain = rate ' y
}
";

fn column(items: &Value, field: &str) -> Vec<String> {
    items.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap().to_owned()).collect()
}

#[test]
fn diagnostics_follow_unsaved_text_in_utf16_columns() {
    let mut client = Client::start(&["--stdio"]);
    for file in ["new.landau", "untitled:Untitled-1"] {
        client.open(file, "# 😀\r\nreal f(real 𝑥) { f = 𝑥 + 𝑥z }");
        let found = client.sees(file, &["`𝑥z` is not declared\nhelp: did you mean"]);
        assert_eq!((&found[0]["range"], &found[0]["severity"]), (&range(1, 27, 30), &json!(1)));
        assert_eq!(client.ask("definition", file, 1, 22)["range"], range(1, 12, 14));

        client.change(file, "real f(real[2] 𝑥) { f = 𝑥[2] }");
        assert_eq!(client.sees(file, &["index 2 is out of range"])[0]["range"], range(0, 28, 29));
        client.change(file, "real f(real x) { f = 1 / 2 * x }");
        assert_eq!(client.sees(file, &["division"])[0]["severity"], 2);
        client.change(file, MODEL);
        client.sees(file, &[]);
        client.change(file, "real f(");
        client.sees(file, &["expected"]);
        client.close(file);
        client.sees(file, &[]);
    }
}

#[test]
fn imports_are_read_from_the_editor_or_else_from_disk() {
    let mut client = Client::start(&[]);
    let write = |client: &mut Client, file: &str, text: &str| {
        fs::write(client.folder.path().join(file), text).unwrap();
        client
            .notify("workspace/didChangeWatchedFiles", json!({ "changes": [{ "uri": client.uri(file), "type": 1 }] }));
    };
    fs::create_dir(client.folder.path().join("lib")).unwrap();
    write(&mut client, "lib/all.landau", "import \"../earth.landau\"");
    client.open("orbit.landau", "import \"lib/all.landau\"\nreal f(real[2] x) { f = pull(x, 1) }");
    client.sees("lib/all.landau", &["cannot import"]);

    write(&mut client, "earth.landau", "# Down.\nreal pull(real[2] x, int i) { pull = G }");
    assert_eq!(client.sees("earth.landau", &["`G` is not declared"])[0]["range"], range(1, 37, 38));
    assert_eq!(client.sees("orbit.landau", &["earth.landau:2: `G`"])[0]["range"], range(0, 7, 23));
    client.sees("lib/all.landau", &[]);
    assert!(client.hover("orbit.landau", 1, 25).ends_with("Down."));
    let place = json!({ "uri": client.uri("earth.landau"), "range": range(1, 5, 9) });
    assert_eq!(client.ask("definition", "orbit.landau", 1, 25), place);
    assert_eq!(client.ask("definition", "orbit.landau", 0, 10)["uri"], client.uri("lib/all.landau"));

    // Only its importer finds this error, and only that keeps the helper from being called unused.
    client.open("earth.landau", "real pull(real[2] x, int i) { pull = x[i + 1] }");
    client.sees("earth.landau", &["out of range"]);
    client.change("earth.landau", "real pull(real[2] x, int i) { pull = x[i] * (1 / 2) }");
    client.sees("earth.landau", &["division"]);
    client.sees("orbit.landau", &[]);
    client.close("orbit.landau");
    client.sees("earth.landau", &["never called"]);
}

#[test]
fn hover_gives_the_type_the_shape_the_comment_and_the_sparsity() {
    let mut client = Client::start(&[]);
    client.open("a.landau", MODEL);
    client.sees("a.landau", &[]);
    for (line, character, wanted) in [
        (5, 7, "```landau\nconst int N = 3\n```\n\nhow many"),
        (6, 18, "```landau\nreal[N] y\n```\n\nShape: `[3]`\n\nthe amounts"),
        (5, 20, "```landau\nreal[N - 1, 2] unused\n```\n\nShape: `[2, 2]`"),
        (
            7,
            2,
            "```landau\nreal[N, N] chain(real[N] y)\n```\n\nShape of the result: `[3, 3]`\n\nEach element drives the next.",
        ),
        (1, 8, ""),
        (99, 99, ""),
    ] {
        assert_eq!(client.hover("a.landau", line, character), wanted);
    }
    let sparsity = loop {
        let text = client.hover("a.landau", 7, 15);
        if !text.contains("compiling") {
            break text;
        }
    };
    assert!(sparsity.contains("3 x 3; 4 of 9 entries") && sparsity.contains("\nx . .\nx x .\n. . x\n"), "{sparsity}");
}

#[test]
fn options_apply_to_the_survey_and_to_the_compiler() {
    let mut client = Client::start(&["-D", "N=4"]);
    client.open("a.landau", MODEL);
    assert!(client.hover("a.landau", 6, 18).contains("`[4]`"));
    client.sees("a.landau", &["`rate` has 4"]);
}

#[test]
fn the_outline_and_completion_outlast_a_syntax_error() {
    let mut client = Client::start(&[]);
    client.open("a.landau", &MODEL.replace("rate ' y\n}", "(ra"));
    client.sees("a.landau", &[""]);
    let outline = client.ask("documentSymbol", "a.landau", 0, 0);
    assert_eq!(column(&outline, "name"), ["N", "chain"]);
    assert_eq!(column(&outline[1]["children"], "name"), ["y", "unused", "rate"]);

    let labels = column(&client.ask("completion", "a.landau", 7, 13), "label");
    assert_eq!(labels[..5], ["rate", "unused", "y", "N", "chain"]);
    assert!(["PI", "interpolate", "discard"].iter().all(|word| labels.contains(&(*word).to_owned())));
    assert_eq!(client.ask("completion", "a.landau", 1, 9), Value::Null);
}

#[test]
fn the_textmate_grammar_has_every_word_that_the_server_offers() {
    let mut client = Client::start(&[]);
    client.open("a.landau", "");
    let mut offered = column(&client.ask("completion", "a.landau", 0, 0), "label");
    let grammar: Value = serde_json::from_str(include_str!("../../../editors/vscode/landau.tmLanguage.json")).unwrap();
    let patterns = column(&grammar["patterns"], "match");
    let lists = patterns.iter().filter_map(|pattern| Some(pattern.strip_prefix(r"\b(")?.split_once(')')?.0));
    let mut coloured: Vec<_> = lists.flat_map(|list| list.split('|')).collect();
    coloured.sort_unstable();
    offered.sort_unstable();
    assert_eq!(coloured, offered);
}

#[test]
fn a_faulty_message_is_refused_and_the_server_goes_on() {
    let mut client = Client::start(&[]);
    assert_eq!(client.request("textDocument/rename", json!({})).unwrap_err().code, -32601);
    assert_eq!(client.request("textDocument/hover", json!({})).unwrap_err().code, -32602);
    client.notify("textDocument/didOpen", json!(7));
    client.change("unopened.landau", "real");
    assert_eq!(client.ask("hover", "unopened.landau", 0, 0), Value::Null);
    client.open("a.landau", &format!("import \"a.landau\"\nreal f() {{ f = {} }}", "(".repeat(100_000)));
    client.sees("a.landau", &["nested deeper"]);
    client.change("a.landau", "import \"a.landau\" import \".\"");
    client.sees("a.landau", &["cycle", "not a file"]);

    client.request("shutdown", Value::Null).unwrap();
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));
}

#[test]
fn an_error_is_cleared_under_every_path_that_showed_it() {
    let mut client = Client::start(&[]);
    let folder = client.folder.path().to_owned();
    fs::create_dir(folder.join("real")).unwrap();
    std::os::unix::fs::symlink("real", folder.join("link")).unwrap();
    fs::write(folder.join("real/k.landau"), "const real K = G").unwrap();
    client.open("link/a.landau", "import \"k.landau\"\nreal f() { f = K }");
    client.sees("real/k.landau", &["`G`"]);
    client.open("link/k.landau", "const real K = G");
    client.sees("link/k.landau", &["`G`"]);
    client.sees("real/k.landau", &[]);

    client.open("real/k.landau", "const real K = G");
    client.sees("real/k.landau", &["`G`"]);
    for file in ["link/k.landau", "real/k.landau"] {
        client.change(file, "const real K = 1");
    }
    for file in ["link/k.landau", "real/k.landau", "link/a.landau"] {
        client.sees(file, &[]);
    }
}

#[test]
fn a_path_is_served_however_little_of_it_is_encoded() {
    let mut client = Client::start(&[]);
    for folder in ["[draft]", "a^b|c {é} 100%"] {
        fs::create_dir(client.folder.path().join(folder)).unwrap();
        fs::write(client.folder.path().join(folder).join("k.landau"), "const int K = 2").unwrap();
        let file = &format!("{folder}/a.landau");
        client.open(file, "import \"k.landau\"\nreal f(real x) { f = K * x * z }");
        assert!(client.hover(file, 1, 21).contains("const int K"));
        client.sees(file, &["`z` is not declared"]);
        assert_eq!(client.ask("definition", file, 1, 25)["uri"], client.uri(file));
        assert_eq!(column(&client.ask("documentSymbol", file, 0, 0), "name"), ["f"]);
        client.change(file, "real f(");
        client.sees(file, &["expected"]);
        client.close(file);
        client.sees(file, &[]);
    }
}

#[test]
fn a_client_gets_only_what_it_can_show() {
    let declined = json!({
        "hover": { "contentFormat": ["plaintext"] },
        "documentSymbol": { "hierarchicalDocumentSymbolSupport": false },
    });
    for abilities in [declined, json!({})] {
        let mut client = Client::able_to(&abilities, &[]);
        client.open("a.landau", &MODEL.replace("the amounts", "the `amounts`"));
        client.sees("a.landau", &[]);
        let plain = json!({ "kind": "plaintext", "value": "real[N] y\n\nShape: [3]\n\nthe `amounts`" });
        assert_eq!(client.ask("hover", "a.landau", 6, 18)["contents"], plain);
        let mut hovers = std::iter::repeat_with(|| client.hover("a.landau", 7, 15));
        let sparsity = hovers.find(|text| !text.contains("compiling")).unwrap();
        assert!(sparsity.ends_with("\n\nx . .\nx x .\n. . x") && !sparsity.contains('`'), "{sparsity}");

        let outline = client.ask("documentSymbol", "a.landau", 0, 0);
        assert_eq!(column(&outline, "name"), ["N", "chain", "y", "unused", "rate"]);
        assert_eq!((&outline[1]["containerName"], &outline[4]["containerName"]), (&Value::Null, &json!("chain")));
        assert_eq!(outline[2]["location"]["uri"], client.uri("a.landau"));
        // The first version of the protocol had 18 kinds.
        let items = client.ask("completion", "a.landau", 7, 13);
        assert!(items.as_array().unwrap().iter().all(|item| item["kind"].as_u64().unwrap() <= 18), "{items}");
    }
}
