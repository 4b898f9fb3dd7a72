/* Renders tiles on the first GPU, blits them to the second under a progress fence, and checks the pixels there.
 *
 *     cc blit.c $(pkg-config --cflags tandem) -lvulkan -o blit
 *     tandem run --no-gl --software-gpus 2 -- ./blit
 */

#define VK_NO_PROTOTYPES
#include <tandem.h>

#include <stdio.h>
#include <stdlib.h>

/* The only function that this program links. */
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vkGetInstanceProcAddr(VkInstance instance, const char* name);

enum { SIZE = 64, TILE = 16 };
static const VkFormat FORMAT = VK_FORMAT_R8G8B8A8_UNORM;
static const uint64_t TEN_SECONDS = 10000000000;

typedef struct {
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkImage image;
    VkDeviceMemory memory;
} Gpu;

static VkInstance instance;

static void require(int holds, const char* otherwise)
{
    if (!holds) {
        fprintf(stderr, "blit: %s\n", otherwise);
        exit(EXIT_FAILURE);
    }
}

/* Recent loaders hand out Tandem's commands only through vkGetDeviceProcAddr. */
static PFN_vkVoidFunction device_command(VkDevice device, const char* name)
{
    PFN_vkGetDeviceProcAddr find = (PFN_vkGetDeviceProcAddr)vkGetInstanceProcAddr(instance, "vkGetDeviceProcAddr");
    return find(device, name);
}

/* A real program would look each command up once. */
#define INSTANCE(name) ((PFN_##name)vkGetInstanceProcAddr(instance, #name))
#define DEVICE(gpu, name) ((PFN_##name)device_command((gpu)->device, #name))
#define CHECK(call) require((call) == VK_SUCCESS, "this failed: " #call)

static VkDeviceMemory allocate(const Gpu* gpu, VkMemoryRequirements needs, VkMemoryPropertyFlags flags)
{
    VkPhysicalDeviceMemoryProperties kinds;
    INSTANCE(vkGetPhysicalDeviceMemoryProperties)(gpu->physical, &kinds);
    uint32_t type = 0;
    while (!(needs.memoryTypeBits >> type & 1) || (kinds.memoryTypes[type].propertyFlags & flags) != flags)
        require(++type < kinds.memoryTypeCount, "no memory type fits");

    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size, type};
    VkDeviceMemory memory;
    CHECK(DEVICE(gpu, vkAllocateMemory)(gpu->device, &info, NULL, &memory));
    return memory;
}

static void describe(VkPhysicalDevice physical, const char* role)
{
    VkGpuPropertiesTANDEM tandem = {.sType = VK_STRUCTURE_TYPE_GPU_PROPERTIES_TANDEM};
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &tandem};
    INSTANCE(vkGetPhysicalDeviceProperties2)(physical, &all);
    require(tandem.gpuId != 0, "the Tandem layer is not active: start this program with `tandem run`");
    printf("%s GPU %u: %s\n", role, tandem.gpuId, all.properties.deviceName);
}

/* Nothing here is Tandem's: the layer adds what it needs to the device. */
static Gpu open_gpu(VkPhysicalDevice physical, VkImageUsageFlags usage)
{
    Gpu gpu = {.physical = physical};
    VkQueueFamilyProperties families[16];
    uint32_t family = 0, count = 16;
    INSTANCE(vkGetPhysicalDeviceQueueFamilyProperties)(physical, &count, families);
    while (!(families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT))
        require(++family < count, "a GPU has no graphics queue");

    float priority = 1;
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, family, 1, &priority};
    VkDeviceCreateInfo device = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    CHECK(INSTANCE(vkCreateDevice)(physical, &device, NULL, &gpu.device));
    DEVICE(&gpu, vkGetDeviceQueue)(gpu.device, family, 0, &gpu.queue);
    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL, 0, family};
    CHECK(DEVICE(&gpu, vkCreateCommandPool)(gpu.device, &pool, NULL, &gpu.pool));

    VkImageCreateInfo image = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = FORMAT,
        .extent = {SIZE, SIZE, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
    };
    CHECK(DEVICE(&gpu, vkCreateImage)(gpu.device, &image, NULL, &gpu.image));
    VkMemoryRequirements needs;
    DEVICE(&gpu, vkGetImageMemoryRequirements)(gpu.device, gpu.image, &needs);
    gpu.memory = allocate(&gpu, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(DEVICE(&gpu, vkBindImageMemory)(gpu.device, gpu.image, gpu.memory, 0));
    return gpu;
}

