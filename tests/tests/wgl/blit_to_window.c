/* A Windows program that knows nothing of Tandem. It draws on an associated context of the other GPU, blits into its
 * window under a progress fence, and checks the pixels in the back buffer and on the screen. */

#include <windows.h>

#include <GL/gl.h>
#include <GL/glext.h>
#include <GL/wglext.h>
#include <stdio.h>
#include <string.h>

#define SIDE 64
#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))
#define LOAD(type, name)                                         \
    type name = (type)(void (*)(void))wglGetProcAddress(#name); \
    CHECK(name)

typedef GLuint(APIENTRY* CreateFence)(void);
typedef void(APIENTRY* UseFences)(GLuint gpu, GLsizei count, const GLuint* fences, const GLuint64* values);

static void fail(const char* condition, int line) {
    fprintf(stderr, "line %d: %s is false; the last error is %#lx\n", line, condition, GetLastError());
    ExitProcess(1);
}

static HDC open_window(void) {
    HWND window = CreateWindowA("static", "", WS_POPUP | WS_VISIBLE, 0, 0, SIDE, SIDE, NULL, NULL, NULL, NULL);
    HDC dc = GetDC(window);
    PIXELFORMATDESCRIPTOR wanted = {.nSize = sizeof wanted, .nVersion = 1, .cColorBits = 32};
    wanted.dwFlags = PFD_SUPPORT_OPENGL | PFD_DRAW_TO_WINDOW | PFD_DOUBLEBUFFER;
    UpdateWindow(window);
    CHECK(SetPixelFormat(dc, ChoosePixelFormat(dc, &wanted), &wanted));
    return dc;
}

/* Presentation is asynchronous. The caller's time-out ends a wait in vain. */
static void await_shown(int x, COLORREF color) {
    HDC screen = GetDC(NULL);
    while (GetPixel(screen, x, SIDE / 2) != color) Sleep(5);
    ReleaseDC(NULL, screen);
}

int main(void) {
    HDC dc = open_window();
    HGLRC on_screen = wglCreateContext(dc);
    CHECK(wglMakeCurrent(dc, on_screen));
    LOAD(PFNWGLGETEXTENSIONSSTRINGARBPROC, wglGetExtensionsStringARB);
    CHECK(strstr(wglGetExtensionsStringARB(dc), "WGL_AMD_gpu_association"));
    CHECK(strstr((const char*)glGetString(GL_EXTENSIONS), "GL_NVX_progress_fence"));

    /* These pointers of the window's context serve the other GPU's too. */
    LOAD(PFNWGLGETGPUIDSAMDPROC, wglGetGPUIDsAMD);
    LOAD(PFNWGLGETCONTEXTGPUIDAMDPROC, wglGetContextGPUIDAMD);
    LOAD(PFNWGLCREATEASSOCIATEDCONTEXTAMDPROC, wglCreateAssociatedContextAMD);
    LOAD(PFNWGLMAKEASSOCIATEDCONTEXTCURRENTAMDPROC, wglMakeAssociatedContextCurrentAMD);
    LOAD(PFNWGLDELETEASSOCIATEDCONTEXTAMDPROC, wglDeleteAssociatedContextAMD);
    LOAD(PFNWGLBLITCONTEXTFRAMEBUFFERAMDPROC, wglBlitContextFramebufferAMD);
    LOAD(PFNGLGENFRAMEBUFFERSPROC, glGenFramebuffers);
    LOAD(PFNGLBINDFRAMEBUFFERPROC, glBindFramebuffer);
    LOAD(PFNGLFRAMEBUFFERTEXTURE2DPROC, glFramebufferTexture2D);
    LOAD(CreateFence, glCreateProgressFenceNVX);
    LOAD(UseFences, glSignalSemaphoreui64NVX);
    LOAD(UseFences, glWaitSemaphoreui64NVX);

    UINT gpus[2];
    CHECK(wglGetGPUIDsAMD(2, gpus) == 2 && wglGetContextGPUIDAMD(on_screen) == gpus[0]);
    HGLRC off_screen = wglCreateAssociatedContextAMD(gpus[1]);
    CHECK(wglMakeAssociatedContextCurrentAMD(off_screen));
    GLuint fence = glCreateProgressFenceNVX(), texture, framebuffer;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, SIDE, SIDE, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
    glViewport(0, 0, SIDE, SIDE);

    for (GLuint64 frame = 1; frame <= 3; frame++) {
        GLubyte shade = (GLubyte)(60 * frame), pixels[2][3];
        CHECK(wglMakeAssociatedContextCurrentAMD(off_screen));
        glClearColor(0, 0, 1, 1);
        glClear(GL_COLOR_BUFFER_BIT);
        glColor3ub(shade, 255, 0);
        glRectf(0, -1, 1, 1);
        wglBlitContextFramebufferAMD(on_screen, 0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
        glSignalSemaphoreui64NVX(0, 1, &fence, &frame);
        CHECK(glGetError() == GL_NO_ERROR);

        CHECK(wglMakeCurrent(dc, on_screen));
        glWaitSemaphoreui64NVX(0, 1, &fence, &frame);
        glReadPixels(SIDE / 2 - 1, 0, 2, 1, GL_RGB, GL_UNSIGNED_BYTE, pixels);
        const GLubyte expected[2][3] = {{0, 0, 255}, {shade, 255, 0}};
        CHECK(glGetError() == GL_NO_ERROR && memcmp(pixels, expected, sizeof pixels) == 0);
        CHECK(SwapBuffers(dc));
        await_shown(SIDE - 1, RGB(shade, 255, 0));
        await_shown(0, RGB(0, 0, 255));
    }
    CHECK(wglDeleteAssociatedContextAMD(off_screen) && wglDeleteContext(on_screen));
    puts("3 frames came from the other GPU");
    return 0;
}
