/* For the functions of this file. Each buffer has LND_POOLED_LENGTH reals. */
static lnd_pool lnd_shared[LND_SLOTS];

#ifdef __GNUC__
__attribute__((destructor)) static void lnd_empty_shared(void) { lnd_empty(lnd_shared); }
#endif
