/* The element whose row a store fills before it replaces its target's. The state's elements follow, then the result's. */
enum { LND_PENDING = 1, LND_STATE = 2 };

/* The derivatives of an element by the state, as a chain of slots. The first names the row. Slot 0 is in none, and takes
 * what nothing needs. */
typedef struct {
  int first, last, is_read;
} lnd_row;

typedef struct {
  int row, column, earlier;
} lnd_link;

typedef struct {
  lnd_maker *maker;
  const char *text;
  /* `known` is a hash table of the slots, by row and column. `order` and `places` serve to number them at the end. */
  lnd_array rows, slots, known, order, places, *updates;
  size_t slot_count, update_count, most;
} lnd_assembler;

/* Makes room for this many elements, and keeps those that are there. */
static int lnd_grow(lnd_array *array, size_t length, size_t element) {
  if (length <= array->length) return 0;
  void *data = length <= SIZE_MAX / 2 / element ? realloc(array->data, 2 * length * element) : NULL;
  if (!data) return LND_NO_MEMORY;
  array->data = data;
  array->length = 2 * length;
  return 0;
}

/* Where a slot is in the hash table, or else where it would go. */
static int *lnd_find(const lnd_assembler *all, int row, int column) {
  const lnd_link *slots = all->slots.data;
  int *known = all->known.data;
  size_t at = (size_t)(((uint64_t)row << 32 | (uint32_t)column) * UINT64_C(0x9E3779B97F4A7C15) >> 32);
  for (;; at++) {
    int *entry = &known[at & (all->known.length - 1)];
    if (*entry == 0 || (slots[*entry].row == row && slots[*entry].column == column)) return entry;
  }
}

static int lnd_slot_of(lnd_assembler *all, size_t element, int column, int *slot) {
  lnd_row *row = (lnd_row *)all->rows.data + element;
  LND_TRY(lnd_grow(&all->slots, all->slot_count + 1, sizeof(lnd_link)));
  lnd_link *slots = all->slots.data;
  if (2 * all->slot_count >= all->known.length) {
    LND_TRY(lnd_zeros(&all->known, lnd_max(4 * all->known.length, 64), sizeof(int)));
    for (size_t old = 1; old < all->slot_count; old++) *lnd_find(all, slots[old].row, slots[old].column) = (int)old;
  }
  if (row->first == 0) row->first = (int)all->slot_count;
  int *entry = lnd_find(all, row->first, column);
  if (*entry == 0) {
    slots[all->slot_count] = (lnd_link){row->first, column, row->last};
    *entry = row->last = (int)all->slot_count++;
  }
  *slot = *entry;
  return 0;
}

/* Adds a partial times the row that ends with the slot `from` to the row of an element. */
static int lnd_add_row(lnd_assembler *all, size_t element, size_t partial, int from) {
  for (; from != 0; from = ((const lnd_link *)all->slots.data)[from].earlier) {
    if (all->update_count >= all->most) return lnd_refuse(all->maker, all->text, NULL);
    LND_TRY(lnd_grow(all->updates, 3 * all->update_count + 3, sizeof(int)));
    int *update = (int *)all->updates->data + 3 * all->update_count++;
    update[1] = (int)partial;
    update[2] = from;
    LND_TRY(lnd_slot_of(all, element, ((const lnd_link *)all->slots.data)[from].column, update));
  }
  return 0;
}

static int lnd_compare(const void *a, const void *b) {
  return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static int lnd_follow_edges(lnd_assembler *all, const lnd_array *edges, int *direct, size_t height) {
  const lnd_row empty = {0, 0, 0};
  lnd_row *rows = all->rows.data;
  for (size_t partial = 0; partial < edges->length / 2; partial++) {
    const int *edge = (const int *)edges->data + 2 * partial;
    const size_t target = (size_t)edge[0], source = (size_t)edge[1];
    if (target == 0) continue;
    if (source == LND_PENDING) {
      rows[target] = rows[LND_PENDING];
      rows[LND_PENDING] = empty;
      continue;
    }
    /* A call adds the partials by the state first, so a row that has been read must stay as it is. */
    if (rows[target].is_read) {
      const int old = rows[target].last;
      rows[target] = empty;
      LND_TRY(lnd_add_row(all, target, edges->length / 2, old));
    }
    if (source < LND_STATE + height) {
      LND_TRY(lnd_slot_of(all, target, (int)(source - LND_STATE), &direct[partial]));
    } else {
      rows[source].is_read = 1;
      LND_TRY(lnd_add_row(all, target, partial, rows[source].last));
    }
  }
  return 0;
}

/* Gives the first slots to the entries of the Jacobian. */
static int lnd_number_slots(lnd_assembler *all, lnd_array *tables, size_t height) {
  LND_TRY(lnd_zeros(&all->order, all->slot_count, sizeof(uint64_t)));
  LND_TRY(lnd_zeros(&all->places, all->slot_count, sizeof(int)));
  LND_TRY(lnd_zeros(&tables[0], height + 1, sizeof(int)));
  LND_TRY(lnd_zeros(&tables[5], 2, sizeof(int)));
  const lnd_link *slots = all->slots.data;
  uint64_t *order = all->order.data;
  int *row_offsets = tables[0].data, *direct = tables[3].data, *updates = tables[4].data, *places = all->places.data;
  size_t entries = 0;
  for (size_t row = 0; row < height; row++) {
    for (int slot = ((const lnd_row *)all->rows.data)[LND_STATE + height + row].last; slot != 0; slot = slots[slot].earlier)
      order[entries++] = (uint64_t)slots[slot].column << 32 | (uint32_t)slot;
    qsort(order + row_offsets[row], entries - (size_t)row_offsets[row], sizeof *order, lnd_compare);
    row_offsets[row + 1] = (int)entries;
  }
  LND_TRY(lnd_zeros(&tables[1], entries, sizeof(int)));
  for (size_t slot = 0; slot < all->slot_count; slot++) places[slot] = -1;
  for (size_t at = 0; at < entries; at++) {
    places[(uint32_t)order[at]] = (int)at;
    ((int *)tables[1].data)[at] = (int)(order[at] >> 32);
  }
  for (size_t slot = 0; slot < all->slot_count; slot++)
    if (places[slot] < 0) places[slot] = (int)entries++;
  for (size_t at = 0; at < tables[3].length; at++) direct[at] = places[direct[at]];
  for (size_t at = 0; at < 3 * all->update_count; at++)
    if (at % 3 != 1) updates[at] = places[updates[at]];
  ((int *)tables[5].data)[0] = (int)all->slot_count;
  ((int *)tables[5].data)[1] = (int)all->update_count;
  return lnd_zeros(&tables[2], 0, sizeof(int));
}

/* Replaces the edges in tables[2] by the row offsets, the columns, the slot of each partial by the state, the updates
 * and the counts. */
static int lnd_assemble(lnd_maker *maker, lnd_array *tables, size_t height, size_t elements, size_t most, const char *text) {
  lnd_assembler all = {.maker = maker, .text = text, .updates = &tables[4], .slot_count = 1, .most = most};
  int status = lnd_zeros(&all.rows, elements, sizeof(lnd_row));
  if (!status) status = lnd_zeros(&tables[3], tables[2].length / 2, sizeof(int));
  if (!status) status = lnd_follow_edges(&all, &tables[2], tables[3].data, height);
  if (!status) status = lnd_number_slots(&all, tables, height);
  free(all.rows.data);
  free(all.slots.data);
  free(all.known.data);
  free(all.order.data);
  free(all.places.data);
  return status;
}
