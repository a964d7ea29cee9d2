//! Random whole functions.

use std::fmt::Write;

const DATA: usize = 2400;
const COLUMNS: usize = 48;

pub fn shuffle() -> impl Iterator<Item = usize> {
    (0..61).map(|i| (i * i * i * 17 + i * 5 + 3) % 997)
}

/// What every generated function may use.
pub fn prelude() -> String {
    let shuffle = Vec::from_iter(shuffle().map(|entry| entry.to_string()));
    format!(
        "const int[61] SHUFFLE = {{{}}}\nconst real HALF = 0.5\nparameter[{COLUMNS}] p\nparameter q\n\
         real blend(real a, real b) {{ real t = a * b  blend = t / (1 + t * t) + 0.5 * a }}\n\
         real pick(real[4] v, int i) {{ for j = [0 : i + 1] pick += v[j] * v[i] / 4 }}\n\
         real[3] slope(real[3] r, real w) {{ slope = (w / sqrt(1 + dot(r, r))) ' r }}\n\
         real root(real a, real b) {{ real c = 2 + sin(a * b)  root = 1  for i = [0 : 9] root = (root + c / root) / 2\n\
           real rate = cos(a * b) / (2 * root)  root ' a = b * rate  root ' b = a * rate }}\n\
         real rough(real a, real b) {{ real small = sin(a * b)  discard small ' a  rough = small + a * a / (2 + b * b) }}\n",
        shuffle.join(", ")
    )
}

#[derive(Clone)]
pub struct Array {
    pub name: String,
    pub length: usize,
    pub is_scalar: bool,
    is_mutable: bool,
}

#[derive(Clone, Copy)]
pub struct Style {
    /// Whether it is a right-hand side whose state is `x`. If not, it returns the derivatives that it reads.
    pub is_rhs: bool,
    /// Whether it annotates and discards, so that its derivatives are not the true ones.
    pub edits: bool,
    /// Whether its values are made from derivatives. It is then small, since the interpreter's series grow fast.
    pub nests: bool,
    /// Whether it may choose between values.
    pub has_pieces: bool,
}

pub struct Function {
    pub name: String,
    pub style: Style,
    pub text: String,
    /// How many elements at the start of the result are values rather than derivatives.
    pub values: usize,
    /// What is derived from it, if it is a right-hand side.
    pub derived: &'static str,
}

pub struct Generator {
    pub rng: fastrand::Rng,
    pub arrays: Vec<Array>,
    /// The argument that annotations take their values from.
    pub data: Array,
    /// Each loop variable with its largest value.
    pub counters: Vec<(String, usize)>,
    /// The percentage of indices that follow no affine rule.
    pub irregularity: u32,
    pub style: Style,
    /// How many more of its own derivatives it may compute with.
    nested_reads: u32,
    /// The things that may stand right of `'`.
    columns: Vec<Array>,
    text: String,
    names: usize,
    result_length: usize,
}

fn array(name: &str, length: usize, is_mutable: bool) -> Array {
    Array { name: name.to_owned(), length, is_scalar: false, is_mutable }
}

fn scalar(name: &str, is_mutable: bool) -> Array {
    Array { is_scalar: true, ..array(name, 1, is_mutable) }
}

