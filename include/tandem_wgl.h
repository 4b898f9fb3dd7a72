/* WGL on Linux, for ports and compatibility layers: Win32's types, and the functions that Tandem serves.
 *
 * Link with `pkg-config --libs tandem`. As on Windows, the functions of WGL itself can be called at once. Fetch an
 * extension's functions with wglGetProcAddress, or define WGL_WGLEXT_PROTOTYPES to call them at once too.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef TANDEM_WGL_H_
#define TANDEM_WGL_H_ 1

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ------------------------------------------------------------------------------------------------------------------ */
/* Win32's types, with the sizes that they have on Windows. */

typedef int BOOL;
typedef uint8_t BYTE;
typedef char CHAR;
typedef uint32_t DWORD;
typedef float FLOAT;
typedef int INT;
typedef int32_t LONG;
typedef unsigned int UINT;
typedef uint16_t WORD;
typedef void (*PROC)(void);

typedef struct HDC__* HDC;
typedef struct HGLRC__* HGLRC;
typedef struct HGPUNV__* HGPUNV;
typedef struct HPBUFFERARB__* HPBUFFERARB;

#ifndef TRUE
#define FALSE 0
#define TRUE 1
#endif

typedef struct tagRECT {
    LONG left, top, right, bottom;
} RECT;

typedef struct _GPU_DEVICE {
    DWORD cb;
    CHAR DeviceName[32];
    CHAR DeviceString[128];
    DWORD Flags;
    RECT rcVirtualScreen;
} GPU_DEVICE, *PGPU_DEVICE;

typedef struct tagPIXELFORMATDESCRIPTOR {
    WORD nSize, nVersion;
    DWORD dwFlags;
    BYTE iPixelType, cColorBits;
    BYTE cRedBits, cRedShift, cGreenBits, cGreenShift, cBlueBits, cBlueShift, cAlphaBits, cAlphaShift;
    BYTE cAccumBits, cAccumRedBits, cAccumGreenBits, cAccumBlueBits, cAccumAlphaBits;
    BYTE cDepthBits, cStencilBits, cAuxBuffers, iLayerType, bReserved;
    DWORD dwLayerMask, dwVisibleMask, dwDamageMask;
} PIXELFORMATDESCRIPTOR;

/* ------------------------------------------------------------------------------------------------------------------ */
/* What tandemGetLastError returns. */

#define ERROR_INVALID_HANDLE 6
#define ERROR_INVALID_DATA 13
#define ERROR_INVALID_PARAMETER 87
#define ERROR_INSUFFICIENT_BUFFER 122
#define ERROR_PROC_NOT_FOUND 127
#define ERROR_BUSY 170
#define ERROR_NO_MORE_ITEMS 259
#define ERROR_INVALID_WINDOW_HANDLE 1400
#define ERROR_DC_NOT_FOUND 1425
#define ERROR_NO_SYSTEM_RESOURCES 1450
#define ERROR_INVALID_PIXEL_FORMAT 2000
#define ERROR_INVALID_OPERATION 4317
#define ERROR_INVALID_VERSION_ARB 0x2095
#define ERROR_INVALID_PROFILE_ARB 0x2096
#define ERROR_INCOMPATIBLE_AFFINITY_MASKS_NV 0x20D0
#define ERROR_MISSING_AFFINITY_MASK_NV 0x20D1

/* ------------------------------------------------------------------------------------------------------------------ */
/* Flags and attributes. */

#define DISPLAY_DEVICE_ATTACHED_TO_DESKTOP 0x1
#define DISPLAY_DEVICE_PRIMARY_DEVICE 0x4

#define PFD_TYPE_RGBA 0
#define PFD_MAIN_PLANE 0
#define PFD_DOUBLEBUFFER 0x1
#define PFD_DRAW_TO_WINDOW 0x4
#define PFD_SUPPORT_OPENGL 0x20
#define PFD_DEPTH_DONTCARE 0x20000000
#define PFD_DOUBLEBUFFER_DONTCARE 0x40000000
#define WGL_SWAP_MAIN_PLANE 0x1

