/* What the Python module calls. Every argument comes by its address, which ctypes passes without a conversion. */
#include <stdint.h>
#include <stdlib.h>

#ifdef _WIN32
#define LND_EXPORT __declspec(dllexport)
#else
#define LND_EXPORT __attribute__((visibility("default")))
#endif

/* Where the module notes which file this library was loaded from. */
LND_EXPORT int64_t lnd_python_file = 0;

/* A compiler or a flag can change `long double`, so the module checks that NumPy reads these rightly. The spare
 * elements let it read them as a wider type. */
LND_EXPORT const lnd_real lnd_python_thirds[4] = {(lnd_real)1 / 3, (lnd_real)2 / 3};

/* A call of an extern. `places` has the address of its result, then those of its arguments. */
typedef struct {
  int status, number;
  const void *const *places;
} lnd_python_request;

typedef void lnd_python_resume(void *server, lnd_python_request *request);

typedef struct {
  lnd_python_resume *resume;
  void *server;
} lnd_python_caller;

/* The call has failed unless Python says otherwise. The status 1 is taken: it means that memory ran out. */
LND_INLINE int lnd_python_ask(void *context, int number, const void *const *places) {
  const lnd_python_caller *caller = context;
  lnd_python_request request = {2, number, places};
  caller->resume(caller->server, &request);
  return request.status;
}
