/* Calls a function of the program from a constructor, while dlopen holds the dynamic linker's lock. */
#include <stdint.h>
#include <stdlib.h>

__attribute__((constructor)) static void start(void) {
    ((void (*)(void))(uintptr_t)strtoull(getenv("PLUGIN_CALLBACK"), NULL, 10))();
}
