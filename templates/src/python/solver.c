/* What the solver of the Python package calls, with no Python in between. `model` is null unless there is one. */

static const unsigned char lnd_python_manifest[] = {
$MANIFEST};

/* Returns how many entries the Jacobian has. Unless `rows` is null, it also fills their pattern. */
static size_t lnd_python_solver_pattern(const void *model, size_t states, int *rows, int *columns) {
  (void)model, (void)states;
$PATTERN}

static int lnd_python_solver_call(const void *model, size_t function, double *out, double t, const double *y,
                                  const double *parameters, const double *fixed, const int *ints,
                                  const double *discrete, const double *vector, lnd_python_resume *resume,
                                  void *server) {
  (void)model, (void)resume, (void)server;
  switch (function) {
$CASES  default: return 2;
  }
}

typedef struct {
  const unsigned char *manifest;
  size_t (*pattern)(const void *, size_t, int *, int *);
  int (*call)(const void *, size_t, double *, double, const double *, const double *, const double *, const int *,
              const double *, const double *, lnd_python_resume *, void *);
} lnd_python_functions;

LND_EXPORT const lnd_python_functions lnd_python_solver = {lnd_python_manifest, lnd_python_solver_pattern,
                                                           lnd_python_solver_call};
