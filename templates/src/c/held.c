#include <stdio.h>
#include <string.h>

enum { LND_NO_MEMORY = 1, LND_REFUSED = 2 };

typedef struct {
  void *data;
  size_t length;
} lnd_array;

/* What a model holds. */
typedef struct {
  size_t sizes[LND_SIZES];
  lnd_array tables[LND_TABLES];
  /* Scratch space for the calls, each buffer with `pooled` reals. */
  lnd_pool *pool;
  size_t pooled;
} lnd_held;

/* What is needed only while a model is made. */
typedef struct {
  char *message;
  size_t size;
  lnd_array scratch;
} lnd_maker;

/* The text has {1}, {2} and {3} where it shows numbers. */
LND_OUTLINE int lnd_refuse(lnd_maker *maker, const char *text, const lnd_real *numbers) {
  size_t end = 0;
  if (!maker->message || maker->size == 0) return LND_REFUSED;
  for (; *text && end + 1 < maker->size; text++) {
    if (numbers && text[0] == '{' && text[1] >= '1' && text[1] <= '3' && text[2] == '}') {
      const double number = (double)numbers[text[1] - '1'];
      const int length = snprintf(maker->message + end, maker->size - end, number == floor(number) ? "%.0f" : "%.15g", number);
      end = lnd_min(end + (size_t)(length < 0 ? 0 : length), maker->size - 1);
      text += 2;
    } else {
      maker->message[end++] = *text;
    }
  }
  maker->message[end] = 0;
  return LND_REFUSED;
}

/* Replaces an array by zeros. */
LND_OUTLINE int lnd_zeros(lnd_array *array, size_t length, size_t element) {
  free(array->data);
  array->data = calloc(lnd_max(length, 1), element);
  array->length = array->data ? length : 0;
  return array->data ? 0 : LND_NO_MEMORY;
}

LND_OUTLINE int lnd_copy(lnd_maker *maker, lnd_array *to, const void *values, size_t count, size_t length, size_t element, const char *text) {
  const lnd_real numbers[3] = {values ? (lnd_real)count : 0, (lnd_real)length, 0};
  if (!values || count != length) return lnd_refuse(maker, text, numbers);
  LND_TRY(lnd_zeros(to, length, element));
  memcpy(to->data, values, length * element);
  return 0;
}

LND_OUTLINE int lnd_narrow(lnd_maker *maker, lnd_array *to, int64_t value, const char *text) {
  const lnd_real numbers[3] = {(lnd_real)value, 0, 0};
  if (value < INT32_MIN || value > INT32_MAX) return lnd_refuse(maker, text, numbers);
  return lnd_copy(maker, to, &(const int){(int)value}, 1, 1, sizeof(int), text);
}

/* How far these entries reach from zero, in the direction of `sign`. */
LND_OUTLINE size_t lnd_measure(const lnd_array *table, size_t first, size_t count, int64_t sign) {
  int64_t most = 0;
  for (size_t at = first; at < table->length && at - first < count; at++) {
    const int64_t entry = sign * ((const int *)table->data)[at];
    most = entry > most ? entry : most;
  }
  return (size_t)most;
}

LND_OUTLINE int lnd_clamp(lnd_array *to, const lnd_array *table, int64_t sign, int64_t shift, size_t largest) {
  const int64_t most = (int64_t)lnd_min(largest, INT32_MAX);
  LND_TRY(lnd_zeros(to, table->length, sizeof(int)));
  for (size_t at = 0; at < table->length; at++) {
    const int64_t entry = sign * ((const int *)table->data)[at] + shift;
    ((int *)to->data)[at] = (int)(entry < 0 ? 0 : entry > most ? most : entry);
  }
  return 0;
}

LND_OUTLINE int lnd_at_most(lnd_maker *maker, double amount, double most, const char *text) {
  const lnd_real numbers[3] = {amount, 0, 0};
  return amount <= most ? 0 : lnd_refuse(maker, text, numbers);
}

/* `found` has the number of a text from 1, or else 0, and then what that text shows. */
LND_OUTLINE int lnd_pass(lnd_maker *maker, const lnd_real *found, const char *const *texts) {
  return found[0] == 0 ? 0 : lnd_refuse(maker, texts[(size_t)found[0] - 1], found + 1);
}

LND_OUTLINE void lnd_release(lnd_held *held) {
  for (size_t table = 0; table < LND_TABLES; table++) free(held->tables[table].data);
  if (held->pool) lnd_empty(held->pool);
  free(held->pool);
}