pub fn generate(seed: u64) -> Function {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (is_rhs, edits, nests) = match seed % 20 {
        0 | 5 | 15 => (true, false, false),
        1 | 11 => (true, true, false),
        2 | 10 => (true, false, true),
        6 => (true, true, true),
        4 | 12 | 18 => (false, true, true),
        _ => (false, true, false),
    };
    let (style, is_coupled) = (Style { is_rhs, edits, nests, has_pieces: !seed.is_multiple_of(3) }, seed % 4 == 3);
    let sizes: &[usize] = match () {
        () if is_coupled => &[24, 40, 40],
        () if nests && is_rhs && edits => &[1, 2, 3],
        () if nests => &[1, 3, 6, 9],
        () => &[1, 3, 6, 12, 24, 40],
    };
    let (states, rates) = (*rng.choice(sizes).unwrap(), if nests { 2 } else { rng.choice([2, 5, 20]).unwrap() });
    let nested_reads = if nests { rng.u32(1..if states < 6 { 3 } else { 2 }) } else { 0 };
    let arrays =
        vec![array("x", states, false), array("x", states, false), array("k", rates, false), scalar("s", false)];
    let parameter = array("p", *rng.choice(&[1, 3, 7, 10, 21, COLUMNS][..if nests { 3 } else { 6 }]).unwrap(), false);
    let columns =
        [parameter.clone(), parameter, scalar("q", false)].into_iter().chain(arrays[1..].iter().cloned()).collect();
    let (irregularity, data) = (rng.choice([0, 0, 10, 50]).unwrap(), array("d", DATA, false));
    let mut generator = Generator {
        rng,
        arrays,
        data,
        counters: Vec::new(),
        irregularity,
        style,
        nested_reads,
        columns,
        text: String::new(),
        names: 0,
        result_length: 0,
    };

    let name = format!("f{seed}");
    let values = generator.body(states, is_coupled);
    let signature = format!(
        "real[{}] {name}(real[{states}] x, real[{rates}] k, real s, real[{DATA}] d, int n)",
        generator.result_length
    );
    Function {
        text: format!("{signature} {{\n{}}}\n", generator.text.replace("RESULT", &name)),
        name,
        style,
        values: if nests { 0 } else { values },
        derived: "jacobian,parameter_jacobian,jacobian_sparse,jvp,parameter_jvp,variational,vjp,parameter_vjp",
    }
}

impl Generator {
    pub fn line(&mut self, text: &str) {
        writeln!(self.text, "{}{text}", "  ".repeat(self.counters.len() + 1)).unwrap();
    }

    pub fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// How many more times a statement here may be repeated.
    pub fn allowance(&self) -> usize {
        let most_iterations = if self.style.nests { 40 } else { 500 };
        most_iterations / self.counters.iter().map(|(_, most)| most + 1).product::<usize>()
    }

    /// Returns how many values the result starts with.
    fn body(&mut self, states: usize, is_coupled: bool) -> usize {
        let mut variables = Vec::new();
        for index in 0..self.rng.usize(1..4) {
            let length = if index == 0 { states } else { self.pick(&[1, 3, 8, 25, 60]) };
            let variable = array(&self.name("a"), length, true);
            let (depth, copies) = (self.rng.u32(..2), length <= 30 && self.chance(40));
            let initial = if copies { format!(" = {}", self.expression(depth, Some(length))) } else { String::new() };
            self.line(&format!("real[{length}] {}{initial}", variable.name));
            variables.push(variable);
        }
        self.line("real total");
        self.arrays.extend(variables.iter().cloned().chain([scalar("total", true)]));
        self.result_length =
            if self.style.is_rhs { states } else { variables.iter().map(|variable| variable.length).sum() };
        let values = self.result_length;

        if !self.style.is_rhs && self.chance(80) {
            let (state, columns) = (self.arrays[0].clone(), self.columns[0].clone());
            self.annotate_whole(&state, &columns);
        }
        let statements = self.rng.usize(if is_coupled { 1..4 } else { 2..7 });
        let coupling = is_coupled.then(|| self.rng.usize(..statements));
        for index in 0..statements {
            let (target, state) = (&variables[0], self.arrays[0].clone());
            match coupling == Some(index) {
                true if self.chance(20) && !self.style.nests => self.tangle(target, &state),
                true if self.chance(15) => self.series(target, &state),
                true if self.chance(20) => self.second_hand_pairs(target, &state),
                true if self.chance(50) => self.all_pairs(target, &state),
                true => self.network(target, &state),
                false if self.chance(12) => self.field(target, &state),
                false if self.chance(20) => self.regular_loop(target, &state),
                false if self.chance(55) => self.for_loop(),
                false => self.statement(),
            }
            if self.nested_reads > 0 && (index + 1 == statements || self.chance(40)) {
                self.nested_read(target);
            }
        }
        if self.style.is_rhs {
            let other = self.expression(1, Some(states));
            self.line(&format!("RESULT = {} + total * {other}", variables[0].name));
            return values;
        }
        let mut start = 0;
        for variable in &variables {
            self.line(&format!("RESULT[{start} : {}] = {}", start + variable.length, variable.name));
            start += variable.length;
            for _ in 0..self.rng.usize(1..3) {
                let all = self.columns.clone();
                let columns = self.pick(&all);
                self.read_whole(variable, &columns);
            }
        }
        if self.chance(50) {
            self.wide_gradient(&variables);
        }
        if is_coupled {
            let columns = self.columns[0].clone();
            self.read_whole(&variables[0], &columns);
        }
        values
    }

