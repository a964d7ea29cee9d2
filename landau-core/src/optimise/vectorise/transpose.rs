//! Gives strided data, such as x, y, z by body, a transposed copy wherever loops in lanes use it many times.

use crate::ir::{Expr, Index, Place, Space, Stmt};
use crate::optimise::Optimiser;
use crate::optimise::overlap::{Access, MOST_LANES};
use crate::optimise::ranges::Interval;

/// An access that a loop in lanes makes with a stride.
pub struct Strided {
    pub place: Place,
    pub stride: i64,
}

/// Memory from `first` on, seen as `height` rows of `stride` elements. The copy has its columns, from `base` on.
struct Matrix {
    space: Space,
    first: i64,
    stride: i64,
    height: Index,
    base: Index,
}

impl Matrix {
    /// One whose height comes from a model is all of its space.
    fn range(&self) -> Interval {
        let fixed = |height| Interval::new(self.first, self.first + height * self.stride - 1);
        self.height.as_constant().map_or(Interval::new(i64::MIN, i64::MAX), fixed)
    }

    /// Each column starts on a cache line, if the height is known.
    fn pitch(&self) -> Index {
        let padded = |height: i64| ((height + MOST_LANES - 1) / MOST_LANES * MOST_LANES).into();
        self.height.as_constant().map_or_else(|| self.height.clone(), padded)
    }

    fn in_copy(&self, row: Index, column: Index) -> Place {
        Place::scalar(Space::Transposed, column * &self.pitch() + &row + &self.base)
    }
}

struct Transposer<'v, 'a> {
    optimiser: &'v mut Optimiser<'a>,
    strided: &'v [Strided],
    scratch: &'v [(Space, Index)],
    length: Index,
}

impl Optimiser<'_> {
    /// Returns the length of all the copies.
    pub(super) fn transpose(&mut self, body: &mut Vec<Stmt>, strided: &[Strided], scratch: &[(Space, Index)]) -> Index {
        let mut transposer = Transposer { optimiser: self, strided, scratch, length: 0.into() };
        transposer.around(body);
        transposer.within(body);
        transposer.length
    }
}

impl Transposer<'_, '_> {
    /// Tries copies around each loop, the outermost first.
    fn within(&mut self, statements: &mut [Stmt]) {
        for statement in statements {
            let has_loop = |body: &Vec<Stmt>| crate::optimise::depth(body) > 0;
            if matches!(statement, Stmt::For { body, .. } if has_loop(body)) {
                let mut scope = vec![statement.clone()];
                let copies = self.around(&mut scope);
                scope[copies].bodies_mut().into_iter().for_each(|body| self.within(body));
                *statement = if copies == 0 { scope.remove(0) } else { Stmt::Block { line: None, body: scope } };
            } else {
                statement.bodies_mut().into_iter().for_each(|body| self.within(body));
            }
        }
    }