static void close_gpu(const Gpu* gpu)
{
    CHECK(DEVICE(gpu, vkDeviceWaitIdle)(gpu->device));
    DEVICE(gpu, vkDestroyImage)(gpu->device, gpu->image, NULL);
    DEVICE(gpu, vkFreeMemory)(gpu->device, gpu->memory, NULL);
    DEVICE(gpu, vkDestroyCommandPool)(gpu->device, gpu->pool, NULL);
    DEVICE(gpu, vkDestroyDevice)(gpu->device, NULL);
}

static VkCommandBuffer begin(const Gpu* gpu)
{
    VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = gpu->pool, .commandBufferCount = 1};
    VkCommandBufferBeginInfo once = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands;
    CHECK(DEVICE(gpu, vkAllocateCommandBuffers)(gpu->device, &info, &commands));
    CHECK(DEVICE(gpu, vkBeginCommandBuffer)(commands, &once));
    return commands;
}

/* Submits the commands, and has the queue raise a fence when they are done. */
static void submit(const Gpu* gpu, VkCommandBuffer commands, VkProgressPointTANDEM done)
{
    VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    CHECK(DEVICE(gpu, vkEndCommandBuffer)(commands));
    CHECK(DEVICE(gpu, vkQueueSubmit)(gpu->queue, 1, &info, VK_NULL_HANDLE));
    CHECK(DEVICE(gpu, vkQueueSignalProgressFencesTANDEM)(gpu->queue, 1, &done));
}

typedef struct {
    VkImageView view;
    VkRenderPass pass;
    VkFramebuffer framebuffer;
} Target;

static Target create_target(const Gpu* gpu)
{
    Target target;
    VkImageViewCreateInfo view = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .image = gpu->image,
        .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = FORMAT,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
    };
    CHECK(DEVICE(gpu, vkCreateImageView)(gpu->device, &view, NULL, &target.view));

    VkAttachmentDescription attachment = {
        .format = FORMAT,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .loadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
        .finalLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
    };
    VkAttachmentReference color = {0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &color};
    VkRenderPassCreateInfo pass = {
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, NULL, 0, 1, &attachment, 1, &subpass, 0, NULL};
    CHECK(DEVICE(gpu, vkCreateRenderPass)(gpu->device, &pass, NULL, &target.pass));

    VkFramebufferCreateInfo framebuffer = {
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, target.pass, 1, &target.view, SIZE, SIZE, 1};
    CHECK(DEVICE(gpu, vkCreateFramebuffer)(gpu->device, &framebuffer, NULL, &target.framebuffer));
    return target;
}

static void destroy_target(const Gpu* gpu, const Target* target)
{
    DEVICE(gpu, vkDestroyFramebuffer)(gpu->device, target->framebuffer, NULL);
    DEVICE(gpu, vkDestroyRenderPass)(gpu->device, target->pass, NULL);
    DEVICE(gpu, vkDestroyImageView)(gpu->device, target->view, NULL);
}

/* A tile's red is its left edge, and its green its top edge. */
static void render(const Gpu* gpu, const Target* target, VkProgressPointTANDEM done)
{
    VkCommandBuffer commands = begin(gpu);
    VkRenderPassBeginInfo pass = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
        .renderPass = target->pass,
        .framebuffer = target->framebuffer,
        .renderArea.extent = {SIZE, SIZE},
    };
    DEVICE(gpu, vkCmdBeginRenderPass)(commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
    for (int y = 0; y < SIZE; y += TILE) {
        for (int x = 0; x < SIZE; x += TILE) {
            VkClearAttachment paint = {VK_IMAGE_ASPECT_COLOR_BIT, 0, {{{x / 255.0f, y / 255.0f, 1, 1}}}};
            VkClearRect tile = {{{x, y}, {TILE, TILE}}, 0, 1};
            DEVICE(gpu, vkCmdClearAttachments)(commands, 1, &paint, 1, &tile);
        }
    }
    DEVICE(gpu, vkCmdEndRenderPass)(commands);
    submit(gpu, commands, done);
}

