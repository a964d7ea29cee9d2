//! The thresholds that choose between ways of computing the same thing, and the hidden switch that overrides them.
//!
//! `docs/tuning.md` says what halving and doubling each one does to the benchmarks.

macro_rules! thresholds {
    ($($(#[doc = $doc:literal])+ $name:ident: $type:ty = $default:expr,)*) => {
        /// For those who test and tune the compiler. It may change at any time.
        #[derive(Clone, Debug)]
        pub struct Tuning {
            $($(#[doc = $doc])+ pub(crate) $name: $type,)*
        }

        impl Default for Tuning {
            fn default() -> Self {
                Self { $($name: $default),* }
            }
        }

        impl Tuning {
            fn set(&mut self, setting: &str) -> Option<()> {
                match setting.split_once('=')? {
                    $((stringify!($name), value) => self.$name = value.parse().ok()?,)*
                    _ => return None,
                }
                Some(())
            }
        }
    };
}

thresholds! {
    /// A function with more iterations of long loops than this is tried as a nest.
    few_iterations: u64 = 500,
    /// It stays one if a call has this many operations.
    least_nest_work: u64 = 4000,
    /// A nest may take this many steps to compile, beyond twice those of tracing.
    least_nest_effort: u64 = 3_000_000,
    /// Unrolling may do better for a derivative that takes a nest more sweeps than this.
    most_nest_sweeps: f64 = 1.5,
    /// So it is chosen if tracing would take less than this share of the work limit.
    wide_share: f64 = 0.3,
    /// The same for a nest that has found products with wide seeds, which unrolling would speed up only a little.
    product_share: f64 = 0.015,
    /// The same for a nest that must track at run time which elements are zeros by structure.
    presence_share: f64 = 0.008,
    /// The fewest columns that a product with wide seeds has.
    least_nest_product: i64 = 16,
    /// A reverse sweep of a nest keeps a loop's own variables, if for all its iterations they are no more reals than this.
    most_kept: i64 = 32_768,
    /// It does so only if each of those took this many instructions.
    least_kept_work: f64 = 16.0,
    /// A loop of a nest with no more iterations than this is unrolled, if that lays something bare.
    short_nest_loop: i64 = 16,
    /// An outer loop of a nest is split at its edges if the parts are no larger than this.
    small_split: usize = 60,
    /// An array operation, or a list that the compiler goes through, is a loop only if it is longer than this.
    short_list: usize = 4,
    /// A function with no more operations than this is straight-line code.
    small_function: u32 = 200,
    /// The most iterations of a loop that is unrolled for being small.
    short_loop: u32 = 8,
    /// The most operations of such a loop.
    small_loop: u32 = 128,
    /// If its executions differ in length, it must have no more iterations than this, or it would make many forms.
    tiny_loop: u32 = 3,
    /// Or else no more executions than this.
    few_executions: u32 = 2,
    /// A loop with this many kinds of iteration is irregular however long it is.
    many_kinds: usize = 8,
    /// So is one with more than two kinds, and fewer iterations than this for each.
    iterations_per_kind: u32 = 4,
    /// The most operations in a nest of short loops whose iterations differ, if it is to be unrolled.
    short_nest: u32 = 400,
    /// The same for a nest of loops that would need nearly a body for each iteration.
    irregular_nest: u32 = 8000,
    /// A function is rerolled if this many of its operations are in no regular loop.
    least_rerolled: u64 = 300,
    /// Only if all its operations are at most this many times as many.
    most_regular_work: u64 = 4,
    /// And only if its derivatives take at most this many products for each operation. More are better in vectors.
    most_products: f64 = 1.25,
    /// The most operations in an iteration of the loops that it gets.
    largest_tree: u32 = 8,
    /// The fewest iterations of such a loop.
    least_rerolled_trips: usize = 10,
    /// Up to this many operations it gets loops only for vectors. At twice as many it gets all that it can.
    longest_straight: usize = 9000,
    /// A short loop is slower than straight-line code, so one with fewer iterations than this is made only if need be.
    long_rerolled_loop: usize = 64,
    /// That is while more operations than this would be straight-line code.
    most_left_straight: usize = 6000,
    /// The most operations in a block. Differentiating one takes quadratic time.
    largest_block: u32 = 256,
    /// A `solve` of no more equations than this is differentiated step by step, which then costs about as much as its rule.
    small_system: usize = 4,
    /// A call that differentiates by a longer array first finds out which elements it uses.
    long_argument: usize = 16,
    /// A derivative that is differentiated again has its two modes costed if it has no more columns than this.
    few_columns: usize = 8,
    /// With more columns, it is taken in reverse up to this many rows for each: a sweep visits only its row's slice.
    nested_rows_per_column: usize = 4,
    /// What forward sweeps cost in a recurrence, where they share their work, against reverse ones of the same length.
    recurrence_handicap: usize = 4,
    /// Any other derivative is costed in reverse only if it has this many columns for each row.
    columns_per_row: u64 = 3,
    /// What an operation of a reverse sweep costs against one of forward mode, since it reloads or recomputes values.
    reverse_handicap: f64 = 1.5,
    /// The most that forward mode is taken to gain where several rows share its work, in vectors.
    most_sharing: u64 = 3,
    /// The reverse sweeps of one derivative may be this many times their slice. More take too long to compile.
    most_growth: u64 = 16,
    /// This many columns share one forward sweep, and with it the partials.
    columns_together: usize = 4,
    /// A sweep recomputes the values of straight-line code up to this long, and stores those of longer code.
    longest_recomputed: u32 = 256,
    /// From this order on, sweeps share equal nodes. Each would otherwise triple the trace.
    least_shared_order: usize = 4,
    /// A `lookup` in a table with more rows than this gets tables of derivatives.
    short_table: usize = 8,
    /// Only if it has this many rows, and this many searches, for each derivative of an element.
    rows_per_derivative: u64 = 2,
    /// Straight-line code gets a tape if its derivatives would take this many multiply-adds.
    least_tape_work: u64 = 1000,
    /// What a term of a tape costs, or an entry that it makes, in such multiply-adds.
    tape_term_cost: u64 = 2,
    /// Past this many terms in a formula, no vertex is eliminated if that adds edges.
    largest_formula: usize = 1200,
    /// A vertex whose elimination takes more products than this becomes a stored row, which vectors can scale.
    most_elimination_products: usize = 100,
    /// How much faster a multiply-add is in the product kernel than in a row operation.
    kernel_advantage: f64 = 3.0,
    /// The most runs of a seed that is carried through the arithmetic column by column.
    most_carried_runs: usize = 8,
    /// The rows of a variable share a layout if that makes them at most this many times as large.
    most_layout_growth: f64 = 2.5,
    /// Such a layout stores its gaps too, if it has this many directions for each that it lacks.
    directions_per_gap: u64 = 8,
    /// A row at least this wide is taken over even by another variable, rather than copied.
    wide_row: u64 = 32,
    /// A block that writes a row of the result up to this wide also writes its zeros.
    narrow_row: u32 = 32,
    /// A form with more fragments than this gets a single one, which scatters by a table.
    most_fragments: usize = 16,
    /// So does a form with an edge that moves more runs of directions than this.
    most_runs_per_edge: usize = 6,
    /// So does one whose runs overlap so unevenly that each is cut into more parts than this.
    most_cuts_per_run: usize = 4,
    /// A row is added whole, and then mended where it has holes, if it has this many directions for each.
    directions_per_hole: u64 = 8,
    /// The most holes in such a row.
    most_holes_in_row: u64 = 2,
    /// The most in all the rows of one update.
    most_holes: usize = 4,
    /// A row that started as zeros is copied with its gaps, if its layout has no more runs than this.
    most_copied_runs: usize = 4,
    /// A row of the result with more gaps than this is zeroed whole, and then partly overwritten.
    most_zeroed_gaps: usize = 2,
    /// A seed with more runs than this is packed into scratch space, and not read in place.
    most_seed_runs: usize = 4,
    /// Copies of up to this many lengths get a loop for each length.
    most_move_lengths: usize = 3,
    /// The most seeds in one inline sum.
    most_terms: usize = 6,
    /// The product kernel takes rows whose runs of entries are this long, if inline code would need two sums for a row.
    kernel_run_length: usize = 4,
    /// The fewest multiply-adds that it then takes.
    least_kernel_work: usize = 256,
    /// The fewest that it takes from a dense matrix with shorter rows.
    least_dense_kernel_work: usize = 4096,
    /// The fewest rows of such a matrix. With fewer, a seed is not used often enough to gain from having been loaded.
    least_kernel_height: usize = 3,
    /// A loop that would need more copies of its bodies than this, beyond one of each, switches between them instead.
    spare_segments: isize = 4,
    /// Tables of addresses up to this size are not worth a second copy of a loop's body.
    small_table: usize = 64,
    /// Constants that vary in a loop get a formula if each entry of its tables serves this many iterations.
    iterations_per_entry: usize = 4,
    /// Whether row operations are lowered straight to vectors, and not left to `vectorise`.
    has_row_vectors: bool = true,
    /// A row operation up to this long is straight-line code.
    short_sum: i64 = 12,
    /// The most accumulators of a loop that are kept in variables. More would only be spilled again.
    most_accumulators: usize = 16,
    /// The fewest iterations that a loop must have for that.
    least_accumulating_trips: f64 = 3.0,
    /// The largest body, in statements and expressions, that two loops are fused into.
    largest_fused: usize = 600,
    /// A loop with a smaller share of the function's time is not worth vectors.
    least_share: f64 = 0.001,
    /// The estimates are rough, so vectors must promise to take at most this share of a loop's time.
    most_vector_time: f64 = 0.8,
    /// How often each element must be used for a transposed copy to pay.
    least_transposed_uses: f64 = 4.0,
    /// A loop in lanes with this many iterations gets a second body, without masks.
    long_loop: f64 = 24.0,
    /// Only if that body is no larger than this.
    small_body: usize = 400,
    /// Whether four stores to neighbouring reals become one.
    packs_stores: bool = true,
    /// A larger function, in statements and expressions, is split.
    largest_function: usize = 3000,
    /// Into parts of up to this size.
    largest_part: usize = 800,
    /// A part is split off too if it would copy more than this to a CPU path that it gains nothing from.
    largest_copied: usize = 300,
}

impl Tuning {
    /// Each strategy, with the settings that choose it wherever it is sound, and those that avoid it.
    pub const STRATEGIES: &[[&str; 3]] = &[
        [
            "nests",
            "few_iterations=0 least_nest_work=0 wide_share=0 product_share=0 presence_share=0 least_nest_product=2 \
             short_list=1 small_system=0",
            NO_NESTS,
        ],
        ["loops", "short_list=1 small_function=0 short_loop=0 irregular_nest=0 small_system=0", "small_function=3000"],
        [
            "rerolling",
            "least_rerolled=0 most_regular_work=1000 most_products=50 least_rerolled_trips=2 longest_straight=0 \
             most_left_straight=0 small_function=0 short_loop=0",
            "least_rerolled=1000000000000",
        ],
        ["footprints", "long_argument=1", "long_argument=1000000"],
        ["reverse", "columns_per_row=0 reverse_handicap=0 most_growth=64", "reverse_handicap=1e9"],
        ["nested-reverse", "few_columns=0 nested_rows_per_column=9999", "few_columns=0 nested_rows_per_column=0"],
        ["recomputation", "longest_recomputed=1000", "longest_recomputed=0"],
        ["shared-sweeps", "least_shared_order=1", "least_shared_order=1000"],
        ["derivative-tables", "short_table=0", "short_table=1000000"],
        ["tape", "largest_block=12 least_tape_work=0 tape_term_cost=0", "least_tape_work=1000000000"],
        ["bottlenecks", "largest_formula=0", "most_elimination_products=1000000"],
        ["local-basis", "kernel_advantage=1e9", "kernel_advantage=1e-6"],
        ["scatter", "most_fragments=0", "most_fragments=1000000 most_runs_per_edge=1000000"],
        ["holes", "directions_per_hole=1", "directions_per_hole=1000000"],
        ["kernel", "least_dense_kernel_work=0 least_kernel_work=0 kernel_run_length=0 most_terms=1", NO_KERNEL],
        ["switch", "spare_segments=-1000", "spare_segments=50"],
        ["peeling", "small_table=0", "small_table=1000000000"],
        ["row-vectors", "has_row_vectors=true", "has_row_vectors=false"],
        ["row-loops", "short_sum=0", "short_sum=100"],
        ["accumulators", "least_accumulating_trips=0", "most_accumulators=0"],
        ["fusion", "largest_fused=2000", "largest_fused=0"],
        ["lanes", "least_share=0 most_vector_time=1e9", "most_vector_time=0"],
        ["transposition", "least_share=0 most_vector_time=1e9 least_transposed_uses=0", "least_transposed_uses=1e18"],
        ["packing", "packs_stores=true", "packs_stores=false"],
        ["outlining", "largest_function=40 largest_part=40", "largest_function=1000000"],
    ];

    /// Takes the name of a strategy, that name after `no-`, or `threshold=value`.
    ///
    /// # Errors
    /// If it is none of those.
    pub fn force(&mut self, choice: &str) -> Result<(), String> {
        let name = choice.strip_prefix("no-").unwrap_or(choice);
        let strategy = Self::STRATEGIES.iter().find(|[known, ..]| *known == name);
        let settings = strategy.map_or(choice, |[_, on, off]| if name == choice { on } else { off });
        let outcome = settings.split(' ').try_for_each(|setting| self.set(setting));
        outcome.ok_or_else(|| format!("`{choice}` is neither a strategy nor a threshold with a value"))
    }
}

const NO_NESTS: &str = "few_iterations=18446744073709551615";
const NO_KERNEL: &str = "least_dense_kernel_work=1000000000000 least_kernel_work=1000000000000";
