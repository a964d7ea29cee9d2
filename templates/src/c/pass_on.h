/* The system has a header of this name, which this one would hide from anyone who has its folder on the include path. */
#ifdef __has_include_next
#pragma GCC system_header
#if __has_include_next(<NAME.h>)
#include_next <NAME.h>
#endif
#endif
