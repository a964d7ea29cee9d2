//! Loops of a medium length, as a field on a ring or a mesh has: too long to unroll, and no multiple of any vector.

use super::programs::{Array, Generator};

pub const PRELUDE: &str = "real[n] spread(int n, real[n] u, real rate) {
  for i = [0 : n] spread[i] = u[i] + rate * (u[(i + 1) % n] - u[i]) * cos(u[(i + n - 1) % n])
}
real sparing(real[9] v, int i) { sparing = (sin(v[i]) * v[0]^2) ' v[i] }\n";

impl Generator {
    /// Adds to `target` what becomes of a field that starts from `source`.
    pub fn field(&mut self, target: &Array, source: &Array) {
        let sizes: &[usize] = if self.style.nests { &[5, 7, 11] } else { &[13, 31, 45, 53, 77, 97, 127, 143, 199] };
        let (size, field, other) = (self.pick(sizes), self.name("u"), self.name("v"));
        let (x, length) = (&source.name, source.length);
        let mut text = format!("real[N] U  real[N] V\nfor i = [0 : N] U[i] = d[1200 + i] * {x}[i % {length}]\n");
        let step = match self.rng.u32(..3) {
            0 => self.wrapping_stencil(size),
            1 => self.scatter(),
            _ => self.update_of_the_whole(),
        };
        let steps = if self.chance(50) {
            1
        } else {
            self.pick(&[2, 3, 7, 12]).min(if self.style.nests { 2 } else { 900 / size })
        };
        text += &if steps == 1 { step } else { format!("for t = [0 : {steps}] {{ {step} }}") };
        self.line(
            &text.replace('N', &size.to_string()).replace('U', &field).replace('V', &other).replace('#', "SHUFFLE"),
        );
        self.collect(target, &field, size);
    }

    fn wrapping_stencil(&mut self, size: usize) -> String {
        let [ahead, behind] = [(); 2].map(|()| self.rng.usize(1..4));
        let (width, height) =
            (1..size).rev().find(|width| size.is_multiple_of(*width)).map_or((1, size), |width| (width, size / width));
        let stencil = match self.rng.u32(..3) {
            0 if width > 1 => format!(
                "for i = [0 : {height}] for j = [0 : {width}] V[{width} * i + j] = \
                 U[{width} * ((i + 1) % {height}) + j] * U[{width} * i + (j + {width} - 1) % {width}] - s * U[{width} * i + j]"
            ),
            1 => format!(
                "for i = [0 : N] V[(i + {ahead}) % N] = U[i] * U[min(i + {behind}, N - 1)] + k[0] * U[max(i - 1, 0)]"
            ),
            _ => format!(
                "for i = [0 : N] V[i] = (U[(i + {ahead}) % N] - U[(i + N - {behind}) % N]) * U[(i + N - 1) % N] + k[1]"
            ),
        };
        format!("{stencil}\nU {} 0.2 * sin(V)", self.pick(&["+=", "= 0.8 * U +"]))
    }

    /// `#` stands for a table. It has 61 entries below 997, so places repeat within a vector and between vectors.
    fn scatter(&mut self) -> String {
        let (edges, places) = (self.pick(&[23, 61, 101]), self.pick(&["N", "N", "3"]));
        let (to, from) = (format!("#[e % 61] % {places}"), "#[(7 * e + 3) % 61] % N");
        let edges = if self.style.nests { 9 } else { edges };
        match self.rng.u32(..3) {
            0 => format!("for e = [0 : {edges}] U[{to}] += 0.05 * sin(U[{from}] * s)"),
            1 => format!("for e = [0 : {edges}] V[{to}] = U[{from}] * d[e]\nU -= 0.3 * V * U"),
            _ => format!(
                "V = 0\nfor e = [0 : {edges}] {{ real flow = k[0] * (U[{from}] - U[{to}])  V[{to}] += flow  V[{from}] -= flow }}\n\
                 U += 0.05 * tanh(V)"
            ),
        }
    }

    fn update_of_the_whole(&mut self) -> String {
        let updates = [
            "U = spread(N, U, 0.2 * s)",
            "U += 0.2 * (spread(N, spread(N, U, k[0] / 4), 0.1) - U)",
            "U[1 : N - 1] += 0.2 * sin(U[2:] - 2 * U[1 : N - 1] + U[: N - 2])",
            "{ real[N] next = 0.5 * (spread(N, U, 0.3) - V)  V = U  U = next }",
            "U = {U[1:], U[0]} * cos(U * s)",
        ];
        let mut update = self.pick(&updates).to_owned();
        if self.style.nests && self.chance(50) {
            update += "\nU[0] += 0.1 * sparing({x[0], s, k[0], k[1], U[:5]}, 6)";
        }
        update
    }
}