#define WGL_NUMBER_PIXEL_FORMATS_ARB 0x2000
#define WGL_DRAW_TO_WINDOW_ARB 0x2001
#define WGL_ACCELERATION_ARB 0x2003
#define WGL_SUPPORT_OPENGL_ARB 0x2010
#define WGL_DOUBLE_BUFFER_ARB 0x2011
#define WGL_STEREO_ARB 0x2012
#define WGL_PIXEL_TYPE_ARB 0x2013
#define WGL_COLOR_BITS_ARB 0x2014
#define WGL_RED_BITS_ARB 0x2015
#define WGL_GREEN_BITS_ARB 0x2017
#define WGL_BLUE_BITS_ARB 0x2019
#define WGL_ALPHA_BITS_ARB 0x201B
#define WGL_ACCUM_BITS_ARB 0x201D
#define WGL_DEPTH_BITS_ARB 0x2022
#define WGL_STENCIL_BITS_ARB 0x2023
#define WGL_AUX_BUFFERS_ARB 0x2024
#define WGL_FULL_ACCELERATION_ARB 0x2027
#define WGL_TYPE_RGBA_ARB 0x202B
#define WGL_SAMPLE_BUFFERS_ARB 0x2041
#define WGL_SAMPLES_ARB 0x2042

#define WGL_DRAW_TO_PBUFFER_ARB 0x202D
#define WGL_MAX_PBUFFER_PIXELS_ARB 0x202E
#define WGL_MAX_PBUFFER_WIDTH_ARB 0x202F
#define WGL_MAX_PBUFFER_HEIGHT_ARB 0x2030
#define WGL_PBUFFER_LARGEST_ARB 0x2033
#define WGL_PBUFFER_WIDTH_ARB 0x2034
#define WGL_PBUFFER_HEIGHT_ARB 0x2035
#define WGL_PBUFFER_LOST_ARB 0x2036

#define WGL_CONTEXT_MAJOR_VERSION_ARB 0x2091
#define WGL_CONTEXT_MINOR_VERSION_ARB 0x2092
#define WGL_CONTEXT_LAYER_PLANE_ARB 0x2093
#define WGL_CONTEXT_FLAGS_ARB 0x2094
#define WGL_CONTEXT_PROFILE_MASK_ARB 0x9126
#define WGL_CONTEXT_DEBUG_BIT_ARB 0x1
#define WGL_CONTEXT_FORWARD_COMPATIBLE_BIT_ARB 0x2
#define WGL_CONTEXT_CORE_PROFILE_BIT_ARB 0x1
#define WGL_CONTEXT_COMPATIBILITY_PROFILE_BIT_ARB 0x2

#define WGL_GPU_VENDOR_AMD 0x1F00
#define WGL_GPU_RENDERER_STRING_AMD 0x1F01
#define WGL_GPU_OPENGL_VERSION_STRING_AMD 0x1F02
#define WGL_GPU_FASTEST_TARGET_GPUS_AMD 0x21A2
#define WGL_GPU_RAM_AMD 0x21A3
#define WGL_GPU_CLOCK_AMD 0x21A4
#define WGL_GPU_NUM_PIPES_AMD 0x21A5
#define WGL_GPU_NUM_SIMD_AMD 0x21A6
#define WGL_GPU_NUM_RB_AMD 0x21A7
#define WGL_GPU_NUM_SPI_AMD 0x21A8

/* ------------------------------------------------------------------------------------------------------------------ */
/* Functions. The library exports only these two, so that it clashes with no compatibility layer's own names. */

void* tandemGetProcAddress(const char* name);
uint32_t tandemGetLastError(void);