    fn block(&mut self, heading: &str, counter: Option<(String, usize)>) {
        let (arrays, counters) = (self.arrays.len(), self.counters.len());
        self.line(&format!("{heading} {{"));
        self.counters.extend(counter);
        for _ in 0..self.rng.usize(1..4) {
            self.statement();
        }
        self.arrays.truncate(arrays);
        self.counters.truncate(counters);
        self.line("}");
    }

    fn for_loop(&mut self) {
        let states = self.arrays[0].length;
        let (name, trips) =
            (self.name("i"), self.pick(&[2, 3, 9, 17, 30, states, states, states]).min(self.allowance().max(1)));
        if self.chance(8) {
            let range = if self.chance(50) { format!("{} : -1 : -1", trips - 1) } else { format!("0 : {trips} : 2") };
            return self.block(&format!("for {name} = [{range}]"), Some((name, trips - 1)));
        }
        let (from, to) = match (self.counters.last().cloned(), self.rng.u32(..6)) {
            (Some((outer, _)), 0) => ("0".to_owned(), format!("min({outer}, {trips})")),
            (Some((outer, _)), 1) => (format!("{outer} + 1"), trips.to_string()),
            (Some((outer, _)), 2) => (format!("max({outer} - 2, 0)"), format!("min({outer} + 3, {trips})")),
            (Some((outer, _)), 3) if self.irregularity > 0 => {
                ("0".to_owned(), format!("SHUFFLE[{outer} % 61] % {trips}"))
            }
            _ => (self.pick(&["0", "0", "1"]).to_owned(), trips.to_string()),
        };
        self.block(&format!("for {name} = [{from} : {to}]"), Some((name, trips - 1)));
    }

    fn statement(&mut self) {
        let is_shallow = self.arrays.len() < 14 && self.counters.len() < 3 && self.text.len() < 2500;
        match self.rng.u32(..20) {
            0..=3 if is_shallow && self.allowance() > 1 => self.for_loop(),
            4 | 5 if is_shallow && !self.counters.is_empty() => {
                let condition = self.condition();
                self.block(&format!("if {condition}"), None);
                if self.chance(30) {
                    self.block("else", None);
                }
            }
            6 | 7 => self.declare(),
            8 | 9 if self.style.edits => self.edit(),
            10 | 11 if !self.style.is_rhs => self.read_midway(),
            12 if self.chance(30) => self.complex_products(),
            13 => self.matrix_statement(),
            _ => self.assign(),
        }
    }

    fn declare(&mut self) {
        let (name, length) = (self.name("t"), self.rng.bool().then(|| self.length_within_budget()));
        let initial = if self.chance(75) { format!(" = {}", self.expression(2, length)) } else { String::new() };
        self.line(&format!("real{} {name}{initial}", length.map_or_else(String::new, |length| format!("[{length}]"))));
        self.arrays.push(length.map_or_else(|| scalar(&name, true), |length| array(&name, length, true)));
    }

