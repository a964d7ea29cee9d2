/* `values` has the address of each constant. `message` has 4096 bytes. */
LND_EXPORT int lnd_python_model_new(MODEL **model, const void *const *values, const size_t *lengths, char *message) {
  const CONSTANTS constants = {FIELDS};
  (void)lengths;
  return MODEL_NEW(model, &constants, message, 4096);
}

LND_EXPORT void lnd_python_model_free(MODEL *model) { MODEL_FREE(model); }
LND_EXPORT size_t lnd_python_model_size(const MODEL *model, int slot) { return model->held.sizes[slot]; }
LND_EXPORT const void *lnd_python_model_table(const MODEL *model, int slot) { return model->held.tables[slot].data; }