#define TANDEM_WGL_CALL_(result, name, parameters, arguments, give) \
    static inline result name parameters {                          \
        union {                                                     \
            void* address;                                          \
            result(*function) parameters;                           \
        } found = {tandemGetProcAddress(#name)};                    \
        give found.function arguments;                              \
    }
#define TANDEM_WGL_(result, name, parameters, arguments) TANDEM_WGL_CALL_(result, name, parameters, arguments, return)

/* In place of GetDC and ReleaseDC. `display` is the Xlib Display that made the window, which is then synchronised. It
 * may be NULL if the server knows the window already. */
TANDEM_WGL_(HDC, tandemGetWindowDC, (void* display, unsigned long window), (display, window))
TANDEM_WGL_(BOOL, tandemReleaseWindowDC, (HDC dc), (dc))

TANDEM_WGL_(int, ChoosePixelFormat, (HDC dc, const PIXELFORMATDESCRIPTOR* wanted), (dc, wanted))
TANDEM_WGL_(int, DescribePixelFormat, (HDC dc, int format, UINT size, PIXELFORMATDESCRIPTOR* out),
            (dc, format, size, out))
TANDEM_WGL_(int, GetPixelFormat, (HDC dc), (dc))
TANDEM_WGL_(BOOL, SetPixelFormat, (HDC dc, int format, const PIXELFORMATDESCRIPTOR* unused), (dc, format, unused))
TANDEM_WGL_(BOOL, SwapBuffers, (HDC dc), (dc))
TANDEM_WGL_(HGLRC, wglCreateContext, (HDC dc), (dc))
TANDEM_WGL_(BOOL, wglDeleteContext, (HGLRC context), (context))
TANDEM_WGL_(HGLRC, wglGetCurrentContext, (void), ())
TANDEM_WGL_(HDC, wglGetCurrentDC, (void), ())
TANDEM_WGL_(PROC, wglGetProcAddress, (const char* name), (name))
TANDEM_WGL_(BOOL, wglMakeCurrent, (HDC dc, HGLRC context), (dc, context))
TANDEM_WGL_(BOOL, wglShareLists, (HGLRC first, HGLRC second), (first, second))
TANDEM_WGL_(BOOL, wglSwapLayerBuffers, (HDC dc, UINT planes), (dc, planes))

#ifdef WGL_WGLEXT_PROTOTYPES
#define TANDEM_WGL_EXTENSION_(result, name, type, parameters, arguments, give) \
    typedef result(*type) parameters;                                          \
    TANDEM_WGL_CALL_(result, name, parameters, arguments, give)
#else
#define TANDEM_WGL_EXTENSION_(result, name, type, parameters, arguments, give) typedef result(*type) parameters;
#endif
#define TANDEM_WGLEXT_(result, name, type, parameters, arguments) \
    TANDEM_WGL_EXTENSION_(result, name, type, parameters, arguments, return)

TANDEM_WGLEXT_(const char*, wglGetExtensionsStringARB, PFNWGLGETEXTENSIONSSTRINGARBPROC, (HDC dc), (dc))
TANDEM_WGLEXT_(const char*, wglGetExtensionsStringEXT, PFNWGLGETEXTENSIONSSTRINGEXTPROC, (void), ())

TANDEM_WGLEXT_(HGLRC, wglCreateContextAttribsARB, PFNWGLCREATECONTEXTATTRIBSARBPROC,
               (HDC dc, HGLRC share, const int* attributes), (dc, share, attributes))
TANDEM_WGLEXT_(BOOL, wglMakeContextCurrentARB, PFNWGLMAKECONTEXTCURRENTARBPROC, (HDC draw, HDC read, HGLRC context),
               (draw, read, context))
TANDEM_WGLEXT_(HDC, wglGetCurrentReadDCARB, PFNWGLGETCURRENTREADDCARBPROC, (void), ())

TANDEM_WGLEXT_(BOOL, wglChoosePixelFormatARB, PFNWGLCHOOSEPIXELFORMATARBPROC,
               (HDC dc, const int* integers, const FLOAT* floats, UINT room, int* formats, UINT* count),
               (dc, integers, floats, room, formats, count))
TANDEM_WGLEXT_(BOOL, wglGetPixelFormatAttribivARB, PFNWGLGETPIXELFORMATATTRIBIVARBPROC,
               (HDC dc, int format, int plane, UINT count, const int* names, int* values),
               (dc, format, plane, count, names, values))
TANDEM_WGLEXT_(BOOL, wglGetPixelFormatAttribfvARB, PFNWGLGETPIXELFORMATATTRIBFVARBPROC,
               (HDC dc, int format, int plane, UINT count, const int* names, FLOAT* values),
               (dc, format, plane, count, names, values))

TANDEM_WGLEXT_(HPBUFFERARB, wglCreatePbufferARB, PFNWGLCREATEPBUFFERARBPROC,
               (HDC dc, int format, int width, int height, const int* attributes),
               (dc, format, width, height, attributes))
TANDEM_WGLEXT_(HDC, wglGetPbufferDCARB, PFNWGLGETPBUFFERDCARBPROC, (HPBUFFERARB pbuffer), (pbuffer))
TANDEM_WGLEXT_(int, wglReleasePbufferDCARB, PFNWGLRELEASEPBUFFERDCARBPROC, (HPBUFFERARB pbuffer, HDC dc), (pbuffer, dc))
TANDEM_WGLEXT_(BOOL, wglDestroyPbufferARB, PFNWGLDESTROYPBUFFERARBPROC, (HPBUFFERARB pbuffer), (pbuffer))
TANDEM_WGLEXT_(BOOL, wglQueryPbufferARB, PFNWGLQUERYPBUFFERARBPROC, (HPBUFFERARB pbuffer, int name, int* value),
               (pbuffer, name, value))

TANDEM_WGLEXT_(BOOL, wglEnumGpusNV, PFNWGLENUMGPUSNVPROC, (UINT index, HGPUNV* gpu), (index, gpu))
TANDEM_WGLEXT_(BOOL, wglEnumGpuDevicesNV, PFNWGLENUMGPUDEVICESNVPROC, (HGPUNV gpu, UINT index, PGPU_DEVICE device),
               (gpu, index, device))
TANDEM_WGLEXT_(HDC, wglCreateAffinityDCNV, PFNWGLCREATEAFFINITYDCNVPROC, (const HGPUNV* gpus), (gpus))
TANDEM_WGLEXT_(BOOL, wglEnumGpusFromAffinityDCNV, PFNWGLENUMGPUSFROMAFFINITYDCNVPROC, (HDC dc, UINT index, HGPUNV* gpu),
               (dc, index, gpu))
TANDEM_WGLEXT_(BOOL, wglDeleteDCNV, PFNWGLDELETEDCNVPROC, (HDC dc), (dc))

TANDEM_WGLEXT_(UINT, wglGetGPUIDsAMD, PFNWGLGETGPUIDSAMDPROC, (UINT room, UINT* ids), (room, ids))
TANDEM_WGLEXT_(INT, wglGetGPUInfoAMD, PFNWGLGETGPUINFOAMDPROC, (UINT id, INT property, UINT type, UINT size, void* data),
               (id, property, type, size, data))
TANDEM_WGLEXT_(UINT, wglGetContextGPUIDAMD, PFNWGLGETCONTEXTGPUIDAMDPROC, (HGLRC context), (context))
TANDEM_WGLEXT_(HGLRC, wglCreateAssociatedContextAMD, PFNWGLCREATEASSOCIATEDCONTEXTAMDPROC, (UINT id), (id))
TANDEM_WGLEXT_(HGLRC, wglCreateAssociatedContextAttribsAMD, PFNWGLCREATEASSOCIATEDCONTEXTATTRIBSAMDPROC,
               (UINT id, HGLRC share, const int* attributes), (id, share, attributes))
TANDEM_WGLEXT_(BOOL, wglDeleteAssociatedContextAMD, PFNWGLDELETEASSOCIATEDCONTEXTAMDPROC, (HGLRC context), (context))
TANDEM_WGLEXT_(BOOL, wglMakeAssociatedContextCurrentAMD, PFNWGLMAKEASSOCIATEDCONTEXTCURRENTAMDPROC, (HGLRC context),
               (context))
TANDEM_WGLEXT_(HGLRC, wglGetCurrentAssociatedContextAMD, PFNWGLGETCURRENTASSOCIATEDCONTEXTAMDPROC, (void), ())
TANDEM_WGL_EXTENSION_(void, wglBlitContextFramebufferAMD, PFNWGLBLITCONTEXTFRAMEBUFFERAMDPROC,
                      (HGLRC destination, int srcX0, int srcY0, int srcX1, int srcY1, int dstX0, int dstY0, int dstX1,
                       int dstY1, UINT mask, UINT filter),
                      (destination, srcX0, srcY0, srcX1, srcY1, dstX0, dstY0, dstX1, dstY1, mask, filter), (void))

TANDEM_WGLEXT_(BOOL, wglCopyImageSubDataNV, PFNWGLCOPYIMAGESUBDATANVPROC,
               (HGLRC source, UINT srcName, UINT srcTarget, int srcLevel, int srcX, int srcY, int srcZ,
                HGLRC destination, UINT dstName, UINT dstTarget, int dstLevel, int dstX, int dstY, int dstZ, int width,
                int height, int depth),
               (source, srcName, srcTarget, srcLevel, srcX, srcY, srcZ, destination, dstName, dstTarget, dstLevel, dstX,
                dstY, dstZ, width, height, depth))

#ifdef __cplusplus
}
#endif

#endif