    /// An element or a slice, and the slice's length.
    fn part(&mut self, array: &Array) -> (String, Option<usize>) {
        if array.is_scalar || self.chance(65) {
            return (self.element(array), None);
        }
        let length = self.length_within_budget().min(array.length);
        (self.window(&array.name, array.length, length), Some(length))
    }

    pub fn mutable(&self) -> Vec<Array> {
        self.arrays.iter().filter(|array| array.is_mutable).cloned().collect()
    }

    fn assign(&mut self) {
        let mutable = self.mutable();
        let variable = self.pick(&mutable);
        let ((target, length), depth) = (self.part(&variable), self.rng.u32(..4));
        let value = self.expression(depth, length);
        let statement = match self.rng.u32(..12) {
            0 | 1 => format!("{target} = {value}"),
            2 => format!("{target} = 0.5 * sin({value}) - 0.5 * {target}"),
            3 => format!("{target} *= cos({value})"),
            4 => format!("{target} /= 1 + sqr({value})"),
            5 if self.chance(40) => format!("{target} = 0"),
            6 | 7 => format!("{target} -= 0.1 * tanh({value})"),
            _ => format!("{target} += 0.1 * sin({value})"),
        };
        self.line(&statement);
    }

    fn some_columns(&mut self) -> (String, usize) {
        let all = self.columns.clone();
        let columns = self.pick(&all);
        match self.rng.u32(..3) {
            _ if columns.is_scalar => (columns.name, 1),
            0 => (format!("{}[: {}]", columns.name, columns.length), columns.length),
            _ => {
                let (text, length) = self.part(&columns);
                (text, length.unwrap_or(1))
            }
        }
    }

    fn edit(&mut self) {
        let arrays = self.arrays.clone();
        let variable = self.pick(&arrays);
        let ((target, rows), (columns, width)) = (self.part(&variable), self.some_columns());
        let count = rows.unwrap_or(1) * width;
        let value = match self.rng.u32(..8) {
            0..=2 => return self.line(&format!("discard {target} ' {columns}")),
            3 => self.expression(1, None),
            4 if count <= self.allowance() => format!("0.5 * {}", self.window("d", DATA, count)),
            5 if count <= self.allowance() => format!("0.5 * ({target} ' {columns}) + s"),
            _ => self.window("d", DATA, count),
        };
        self.line(&format!("{target} ' {columns} = {value}"));
    }

    fn annotate_whole(&mut self, array: &Array, columns: &Array) {
        let (x, p, rows, width) = (&array.name, &columns.name, array.length, columns.length);
        let statement = match self.rng.u32(..6) {
            0 => format!("for c = [0 : {width}] {x} ' {p}[c] = d[{rows} * c : {rows} * c + {rows}]"),
            1 => format!("for r = [0 : {rows}] for c = [0 : {width}] {x}[r] ' {p}[c] = d[{width} * r + c]"),
            2 => format!(
                "for r = [0 : {rows}] {x}[r] ' {p}[r % {width} : {width}] = d[50 * r + r % {width} : 50 * r + {width}]"
            ),
            _ => format!("{x} ' {p}[: {width}] = d[: {}]", rows * width),
        };
        self.line(&statement);
        if self.chance(40) {
            self.line(&format!("{x} ' k[:2] = d[2000 : {}]", 2000 + 2 * rows));
        }
    }

    /// Room in the result for `length` elements in each iteration of the loops around.
    fn room(&mut self, length: usize) -> String {
        let mut start = self.result_length.to_string();
        let mut size = length;
        for (counter, most) in self.counters.iter().rev().take(2) {
            write!(start, " + {size} * {counter}").unwrap();
            size *= most + 1;
        }
        self.result_length += size;
        format!("RESULT[{start} : {start} + {length}]")
    }

