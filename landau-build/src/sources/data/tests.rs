use super::parse;

#[track_caller]
fn reads(file: impl AsRef<[u8]>, words: &str) {
    assert_eq!(parse(file.as_ref()).unwrap().split_whitespace().collect::<Vec<_>>().join(" "), words);
}

#[test]
fn every_way_to_save_a_table_gives_the_same_numbers() {
    let excel = "\u{FEFF}1\t-2.5\r\n3\t4\r\n";
    let utf16: Vec<_> = excel.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files = [
        "# a table\n{{1, -2.5},  # first\n {3, 4},}\n",
        "[\n [1, -2.5],\n [3, 4]\n]",
        "1,-2.5\r3,4",
        "1,\t-2.5\r\r\n3,\t4\r\r\n",
        "# x y\n  1  -2.5\n  3   4  # last\n\n\n",
        ",,\n1,-2.5,\n3,4,\n,,\n",
        "\"x, m\",\"item #\"\n\"1\",\"-2.5\"\n3,4",
        "sep=;\nx;y\n1;-2,5\n3;4",
        "1,\"-2,5\"\n3,4",
        excel,
    ];
    files.map(str::as_bytes).into_iter().chain([&utf16[..]]).for_each(|file| reads(file, "{ { 1 -2.5 } { 3 4 } }"));
}

#[test]
fn numbers_keep_their_digits_and_their_lines() {
    reads("-0.0 0.12345678901234567890123 1.0e+00", "{ { -0.0 0.12345678901234567890123 1.0e+00 } }");
    reads("height in m\n1\n2", "{ { 1 } { 2 } }");
    reads("1,234;0,500", "{ { 1.234 0.500 } }");
    reads("001,002", "{ { 001 002 } }");
    assert_eq!(parse(b"# x\n1\n\n2\n").unwrap(), "\n{ { 1 } \n\n{ 2 } } ");
}

#[test]
fn a_doubtful_file_is_refused_with_its_line_and_cause() {
    let (deep, long) = ("[".repeat(100_000), "1\n".to_owned() + &"é".repeat(100_000));
    for (file, line, cause) in [
        ("", 1, "no numbers"),
        ("# nothing\nx,y\n", 2, "no numbers"),
        ("\u{93}NUMPY\u{1}\0", 1, "binary"),
        ("1,2\n3", 2, "a row of 1, but line 1 has 2"),
        ("1 2\n3", 2, "a row of 1, but line 1 has 2"),
        ("x,y\n1,5,2,5", 2, "a row of 4, but line 1 has 2"),
        ("1,2\n,\n3,4", 2, "is a cell empty?"),
        ("Edges\n1,2", 2, "start a title with `#`"),
        ("1,2,3\n4,,6", 2, "in column 2, the cell is empty"),
        (",0,1\n0,5,6", 1, "index=False"),
        ("x,1\n2,3", 1, "`x` is not a finite number"),
        ("nan\n1", 1, "`nan` is not a finite number"),
        ("1\n#N/A\n2", 2, "`#N/A` is not a finite number"),
        ("1;2\n1,234;5", 2, "a decimal mark or a thousands separator"),
        ("1.234;5", 1, "a decimal mark or a thousands separator"),
        ("1,5;2\n1.234;5", 1, "`1.234` on line 2 has a point"),
        ("\"1,234.5\",2", 1, "has a thousands separator"),
        ("1,5 2,5", 1, "several numbers"),
        ("1,000\n2,500", 1, "`000` may follow a thousands separator"),
        ("1,\"2", 1, "quote"),
        ("{\n\"edges\": [1]}", 2, "JSON object"),
        ("[[1, 2],\n[3]]", 2, "a row of 1, but the first at its depth is a row of 2"),
        ("[1, [2]]", 1, "the first at its depth is a number"),
        ("[]", 1, "empty"),
        ("[1,,2]", 1, "unexpected `,`"),
        ("[1}", 1, "unexpected `}`"),
        ("[1]\n[2]", 2, "unexpected `[`"),
        ("[1,\n2", 2, "ends before `]`"),
        (&deep, 1, "nested"),
        (&long, 2, "é…` is not"),
    ] {
        let fault = parse(file.as_bytes()).unwrap_err();
        assert!(fault.0 == line && fault.1.contains(cause) && fault.1.len() < 200, "{cause}: {fault:?}");
    }
}
