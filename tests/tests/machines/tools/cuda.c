/* A stand-in for CUDA's driver. Its devices are SwiftShader, a card that Vulkan lacks, and lavapipe 22.3. */
#include <stdlib.h>
#include <string.h>

static const char uuids[][16] = {"SwiftShaderUUID", "not in Vulkan", "mesa22.3.6"};

/* The tests read it to see whether their own process has initialised CUDA. */
int initialised;

int cuInit(unsigned flags) {
    const char *error = getenv("TANDEM_TEST_CUDA_ERROR");
    /* The real one would hide devices. */
    if (flags != 0 || getenv("CUDA_VISIBLE_DEVICES")) abort();
    initialised = 1;
    return error ? atoi(error) : 0;
}

int cuDeviceGetCount(int *count) {
    *count = 3;
    return initialised ? 0 : 3;
}

int cuDeviceGet(int *device, int ordinal) {
    *device = 100 + ordinal;
    return 0;
}

int cuDeviceGetUuid(char *uuid, int device) {
    memcpy(uuid, uuids[device - 100], 16);
    return 0;
}
