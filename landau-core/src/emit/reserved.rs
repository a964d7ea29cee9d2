//! The words that generated names must avoid.

pub const RUST_KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return static struct trait true \
    try type typeof unsafe unsized use virtual where while yield";

/// These cannot even be raw identifiers.
pub const RUST_PATH_WORDS: &str = "_ crate self Self super";

pub const PYTHON_KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else \
    except finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";

/// Headers are read by C++ too.
const C_KEYWORDS: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
    char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue \
    decltype default defined delete do double dynamic_cast else enum explicit export extern false float for friend goto \
    if inline int long main mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public \
    register reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast std struct \
    switch template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using \
    virtual void volatile wchar_t while xor xor_eq";

/// Each also exists with the suffixes `f` and `l`.
const LIBM: &str = "acos acosh asin asinh atan atan2 atanh cabs cacos carg casin catan cbrt ccos ccosh ceil cexp cimag \
    clog conj copysign cos cosh cpow creal csin csinh csqrt ctan ctanh drem erf erfc exp exp10 exp2 expm1 fabs fadd fdim \
    fdiv finite floor fma fmax fmin fmod fmul frexp fsub gamma hypot ilogb isinf isnan j0 j1 jn ldexp lgamma llrint \
    llround log log10 log1p log2 logb lrint lround modf nan nearbyint nextafter nextdown nexttoward nextup pow pow10 \
    remainder remquo rint round roundeven scalb scalbln scalbn significand sin sincos sinh sqrt tan tanh tgamma trunc \
    y0 y1 yn";

/// Functions and objects of the C library, which a public function would replace or contradict.
const C_LIBRARY: &str = "a64l abort abs access alarm aligned_alloc alloca asctime at_quick_exit atexit atof atoi atol \
    atoll bcmp bcopy bsearch bzero calloc clearenv clearerr clock close ctermid ctime difftime div dprintf drand48 ecvt \
    erand48 execl execv exit fclose fcvt fdopen feof ferror fflush ffs fgetc fgetpos fgets fileno fopen fork fprintf \
    fputc fputs fread free freopen fscanf fseek fsetpos ftell fwrite gcvt getc getchar getdelim getenv getline gets \
    gettext getw gmtime index initstate isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct \
    isspace isupper isxdigit jrand48 l64a labs ldiv llabs lldiv localtime longjmp lrand48 malloc mblen mbstowcs mbtowc \
    memchr memcmp memcpy memmove memset mkstemp mktemp mktime mrand48 nrand48 on_exit open pclose perror popen \
    posix_memalign printf pselect putc putchar putenv puts putw qsort quick_exit raise rand rand_r random read realloc \
    realpath remove rename rewind rindex scanf seed48 select setbuf setenv setjmp setlocale setstate setvbuf signal \
    signgam sleep snprintf sprintf srand srand48 srandom sscanf strcat strchr strcmp strcoll strcpy strcspn strdup \
    strerror strftime strlen strncat strncmp strncpy strpbrk strrchr strspn strstr strtod strtof strtok strtol strtold \
    strtoll strtoul strtoull system time tmpfile tmpnam toascii tolower toupper ungetc unsetenv valloc vfprintf vprintf \
    vsnprintf vsprintf wcstombs wctomb write";

/// Macros and types of the headers that generated code includes, and of the compilers.
const C_MACROS: &str = "assert be16toh be32toh be64toh complex errno fd_mask fd_set fpclassify htobe16 htobe32 htobe64 \
    htole16 htole32 htole64 i386 isfinite isgreater isgreaterequal isless islessequal islessgreater isnormal isunordered \
    le16toh le32toh le64toh linux math_errhandling offsetof signbit stderr stdin stdout u_char u_int u_long u_short uint \
    ulong unix ushort va_list I BIG_ENDIAN BUFSIZ BYTE_ORDER EOF FILE FILENAME_MAX FOPEN_MAX INFINITY LITTLE_ENDIAN \
    MAXFLOAT MB_CUR_MAX NAN NFDBITS NULL PDP_ENDIAN RAND_MAX TMP_MAX WCONTINUED WEXITED WNOHANG WNOWAIT WSTOPPED \
    WUNTRACED L_ctermid L_cuserid L_tmpnam P_tmpdir";

/// Families of macros, the templates' own names among them.
const C_PREFIXES: &str = "__ _mm lnd_ LND_ LANDAU_ M_ FP_ FD_ MATH_ HUGE_VAL EXIT_ SEEK_ SIZE_ SIG_ PTRDIFF_ WCHAR_ \
    WINT_ INT8_ INT16_ INT32_ INT64_ INT_ INTMAX_ INTPTR_ UINT";

/// The members of those families that C and POSIX define, and a model's constant could spell.
pub const C_FAMILY_MEMBERS: &str = "EXIT_FAILURE EXIT_SUCCESS FD_CLOEXEC FD_CLR FD_ISSET FD_SET FD_SETSIZE FD_ZERO \
    FP_INFINITE FP_NAN FP_NORMAL FP_SUBNORMAL FP_ZERO HUGE_VAL INT_MAX INT_MIN INT_WIDTH LANDAU_PORTABLE M_1_PI M_2_PI \
    M_2_SQRTPI M_E M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2 M_PI_4 M_SQRT1_2 M_SQRT2 MATH_ERREXCEPT MATH_ERRNO \
    SEEK_CUR SEEK_END SEEK_SET SIG_BLOCK SIG_DFL SIG_ERR SIG_HOLD SIG_IGN SIZE_MAX SIZE_WIDTH UINT_MAX UINT_WIDTH";

/// The stems of the headers of C and POSIX, and of those that common C libraries add.
pub const C_HEADERS: &str = "aio alloca assert byteswap complex cpio cpuid ctype direct dirent dlfcn elf endian err \
    errno error fcntl features fenv float fmtmsg fnmatch ftw getopt glob grp iconv immintrin intrin inttypes io iso646 \
    langinfo libgen libintl limits link locale malloc math memory monetary mqueue netdb nl_types paths poll process \
    pthread pwd regex sched search semaphore setjmp signal spawn stdalign stdarg stdatomic stdbit stdbool stdckdint \
    stddef stdint stdio stdlib stdnoreturn string strings syscall syslog tar termios tgmath threads time uchar ucontext \
    ulimit unistd utime utmpx values wait wchar wctype windows wordexp";

const C_TYPES: &str = "div_t double_t float_t fpos_t int8_t int16_t int32_t int64_t intmax_t intptr_t ldiv_t lldiv_t \
    off_t ptrdiff_t size_t ssize_t time_t uint8_t uint16_t uint32_t uint64_t uintmax_t uintptr_t";

pub fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// Whether every name that starts like this one is reserved, so that no suffix can free it.
pub fn has_c_prefix(name: &str) -> bool {
    C_PREFIXES.split(' ').any(|prefix| name.starts_with(prefix))
}

/// Whether a local variable may not have this name.
pub fn is_c_word(name: &str) -> bool {
    let is_libm = has(LIBM, name) || name.strip_suffix(['f', 'l']).is_some_and(|stem| has(LIBM, stem));
    is_libm
        || name == "fprintf"
        || [C_KEYWORDS, C_MACROS, C_TYPES].iter().any(|list| has(list, name))
        || has_c_prefix(name)
}

/// Whether a public function may not have this name.
pub fn is_c_symbol(name: &str) -> bool {
    is_c_word(name) || has(C_LIBRARY, name)
}
