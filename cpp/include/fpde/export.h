/* FPDE_API marks what the shared library exports. */
#ifndef FPDE_EXPORT_H
#define FPDE_EXPORT_H

/* No data are exported, so a Windows program needs no dllimport, and links to either kind of
 * library with the same headers. */
#ifndef FPDE_API
#if defined(_WIN32) && defined(FPDE_EXPORTS)
#define FPDE_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define FPDE_API __attribute__((visibility("default")))
#else
#define FPDE_API
#endif
#endif

#endif
