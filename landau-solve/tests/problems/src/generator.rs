//! Writes random systems with switches and events. The first 3 of their 9 parameters are the initial state.

use fastrand::Rng;

const HELPERS: &str = "
real pulse(real t, real from, real to) { pulse = select(t >= from and not (t > to), 1, 0) }
real stairs(int n, real x, real edge) {
  for i = [0 : n] if i != 1 stairs += select(x > edge * (i + 1) / n, 0.3, 0)
  else for j = [0 : i + 1] stairs -= select(x < -edge * j, 0.1, 0)
}
real steps(real x, real edge) { steps = stairs(3, x, edge) - stairs(1, x, -edge) }
";

struct Writer(Rng);

impl Writer {
    fn number(&mut self, from: f64, to: f64) -> String {
        format!("{:.3}", from + (to - from) * self.0.f64())
    }

    fn parameter(&mut self) -> String {
        format!("k[{}]", self.0.usize(3..9))
    }

    fn smooth(&mut self) -> String {
        let (y, other, k) = (self.0.usize(..3), self.0.usize(..3), self.parameter());
        match self.0.usize(..4) {
            0 => format!("{k} * sin(y[{y}] + t)"),
            1 => format!("cos({k} * y[{y}] * y[{other}])"),
            2 => format!("{k} / (1 + y[{y}]^2)"),
            _ => format!("-{k}"),
        }
    }

    /// It leaves out the element whose rate it switches, so the crossing goes on at the same speed and cannot chatter.
    fn level(&mut self, row: usize) -> String {
        let (other, k, offset) = ((row + self.0.usize(1..3)) % 3, self.parameter(), self.number(0.1, 2.0));
        match self.0.usize(..3) {
            0 => format!("(t - {k} * {offset})"),
            1 => format!("(y[{other}] + t * {k} - 1 - {offset})"),
            _ => format!("(y[{other}] - {k} * {})", self.number(0.3, 1.0)),
        }
    }

    fn switching(&mut self, row: usize, depth: usize) -> String {
        let mut side = || if depth > 0 && self.0.bool() { self.switching(row, depth - 1) } else { self.smooth() };
        let (a, b, level, k) = (side(), side(), self.level(row), self.parameter());
        match self.0.usize(..9) {
            0 => format!("select({level} < 0, {a}, {b})"),
            1 => format!("select({level} >= 0 or {} <= 0, {a}, {b})", self.level(row)),
            2 => format!("0.5 * sign({level}) * {a}"),
            3 => format!("lookup({{-9, {} * {k}, 2.5}}, {{{a}, {b}, 0.2}}, t)", self.number(0.2, 1.5)),
            4 => format!("0.3 * {}({level}) * {a}", if self.0.bool() { "floor" } else { "round" }),
            5 => format!("pulse(t, {} * {k}, 1.7 + {}) * {a}", self.number(0.2, 1.0), self.parameter()),
            6 => format!("steps({level}, {k}) * {a}"),
            7 => format!("sum(select({{{level}, {}}} > 0, {a}, {{0.1, -0.2}}))", self.level(row)),
            _ => format!("select({level} > 0, {k} + sqrt({level})^3 / (1 + {level}^2), {b})"),
        }
    }
}

/// Only those of even seeds have events.
pub fn system(seed: u64) -> String {
    let mut writer = Writer(Rng::with_seed(seed));
    let rates = [0, 1, 2].map(|row| format!("-0.7 * y[{row}] + {} + {}", writer.smooth(), writer.switching(row, 1)));
    let (lag, period, gain, limit) = (writer.parameter(), writer.number(0.6, 1.3), writer.smooth(), writer.parameter());
    let (events, observed) =
        (if seed.is_multiple_of(2) { " event=due,dose event=high,cut" } else { "" }, writer.smooth());
    format!(
        "# initial=start output=observe{events}{HELPERS}
real[3] rhs(real t, real[3] y, real[9] k) {{ rhs = {{\n  {}\n}} }}
real[3] start(real[9] k) {{ start = k[:3] }}
real[4] observe(real[9] k, real t, real[3] y) {{ observe = {{y, {observed}}} }}
real[2] due(real t, real[9] k) {{ due = t - 0.61 * {lag} - {{0, {period}}} }}
real[3] dose(real t, real[3] y, real[9] k, real[2] fired) {{ dose = y + {{1, 0.3 * t, {gain}}} * dot(fired, {{0.4, 0.7}}) }}
real high(real t, real[3] y, real[9] k) {{ high = y[0] + 0.9 * t - 1.3 * {limit} - 0.8 }}
real[3] cut(real[3] y, real[9] k) {{ cut = {{y[0] - 1, y[2] * k[4], 0.5 * y[1]}} }}
",
        rates.join(",\n  ")
    )
}
