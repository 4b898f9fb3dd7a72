/* The calls of WGL_NV_gpu_affinity's three usage examples, in their order, each followed by a check of its pixels.
 * Only the window's creation and the fetching of functions differ between Linux and Windows. */

#ifdef _WIN32
#include <windows.h>

#include <GL/gl.h>
#include <GL/glext.h>
#include <GL/wglext.h>
#else
#define GL_GLEXT_PROTOTYPES
#define WGL_WGLEXT_PROTOTYPES
#include <GL/gl.h>
#include <X11/Xlib.h>
#include <tandem_wgl.h>
#define GetLastError tandemGetLastError
#endif
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static void fail(const char* condition, int line) {
    fprintf(stderr, "line %d: %s is false; the last error is %#x\n", line, condition, (unsigned)GetLastError());
    _Exit(1);
}

static void set_format(HDC dc) {
    PIXELFORMATDESCRIPTOR descriptor;
    memset(&descriptor, 0, sizeof descriptor);
    descriptor.nSize = sizeof descriptor;
    descriptor.nVersion = 1;
    descriptor.dwFlags = PFD_SUPPORT_OPENGL | PFD_DRAW_TO_WINDOW;
    descriptor.iPixelType = PFD_TYPE_RGBA;
    descriptor.cColorBits = 32;
    int format = ChoosePixelFormat(dc, &descriptor);
    CHECK(SetPixelFormat(dc, format, &descriptor));
    CHECK(DescribePixelFormat(dc, format, sizeof descriptor, &descriptor));
    CHECK(descriptor.cRedBits == 8 && descriptor.dwFlags & PFD_DRAW_TO_WINDOW);
}

#ifdef _WIN32
static HDC dc_of_new_window(void) {
    return GetDC(CreateWindowA("static", "", WS_POPUP, 0, 0, 64, 64, NULL, NULL, NULL, NULL));
}

#define FUNCTIONS(X)                                                   \
    X(PFNWGLENUMGPUSNVPROC, wglEnumGpusNV)                             \
    X(PFNWGLCREATEAFFINITYDCNVPROC, wglCreateAffinityDCNV)             \
    X(PFNWGLCHOOSEPIXELFORMATARBPROC, wglChoosePixelFormatARB)         \
    X(PFNWGLCREATEPBUFFERARBPROC, wglCreatePbufferARB)                 \
    X(PFNWGLGETPBUFFERDCARBPROC, wglGetPbufferDCARB)                   \
    X(PFNGLGENRENDERBUFFERSEXTPROC, glGenRenderbuffersEXT)             \
    X(PFNGLBINDRENDERBUFFEREXTPROC, glBindRenderbufferEXT)             \
    X(PFNGLRENDERBUFFERSTORAGEEXTPROC, glRenderbufferStorageEXT)       \
    X(PFNGLGENFRAMEBUFFERSEXTPROC, glGenFramebuffersEXT)               \
    X(PFNGLBINDFRAMEBUFFEREXTPROC, glBindFramebufferEXT)               \
    X(PFNGLFRAMEBUFFERRENDERBUFFEREXTPROC, glFramebufferRenderbufferEXT)
#define DECLARE(type, name) static type name;
#define FETCH(type, name) CHECK(name = (type)(void (*)(void))wglGetProcAddress(#name));
FUNCTIONS(DECLARE)

/* As the examples assume, from a context that is then destroyed. */
static void fetch_functions(void) {
    HDC dc = dc_of_new_window();
    set_format(dc);
    HGLRC context = wglCreateContext(dc);
    CHECK(wglMakeCurrent(dc, context));
    FUNCTIONS(FETCH)
    CHECK(wglDeleteContext(context) && DestroyWindow(WindowFromDC(dc)));
}
#else
static HDC dc_of_new_window(void) {
    Display* display = XOpenDisplay(NULL);
    CHECK(display);
    Window window = XCreateSimpleWindow(display, DefaultRootWindow(display), 0, 0, 64, 64, 0, 0, 0);
    XMapWindow(display, window);
    return tandemGetWindowDC(display, window);
}

