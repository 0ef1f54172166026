// For a folder's all.cc. GCC takes an included file for a header, in which a class may not use a
// type from an unnamed namespace.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif
