/* Compares the bundled functions with the results of Rust, in the order of `scalar_results`. */
static LND_ISA void lnd_vector_compare(const double *left, const double *right, const double *expected) {
  const lnd_vector x = lnd_vector_load(left), y = lnd_vector_load(right);
  lnd_vector results[9];
  results[0] = lnd_vector_exp(x);
  results[1] = lnd_vector_expm1(x);
  results[2] = lnd_vector_log(x);
  results[3] = lnd_vector_tanh(x);
  results[4] = lnd_vector_pow(x, y);
  results[5] = lnd_vector_sin(x);
  results[6] = lnd_vector_cos(x);
  lnd_vector_sin_cos(x, &results[7], &results[8]);
  for (size_t function = 0; function < 9; function++) {
    double found[8];
    lnd_vector_store(found, results[function]);
    for (size_t i = 0; i < sizeof(lnd_vector) / (sizeof(double)); i++) SAME(found[i], expected[9 * i + function]);
  }
}
