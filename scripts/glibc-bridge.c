/* The functions of glibc 2.38 that Debian 13's Mesa and LLVM, and the newest Vulkan loader, import.
 * The C23 parsers differ from the older ones only in taking "0b" as a prefix. */

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define PARSER(type, name) \
    type __isoc23_##name(const char *text, char **end, int base) { return name(text, end, base); }
PARSER(long, strtol)
PARSER(long long, strtoll)
PARSER(unsigned long, strtoul)
PARSER(unsigned long long, strtoull)

#define SCAN(call)                 \
    va_list arguments;             \
    va_start(arguments, format);   \
    int count = call;              \
    va_end(arguments);             \
    return count
int __isoc23_scanf(const char *format, ...) { SCAN(vscanf(format, arguments)); }
int __isoc23_sscanf(const char *text, const char *format, ...) { SCAN(vsscanf(text, format, arguments)); }
int __isoc23_fscanf(FILE *file, const char *format, ...) { SCAN(vfscanf(file, format, arguments)); }

/* A remainder is exact, so the wider function gives the same one. */
__attribute__((symver("fmod@GLIBC_2.38"))) double bridge_fmod(double x, double y) { return fmodl(x, y); }
__attribute__((symver("fmodf@GLIBC_2.38"))) float bridge_fmodf(float x, float y) { return fmodl(x, y); }