static void blit_upside_down(const Gpu* src, const Gpu* dst, VkProgressPointTANDEM after, VkProgressPointTANDEM done)
{
    VkBlitImageTANDEM whole = {
        .format = FORMAT, .samples = VK_SAMPLE_COUNT_1_BIT, .extent = {SIZE, SIZE}, .corners = {{0, 0}, {SIZE, SIZE}}};
    VkBlitInfoTANDEM info = {
        .sType = VK_STRUCTURE_TYPE_BLIT_INFO_TANDEM,
        .dstQueue = dst->queue,
        .src = whole,
        .dst = whole,
        .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
        .filter = VK_FILTER_NEAREST,
        .waitCount = 1,
        .pWaits = &after,
        .signalCount = 1,
        .pSignals = &done,
    };
    info.src.image = src->image;
    info.src.layout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
    info.dst.image = dst->image;
    info.dst.layout = VK_IMAGE_LAYOUT_UNDEFINED; /* The blit leaves it in the general layout. */
    info.dst.corners[0].y = SIZE;
    info.dst.corners[1].y = 0;
    CHECK(DEVICE(src, vkQueueBlitImageTANDEM)(src->queue, &info));
}

static int count_wrong_pixels(const Gpu* gpu, VkProgressPointTANDEM after, VkProgressPointTANDEM done)
{
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = SIZE * SIZE * 4,
        .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkBuffer buffer;
    VkMemoryRequirements needs;
    CHECK(DEVICE(gpu, vkCreateBuffer)(gpu->device, &info, NULL, &buffer));
    DEVICE(gpu, vkGetBufferMemoryRequirements)(gpu->device, buffer, &needs);
    VkDeviceMemory memory =
        allocate(gpu, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(DEVICE(gpu, vkBindBufferMemory)(gpu->device, buffer, memory, 0));

    VkCommandBuffer commands = begin(gpu);
    VkBufferImageCopy region = {
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {SIZE, SIZE, 1}};
    VkMemoryBarrier to_host = {
        VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
    DEVICE(gpu, vkCmdCopyImageToBuffer)(commands, gpu->image, VK_IMAGE_LAYOUT_GENERAL, buffer, 1, &region);
    DEVICE(gpu, vkCmdPipelineBarrier)(
        commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, NULL, 0, NULL);
    CHECK(DEVICE(gpu, vkQueueWaitProgressFencesTANDEM)(gpu->queue, 1, &after));
    submit(gpu, commands, done);

    /* Until here nothing has blocked this thread. */
    CHECK(DEVICE(gpu, vkWaitProgressFencesTANDEM)(gpu->device, 1, &done, TEN_SECONDS));
    void* mapped;
    CHECK(DEVICE(gpu, vkMapMemory)(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));
    const uint8_t* pixel = mapped;
    int wrong = 0;
    for (int y = SIZE - 1; y >= 0; y--)
        for (int x = 0; x < SIZE; x++, pixel += 4)
            wrong += pixel[0] != x / TILE * TILE || pixel[1] != y / TILE * TILE || pixel[2] != 255 || pixel[3] != 255;

    DEVICE(gpu, vkDestroyBuffer)(gpu->device, buffer, NULL);
    DEVICE(gpu, vkFreeMemory)(gpu->device, memory, NULL);
    return wrong;
}

int main(void)
{
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    CHECK(INSTANCE(vkCreateInstance)(&info, NULL, &instance));
    VkPhysicalDevice physical[2];
    uint32_t count = 2;
    VkResult listed = INSTANCE(vkEnumeratePhysicalDevices)(instance, &count, physical);
    require(listed >= VK_SUCCESS && count == 2, "two GPUs are needed: try `tandem run --software-gpus 2`");
    describe(physical[0], "Rendering on");
    describe(physical[1], "Reading on");
    Gpu src = open_gpu(physical[0], VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Gpu dst = open_gpu(physical[1], VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    Target target = create_target(&src);

    /* One fence counts the steps of both GPUs. */
    VkProgressFenceTANDEM fence;
    CHECK(DEVICE(&src, vkCreateProgressFenceTANDEM)(src.device, &fence));
    VkProgressPointTANDEM rendered = {fence, 1}, arrived = {fence, 2}, read = {fence, 3};
    render(&src, &target, rendered);
    blit_upside_down(&src, &dst, rendered, arrived);
    int wrong = count_wrong_pixels(&dst, arrived, read);
    printf("%d of %d pixels are right\n", SIZE * SIZE - wrong, SIZE * SIZE);

    CHECK(DEVICE(&src, vkDestroyProgressFenceTANDEM)(src.device, fence));
    destroy_target(&src, &target);
    close_gpu(&src);
    close_gpu(&dst);
    INSTANCE(vkDestroyInstance)(instance, NULL);
    return wrong == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
