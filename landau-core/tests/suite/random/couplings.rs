//! Loops in which many elements meet. Small random statements seldom make the wide or ragged rows that these do.

use super::programs::{Array, Generator};

impl Generator {
    /// Each element of `target` depends on most of `source`, which calls for the product kernel.
    pub fn all_pairs(&mut self, target: &Array, source: &Array) {
        let (a, x, rows, depth) = (&target.name, &source.name, target.length, source.length);
        let term = self.pick(&["d[500 + 7 * i + j] * X[j]", "sin(X[j] - s * i)", "k[j % 2] * X[j] * X[i % 3]"]);
        let condition = self.pick(&["1", "i != j", "j < i", "j >= i / 2", "abs(i - j) < 9", "i % 6 > 2", "j % 8 < 6"]);
        let (over_rows, over_depth) = (format!("for i = [0 : {rows}]"), format!("for j = [0 : {depth}]"));
        let loops = if self.chance(70) { [over_rows, over_depth] } else { [over_depth, over_rows] }.join(" ");
        self.line(&format!("{loops} if ({condition}) {a}[i] += 0.05 * {}", term.replace('X', x)));
    }

    /// Long straight-line code in which everything soon depends on everything, which calls for a table of steps.
    pub fn tangle(&mut self, target: &Array, source: &Array) {
        let (work, width) = (self.name("knot"), self.pick(&[7, 10, 13, 20]));
        self.line(&format!("real[{width}] {work}"));
        self.line(&format!("for i = [0 : {width}] {work}[i] = {}[i % {}] + k[i % 2] * s", source.name, source.length));
        for _ in 0..self.rng.usize(90..130) {
            let mut value = match self.rng.u32(..20) {
                0 => "select(A > 0, sqrt(A) * B, C)",
                1 => "A / (2 + B * B) - C",
                2 => "0.5 * A + tanh(B)^3",
                3 => "-max(A, B) * cos(C)",
                _ => self.pick(&["sin(A * B - C)", "0.4 * (A - B) + 0.2 * C * A", "0.6 * A - d[7] * B * 0.5"]),
            }
            .to_owned();
            for name in ["A", "B", "C"] {
                value = value.replace(name, &format!("{work}[{}]", self.rng.usize(..width)));
            }
            let index = self.rng.usize(..width);
            self.line(&format!("{work}[{index}] = 0.5 * ({work}[{index}] + {value})"));
        }
        let used = self.pick(&[2, 5, width]);
        self.line(&format!("for i = [0 : {used}] {}[i % {}] += {work}[i]", target.name, target.length));
    }

    /// Sums over functions of three elements, with coefficients, as in a field of harmonics.
    pub fn series(&mut self, target: &Array, source: &Array) {
        let (basis, terms, x) = (self.name("basis"), self.pick(&[12, 30]), &source.name);
        self.line(&format!("real[{}] {basis}", terms + 2));
        self.line(&format!("for i = [0 : {}] {basis}[i] = sin({x}[0] * d[i] + {x}[1]) * {x}[2]", terms + 2));
        let mut body = String::new();
        for row in 0..self.rng.usize(1..4) {
            let update = self.pick(&[
                "+= 0.1 * (d[i] * A - d[i + 40] * B)",
                "-= 0.01 * (i + 1) * (d[i + 9] * (A + C) - -B * d[i])",
                "= 0.5 * (d[i] * A + d[i + 70] * C) * 0.2 + TO - d[3]",
                "+= d[i] * (d[5] * A + 0.1) - 0.1 * B * d[i]",
                "+= 0.1 * (k[0] * A - d[i] * C)",
            ]);
            let to = format!("{}[{}]", target.name, row % target.length);
            let [a, b, c] = ["i", "i + 1", "i + 2"].map(|index| format!("{basis}[{index}]"));
            body += &format!(" {to} {};", update.replace("TO", &to).replace('A', &a).replace('B', &b).replace('C', &c));
        }
        self.line(&format!("for i = [0 : {terms}] {{{body} }}"));
    }

    /// Each body feels the others through sums that lack its own share, so their rows have a hole.
    pub fn second_hand_pairs(&mut self, target: &Array, source: &Array) {
        let (field, bodies, x) = (self.name("field"), source.length.min(self.pick(&[12, 24])), &source.name);
        let pairs = format!("for i = [0 : {bodies}] for j = [0 : {bodies}] if j != i");
        self.line(&format!("real[{bodies}] {field}"));
        self.line(&format!("{pairs} {field}[i] += 0.1 * sin({x}[j] + d[i])"));
        self.line(&format!("{pairs} {}[i] += 0.1 * cos({field}[j] - s * {field}[i]) * {x}[j]", target.name));
    }

    /// The pattern that compilers like to turn into a fused multiply with alternating signs.
    pub fn complex_products(&mut self) {
        let targets: Vec<_> = self.mutable().into_iter().filter(|array| array.length >= 2).collect();
        let Some(target) = (!targets.is_empty()).then(|| self.pick(&targets)) else { return };
        let (t, z, count) = (&target.name, self.name("z"), (target.length / 2).min(self.allowance()));
        let [a, b] = ["", " + 1"].map(|part| format!("{t}[2 * {z}{part}]"));
        let [c, d] = [" + 700", " + 701"].map(|part| format!("d[2 * {z}{part}]"));
        let start = if self.chance(50) { format!("{{ {a} += s  {b} += x[0]") } else { "{".to_owned() };
        self.line(&format!(
            "for {z} = [0 : {count}] {start} {t}[2 * {z} : 2 * {z} + 2] = {{{a} * {c} - {b} * {d}, {a} * {d} + {b} * {c}}} }}"
        ));
    }

    /// Two hops along a random graph, which scatter the columns of `source` over the rows of `target`.
    pub fn network(&mut self, target: &Array, source: &Array) {
        let (middle, nodes) = (self.name("hub"), self.pick(&[7, 12, 20]));
        let (first_edges, second_edges) = (nodes * self.rng.usize(7..13), self.rng.usize(20..90));
        let mut end = |count: usize| format!("(e * e * {} + e * 31) % 1009 % {count}", self.rng.usize(3..200));
        let (hub, from) = (format!("{middle}[{}]", end(nodes)), format!("{}[{}]", source.name, end(source.length)));
        let (to, other) = (format!("{}[{}]", target.name, end(target.length)), format!("{middle}[{}]", end(nodes)));
        self.line(&format!("real[{nodes}] {middle}"));
        self.line(&format!("for e = [0 : {first_edges}] {hub} += 0.1 * sin({from} * s)"));
        let update = self.pick(&["+= 0.1 * A * B", "-= 0.2 * sin(A)", "*= cos(A - B)", "= tanh(A + TO)"]);
        let update = update.replace("TO", &to).replace('A', &hub).replace('B', &other);
        self.line(&format!("for e = [0 : {second_edges}] {to} {update}"));
    }
}