    fn read_midway(&mut self) {
        if self.chance(15) {
            let (position, weight, room) = (self.expression(1, Some(3)), self.expression(0, None), self.room(3));
            return self.line(&format!("{room} += slope({position}, {weight})"));
        }
        let arrays = self.arrays.clone();
        let variable = self.pick(&arrays);
        let ((operand, rows), (columns, width)) = (self.part(&variable), self.some_columns());
        if rows.unwrap_or(1) * width <= 8 * self.allowance() {
            let room = self.room(rows.unwrap_or(1) * width);
            let statement = match self.rng.u32(..4) {
                0 => format!("{room} += s * {operand} ' {columns}"),
                1 => format!("{room} = (s * {operand}) ' {columns}"),
                _ => format!("{room} = {operand} ' {columns}"),
            };
            self.line(&statement);
        }
    }

    /// Adds a derivative to `target`, so that whatever is read later is of a higher order.
    fn nested_read(&mut self, target: &Array) {
        self.nested_reads -= 1;
        let (mutable, state) = (self.mutable(), self.arrays[0].clone());
        let (variable, (mut columns, mut width)) = (self.pick(&mutable), self.some_columns());
        if self.chance(50) || !self.style.edits && columns.starts_with(['p', 'q']) {
            (columns, width) = (state.name, state.length);
        }
        let (operand, rows) = match self.rng.u32(..3) {
            _ if variable.is_scalar => (format!("sin({} + x[0])", variable.name), 1),
            0 => (format!("({0} * cos({0} + x[0]))", variable.name), variable.length),
            _ => (format!("sin(sum({}) + sum(x^2))", variable.name), 1),
        };
        let (name, count) = (self.name("g"), rows * width);
        self.line(&format!("real[{count}] {name} = {operand} ' {columns}"));
        self.line(&format!("for c = [0 : {count}] {}[c % {}] += 0.1 * {name}[c]", target.name, target.length));
    }

    /// One number by many columns, which calls for reverse mode.
    fn wide_gradient(&mut self, variables: &[Array]) {
        let squares: Vec<_> = variables.iter().map(|variable| format!("sum({}^2)", variable.name)).collect();
        self.line(&format!("real loss = sin(total + 0.1 * ({}))", squares.join(" + ")));
        for columns in self.columns.clone().iter().skip(1) {
            if self.chance(70) {
                self.read_whole(&scalar("loss", false), columns);
            }
        }
    }

    fn read_whole(&mut self, variable: &Array, columns: &Array) {
        let (a, p, rows, width, start) =
            (&variable.name, &columns.name, variable.length, columns.length, self.result_length);
        let whole = format!("RESULT[{start} : {}]", start + rows * width);
        self.result_length += rows * width;
        let statement = match self.rng.u32(..8) {
            _ if columns.is_scalar => format!("{whole} = {a} ' {p}"),
            _ if variable.is_scalar && self.chance(30) => {
                format!("for c = [0 : {width}] RESULT[{start} + c] = {a} ' {p}[c]")
            }
            _ if variable.is_scalar => format!("{whole} = {a} ' {p}[: {width}]"),
            0 => format!(
                "for c = [0 : {width}] RESULT[{start} + {rows} * c : {start} + {rows} * c + {rows}] = {a} ' {p}[c]"
            ),
            1 => format!(
                "for r = [0 : {rows}] for c = [0 : {width}] if (r + c) % 7 > 0 RESULT[{start} + {width} * r + c] = {a}[r] ' {p}[c]"
            ),
            2 => format!(
                "for r = [0 : {rows}] RESULT[{start} + {width} * r : {start} + {width} * r + min(r, {width})] = {a}[r] ' {p}[: min(r, {width})]"
            ),
            3 if rows * width < 600 => format!("{whole} = 2 * {a} ' {p}[: {width}]"),
            _ => format!("{whole} = {a} ' {p}[: {width}]"),
        };
        self.line(&statement);
    }
}
