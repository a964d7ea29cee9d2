/* Passes on any status but 0. */
#define LND_TRY(call)                  \
  do {                                 \
    const int lnd_status = call;       \
    if (lnd_status) return lnd_status; \
  } while (0)
