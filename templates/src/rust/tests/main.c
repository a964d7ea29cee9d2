/* The file holds batches: 8 left operands, 8 right ones, and 9 results for each pair. */
int main(int count, char **arguments) {
  FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
  double left[88], *right = left + 8, *results = left + 16;
  int batches = 0;
  if (!file) return 1;
  for (; fread(left, sizeof left, 1, file) == 1; batches++) {
    for (int i = 0; i < 8; i++) lnd_one_compare(left + i, right + i, results + 9 * i);
    for (int i = 0; i < 8; i += 4) {
      lnd_four_check(left + i, right + i), lnd_four_compare(left + i, right + i, results + 9 * i);
#if LND_X86
      if (lnd_has_avx2()) lnd_ymm_check(left + i, right + i), lnd_ymm_compare(left + i, right + i, results + 9 * i);
#endif
    }
#if LND_X86
    if (lnd_has_avx512()) lnd_zmm_check(left, right), lnd_zmm_compare(left, right, results);
#endif
  }
  fclose(file);
  printf("%d", batches);
  return 0;
}
