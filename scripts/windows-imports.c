/* Binds the addon's calls to whichever program has loaded it. An import library would name
 * node.exe, and so fail in a host with another name. prebuild-windows.sh lists the functions in
 * imports.inc. */
#include <windows.h>

#define IMPORT(name)    \
  FARPROC __imp_##name; \
  __asm__(".text\n.globl " #name "\n" #name ": jmp *__imp_" #name "(%rip)");
#include "imports.inc"
#undef IMPORT

/* Before any other constructor. */
__attribute__((constructor(101))) static void bind_imports(void) {
  HMODULE host = GetModuleHandleA(NULL);
  if (!GetProcAddress(host, "napi_get_version")) host = GetModuleHandleA("libnode.dll");
#define IMPORT(name) __imp_##name = GetProcAddress(host, #name);
#include "imports.inc"
}
