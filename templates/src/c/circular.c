LND_APART LND_ISA void lnd_vector_any_sin_cos(lnd_vector x, lnd_vector *sine, lnd_vector *cosine) {
  double sizes[8], turns[8], highs[8], lows[8];
  lnd_vector turn, high, low;
  lnd_vector_store(sizes, lnd_vector_abs(x));
  lnd_vector_reduce(lnd_vector_abs(x), &turn, &high, &low);
  lnd_vector_store(turns, turn), lnd_vector_store(highs, high), lnd_vector_store(lows, low);
  for (size_t i = 0; i < sizeof(lnd_vector) / (sizeof(double)); i++)
    if (sizes[i] > LND_ORDINARY_ANGLE && sizes[i] < HUGE_VAL) lnd_reduce_huge(sizes[i], turns + i, highs + i, lows + i);
  lnd_vector_sin_cos_of(x, lnd_vector_load(turns), lnd_vector_load(highs), lnd_vector_load(lows), sine, cosine);
}

lnd_vector_entry LND_ISA void lnd_vector_sin_cos(lnd_vector x, lnd_vector *sine, lnd_vector *cosine) {
  const lnd_vector size = lnd_vector_abs(x);
  if (LND_USUALLY(lnd_vector_all(lnd_vector_less_or_equal(size, lnd_vector_splat(LND_ORDINARY_ANGLE))))) {
    lnd_vector turns, high, low;
    lnd_vector_reduce(size, &turns, &high, &low);
    lnd_vector_sin_cos_of(x, turns, high, low, sine, cosine);
  } else {
    /* Copies, so that the caller's variables can stay in registers. */
    lnd_vector s, c;
    lnd_vector_any_sin_cos(x, &s, &c);
    *sine = s, *cosine = c;
  }
}

LND_INLINE LND_ISA lnd_vector lnd_vector_sin(lnd_vector x) {
  lnd_vector sine, cosine;
  lnd_vector_sin_cos(x, &sine, &cosine);
  return sine;
}

LND_INLINE LND_ISA lnd_vector lnd_vector_cos(lnd_vector x) {
  lnd_vector sine, cosine;
  lnd_vector_sin_cos(x, &sine, &cosine);
  return cosine;
}
