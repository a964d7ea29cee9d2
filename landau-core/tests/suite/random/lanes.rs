//! Loops that can run in vectors, and loops that only look as if they could.

use super::programs::{Array, Generator};

impl Generator {
    /// Adds to `target` what some such loop computes from `source`.
    pub fn regular_loop(&mut self, target: &Array, source: &Array) {
        let (stride, most) = (self.pick(&[1, 1, 2, 3]), if self.style.nests { 9 } else { 40 });
        let count = self.pick(&[5, 8, 11, 16, 27, 40]).min(most);
        let (work, length) = (self.name("w"), stride * count + 10);
        self.line(&format!("real[{length}] {work} = d[900 : {}] * {}[0]", 900 + length, source.name));
        let mut body = match self.rng.u32(..7) {
            0 | 1 => self.stencil(),
            2 => "{ real e = exp(-sqr(W[S * i])) total += 0.1 * e * W[S * i + 1] W[S * i] = e / (2 + sin(W[S * i + 2])) }".to_owned(),
            3 => "for j = [0 : N] W[S * i] += 0.1 * d[1000 + A * i + B * j] * d[j] * s".to_owned(),
            4 => "W[S * i] = select(W[S * i] < d[i], log(2 + sqr(d[50 + i])) * W[S * i], cos(W[S * i]) * sin(W[S * i]))".to_owned(),
            5 => "W[S * i] += (1.5 + tanh(W[S * (N - 1 - i)]))^d[i] * (i % 3) / (n * n + i + 1)".to_owned(),
            _ => return self.pairs(target, &work, stride, count),
        };
        let (across, along) = self.pick(&[(1, count), (count.min(30), 1)]);
        let first = self.pick(&[0, 0, 1]);
        for (name, value) in [("N", count), ("S", stride), ("A", across), ("B", along.min(30))] {
            body = body.replace(name, &value.to_string());
        }
        self.line(&format!("for i = [{first} : {count}] {}", body.replace('W', &work)));
        self.collect(target, &work, length);
    }

    /// Iterations that depend on each other at some distance, or on none.
    fn stencil(&mut self) -> String {
        let [to, first, second] = [(); 3].map(|()| self.pick(&[0, 0, 1, 2, 3, 4, 7, 8, 9]));
        let update = format!("W[S * i + {to}] = 0.5 * W[S * i + {first}] - sqrt(1 + sqr(W[S * i + {second}])) / 4");
        match self.rng.u32(..3) {
            0 => update,
            1 => format!("{{ {update}  W[S * i + {first}] *= 0.9 }}"),
            _ => format!("{update}\nfor i = [0 : N] W[S * i + {second}] += 0.3 * W[S * i + {to}]")
                .replace("[0 : N]", self.pick(&["[0 : N]", "[1 : N]"])),
        }
    }

    /// Forces between bodies whose coordinates are interleaved, as written or from a potential.
    fn pairs(&mut self, target: &Array, places: &str, stride: usize, count: usize) {
        let (force, length) = (self.name("force"), stride * count + 10);
        let of = |array: &str, body: &str| format!("{array}[{stride} * {body} : {stride} * {body} + {stride}]");
        let others =
            self.pick(&["j = [0 : i]", "j = [i + 1 : N]", "j = [0 : N] if j != i"]).replace('N', &count.to_string());
        let start = format!(
            "for i = [0 : {count}] for {others} {{ real[{stride}] r = {} - {}",
            of(places, "j"),
            of(places, "i")
        );
        self.line(&format!("real[{length}] {force}"));
        self.line(&format!(
            "{start}  real[{stride}] pull = r / (1 + dot(r, r))  {} += pull  {} -= 0.5 * pull }}",
            of(&force, "i"),
            of(&force, "j")
        ));
        self.collect(target, &force, length);
    }

    pub fn collect(&mut self, target: &Array, work: &str, length: usize) {
        self.line(&format!("for i = [0 : {length}] {}[i % {}] += 0.02 * {work}[i]", target.name, target.length));
    }
}
