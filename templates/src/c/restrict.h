#ifndef LANDAU_RESTRICT
#if defined(__GNUC__) || defined(_MSC_VER)
#define LANDAU_RESTRICT __restrict
#elif defined(__cplusplus)
#define LANDAU_RESTRICT
#else
#define LANDAU_RESTRICT restrict
#endif
#endif