static void fetch_functions(void) {}
#endif

static HDC dc_of_first_gpu(void) {
    HGPUNV gpus[4];
    UINT count = 0;
    while (count < 4 && wglEnumGpusNV(count, &gpus[count])) count++;
    CHECK(count == 2);
    HGPUNV mask[] = {gpus[0], NULL};
    return wglCreateAffinityDCNV(mask);
}

/* Draws with the fixed-function pipeline, through the functions that the program is linked with. */
static void draw_and_check(int size) {
    glViewport(0, 0, size, size);
    glClearColor(0, 0, 1, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glColor3f(1, 1, 0);
    glRectf(0, -1, 1, 1);
    unsigned char pixels[8];
    glReadPixels(size / 2 - 1, size - 1, 2, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    CHECK(glGetError() == GL_NO_ERROR && memcmp(pixels, "\x00\x00\xff\xff\xff\xff\x00\xff", 8) == 0);
}

static void in_a_window(void) {
    HDC dc = dc_of_new_window();
    set_format(dc);
    CHECK(wglMakeCurrent(dc, wglCreateContext(dc)));
    draw_and_check(64);
    CHECK(SwapBuffers(dc));
}

static void in_a_framebuffer_object(void) {
    HDC dc = dc_of_first_gpu();
    set_format(dc);
    CHECK(wglMakeCurrent(dc, wglCreateContext(dc)));

    GLuint framebuffer, colors;
    glGenRenderbuffersEXT(1, &colors);
    glBindRenderbufferEXT(GL_RENDERBUFFER_EXT, colors);
    glRenderbufferStorageEXT(GL_RENDERBUFFER_EXT, GL_RGBA8, 32, 32);
    glGenFramebuffersEXT(1, &framebuffer);
    glBindFramebufferEXT(GL_FRAMEBUFFER_EXT, framebuffer);
    glFramebufferRenderbufferEXT(GL_FRAMEBUFFER_EXT, GL_COLOR_ATTACHMENT0_EXT, GL_RENDERBUFFER_EXT, colors);
    draw_and_check(32);
}

static void in_a_pbuffer(void) {
    HDC dc = dc_of_first_gpu();
    const int wanted[] = {WGL_DRAW_TO_PBUFFER_ARB, TRUE, WGL_RED_BITS_ARB, 8, WGL_GREEN_BITS_ARB, 8, WGL_BLUE_BITS_ARB, 8,
                          WGL_ALPHA_BITS_ARB, 8, WGL_DEPTH_BITS_ARB, 0, WGL_STENCIL_BITS_ARB, 0, 0};
    int format = 0;
    UINT count = 0;
    CHECK(wglChoosePixelFormatARB(dc, wanted, NULL, 1, &format, &count) && count == 1);
    HDC pbuffer_dc = wglGetPbufferDCARB(wglCreatePbufferARB(dc, format, 512, 512, NULL));
    CHECK(wglMakeCurrent(pbuffer_dc, wglCreateContext(pbuffer_dc)));
    draw_and_check(512);
}

/* A program's own clean-up still finds its context, and may use, release and delete it. */
static void clean_up(void) {
    HGLRC context = wglGetCurrentContext();
    HDC dc = wglGetCurrentDC();
    CHECK(context && dc);
    CHECK(wglMakeCurrent(NULL, NULL) && !wglGetCurrentContext());
    CHECK(wglMakeCurrent(dc, context) && wglGetCurrentContext() == context && glGetString(GL_VERSION));
    CHECK(wglDeleteContext(context) && !wglGetCurrentContext());
    puts("clean");
}

int main(int count, char** arguments) {
    void (*const examples[])(void) = {in_a_window, in_a_framebuffer_object, in_a_pbuffer};
    fetch_functions();
    for (int index = 1; index < count; index++) {
        examples[atoi(arguments[index]) - 1]();
        puts(arguments[index]);
    }
    atexit(clean_up);
    return 0;
}
