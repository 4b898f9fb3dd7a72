/* A Wayland compositor on a thread of its own, and a client of it with one window.
 * It names a DRM node as its GPU, as real ones do, and keeps one pixel of the last frame. */

#define _GNU_SOURCE
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wayland-client.h>
#include <wayland-egl.h>
#include <wayland-server.h>

#include "dmabuf.h"

static dev_t main_device;
static atomic_uint shown;

struct surface {
    struct wl_resource *buffer;
    struct wl_list frames;
};

static void unlink_frame(struct wl_resource *frame) {
    wl_list_remove(wl_resource_get_link(frame));
}

static void commit(struct surface *surface) {
    struct wl_shm_buffer *pixels = surface->buffer ? wl_shm_buffer_get(surface->buffer) : NULL;
    if (pixels) {
        const char *rows = wl_shm_buffer_get_data(pixels);
        unsigned pixel = ((const unsigned *)(rows + 9 * wl_shm_buffer_get_stride(pixels)))[9];
        unsigned format = wl_shm_buffer_get_format(pixels);
        /* Any other format has its channels elsewhere, and must not pass by chance. */
        shown = format == WL_SHM_FORMAT_ARGB8888 || format == WL_SHM_FORMAT_XRGB8888 ? pixel & 0xFFFFFF : 0;
        wl_buffer_send_release(surface->buffer);
        surface->buffer = NULL;
    }
    struct wl_resource *frame, *next;
    wl_resource_for_each_safe(frame, next, &surface->frames) {
        wl_callback_send_done(frame, 0);
        wl_resource_destroy(frame);
    }
}

static void send_feedback(struct wl_resource *feedback) {
    struct { uint32_t format, padding; uint64_t modifier; } linear_argb = {0x34325241, 0, 0};
    int table = memfd_create("formats", MFD_CLOEXEC);
    if (write(table, &linear_argb, sizeof linear_argb) != sizeof linear_argb)
        _exit(1);
    uint16_t index = 0;
    struct wl_array device = {.size = sizeof main_device, .data = &main_device};
    struct wl_array indices = {.size = sizeof index, .data = &index};
    zwp_linux_dmabuf_feedback_v1_send_format_table(feedback, table, sizeof linear_argb);
    zwp_linux_dmabuf_feedback_v1_send_main_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_target_device(feedback, &device);
    zwp_linux_dmabuf_feedback_v1_send_tranche_formats(feedback, &indices);
    zwp_linux_dmabuf_feedback_v1_send_tranche_flags(feedback, 0);
    zwp_linux_dmabuf_feedback_v1_send_tranche_done(feedback);
    zwp_linux_dmabuf_feedback_v1_send_done(feedback);
    close(table);
}

/* Serves every object by the names of its requests. Those that are not named here change nothing that a test sees. */
static int dispatch(const void *unused, void *target, uint32_t opcode, const struct wl_message *request,
                    union wl_argument *arguments) {
    (void)unused, (void)opcode;
    struct wl_resource *resource = target, *created = NULL;
    struct surface *surface = wl_resource_get_user_data(resource);
    const char *name = request->name, *types = request->signature + strspn(request->signature, "0123456789");
    if (types[0] == 'n') {
        created = wl_resource_create(wl_resource_get_client(resource), request->types[0],
                                     wl_resource_get_version(resource), arguments[0].n);
        wl_resource_set_dispatcher(created, dispatch, NULL, NULL, NULL);
    }
    if (!strcmp(name, "create_surface")) {
        static struct surface only;
        wl_list_init(&only.frames);
        wl_resource_set_user_data(created, &only);
    } else if (!strcmp(name, "attach")) {
        surface->buffer = (struct wl_resource *)arguments[0].o;
    } else if (!strcmp(name, "frame")) {
        wl_list_insert(&surface->frames, wl_resource_get_link(created));
        wl_resource_set_destructor(created, unlink_frame);
    } else if (!strcmp(name, "commit")) {
        commit(surface);
    } else if (strstr(name, "_feedback")) {
        send_feedback(created);
    } else if (!strcmp(name, "destroy")) {
        wl_resource_destroy(resource);
    }
    return 0;
}

static void bind_global(struct wl_client *client, void *interface, uint32_t version, uint32_t id) {
    wl_resource_set_dispatcher(wl_resource_create(client, interface, version, id), dispatch, NULL, NULL, NULL);
}

static void *serve(void *server) {
    wl_display_run(server);
    return NULL;
}

/* Starts the compositor and returns a connection to it. */
struct wl_display *connect_to_compositor(const char *node) {
    struct stat status;
    int ends[2];
    if (stat(node, &status) || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
        return NULL;
    main_device = status.st_rdev;
    struct wl_display *server = wl_display_create();
    wl_display_init_shm(server);
    wl_global_create(server, &wl_compositor_interface, 4, (void *)&wl_compositor_interface, bind_global);
    wl_global_create(server, &zwp_linux_dmabuf_v1_interface, 4, (void *)&zwp_linux_dmabuf_v1_interface, bind_global);
    wl_client_create(server, ends[0]);
    pthread_t thread;
    pthread_create(&thread, NULL, serve, server);
    return wl_display_connect_to_fd(ends[1]);
}

static void find_compositor(void *out, struct wl_registry *registry, uint32_t name, const char *interface,
                            uint32_t version) {
    if (!strcmp(interface, wl_compositor_interface.name))
        *(struct wl_compositor **)out = wl_registry_bind(registry, name, &wl_compositor_interface, version);
}

struct wl_egl_window *create_window(struct wl_display *connection, int width, int height) {
    static const struct wl_registry_listener listener = {.global = find_compositor};
    static struct wl_compositor *compositor;
    wl_registry_add_listener(wl_display_get_registry(connection), &listener, &compositor);
    wl_display_roundtrip(connection);
    return wl_egl_window_create(wl_compositor_create_surface(compositor), width, height);
}

/* As 0xRRGGBB. */
unsigned shown_pixel(void) {
    return shown;
}