    /// Returns how many statements it put in front.
    fn around(&mut self, scope: &mut Vec<Stmt>) -> usize {
        let accesses = self.optimiser.accesses(scope);
        self.optimiser.effort += (accesses.len() * self.strided.len() / 8) as u64;
        let stride_of =
            |access: &Access| self.strided.iter().find(|known| known.place == access.place).map(|known| known.stride);
        let mut wanted: Vec<_> =
            accesses.iter().filter_map(|access| Some((access.place.space, stride_of(access)?, access))).collect();
        wanted.sort_by_key(|(space, stride, access)| (*space, *stride, access.range.least));
        let (mut rest, mut moved, mut before, mut after) =
            (wanted.as_slice(), Vec::<(Place, Place)>::new(), Vec::new(), Vec::new());
        while let [(space, stride, first), ..] = *rest {
            let (mut range, mut group) = (first.range, Vec::new());
            while let [(other_space, other_stride, access), later @ ..] = rest
                && (*other_space, *other_stride) == (space, stride)
                && access.range.meets(range)
            {
                (range, rest) = (range.hull(access.range), later);
                group.push(*access);
            }
            let uses: f64 = group.iter().map(|access| access.times).sum();
            let touching = |range: Interval| {
                accesses.iter().filter(move |access| access.place.space == space && access.range.meets(range))
            };
            // Whatever touches data that changes must use the copy too.
            if touching(range).any(|access| access.is_store) {
                range = touching(range).fold(range, |hull, access| hull.hull(access.range));
            }
            let Some(matrix) = self.matrix(space, range, stride) else { continue };
            let changes = touching(matrix.range()).any(|access| access.is_store);
            let members = if changes { touching(matrix.range()).collect() } else { group };
            let height = self.optimiser.ranges.estimate(&matrix.height).most;
            let is_free = !members.iter().any(|access| moved.iter().any(|(place, _)| *place == access.place));
            if let Some(places) = members.iter().map(|access| self.moved(&matrix, access)).collect::<Option<Vec<_>>>()
                && is_free
                && uses >= self.optimiser.tuning.least_transposed_uses * (height * stride) as f64
            {
                self.length.add_scaled(stride, &matrix.pitch());
                moved.extend(places);
                before.push(self.copy(&matrix, true));
                after.extend(changes.then(|| self.copy(&matrix, false)));
            }
        }
        let mut redirect = |place: &mut Place| {
            if let Some((_, new)) = moved.iter().find(|(old, _)| old == place) {
                *place = new.clone();
            }
        };
        for statement in scope.iter_mut().filter(|_| !moved.is_empty()) {
            statement.for_each_place_mut(&mut redirect);
        }
        let copies = before.len();
        scope.splice(..0, before);
        scope.extend(after);
        copies
    }

    /// One that covers `range`, and lies within its space.
    fn matrix(&self, space: Space, range: Interval, stride: i64) -> Option<Matrix> {
        let of_scratch = || self.scratch.iter().find(|(other, _)| *other == space).map(|(_, length)| length.clone());
        let declared = || Some((self.optimiser.signature.variable(space)?.elements() as i64).into());
        let length =
            self.optimiser.from_model.axes.get(&space).map(Index::product).or_else(declared).or_else(of_scratch)?;
        let base = self.length.clone();
        let Some(length) = length.as_constant() else {
            return Some(Matrix { space, first: 0, stride, height: length.exactly_over(&stride.into())?, base });
        };
        let (least, most) = (range.least.max(0), range.most.min(length - 1));
        let height = (most - least) / stride + 1;
        let first = least.min(length - height * stride);
        (first >= 0).then_some(Matrix { space, first, stride, height: height.into(), base })
    }

    /// The place of an access, and its place in the copy, if it has a row and a column.
    fn moved(&mut self, matrix: &Matrix, access: &Access) -> Option<(Place, Place)> {
        let Index { constant, terms } = access.place.index.clone();
        let (rows, columns): (Vec<_>, _) =
            terms.into_iter().partition(|(coefficient, _)| coefficient % matrix.stride == 0);
        let column = Index { constant: constant - matrix.first, terms: columns };
        let range = self.optimiser.ranges.of(&column);
        let whole_rows = range.least.div_euclid(matrix.stride);
        let terms = rows.into_iter().map(|(coefficient, atom)| (coefficient / matrix.stride, atom)).collect();
        let place = matrix.in_copy(Index { constant: whole_rows, terms }, column.plus(-whole_rows * matrix.stride));
        let is_inside =
            matrix.range().hull(access.range) == matrix.range() && range.most.div_euclid(matrix.stride) == whole_rows;
        (is_inside && access.extent.is_none()).then(|| (access.place.clone(), place))
    }

    fn copy(&mut self, matrix: &Matrix, is_inward: bool) -> Stmt {
        let [row, column] = ["row", "column"].map(|name| self.optimiser.locals.add(name));
        let own = Place::scalar(matrix.space, Index::from(row).scaled(matrix.stride).plus(column).plus(matrix.first));
        let copy = matrix.in_copy(row.into(), column.into());
        let store = if is_inward { Stmt::Store(copy, Expr::Load(own)) } else { Stmt::Store(own, Expr::Load(copy)) };
        let rows = Stmt::For { counter: row, from: 0.into(), to: matrix.height.clone(), body: vec![store] };
        let copy = Stmt::repeat(column, matrix.stride, vec![rows]);
        self.optimiser.ranges.learn(std::slice::from_ref(&copy));
        copy
    }
}
