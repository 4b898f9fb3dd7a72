"""Draws on one GPU and reads the picture on another, through PyOpenGL's own bindings.

    xvfb-run -a tandem run --software-gpus 2 -- python3 two_gpus.py

PyOpenGL asks an X display which GLX extensions there are, so the script needs one, though it opens no window.
"""

import ctypes
import os
import sys

# In a Wayland session PyOpenGL would choose EGL.
os.environ["PYOPENGL_PLATFORM"] = "glx"

from OpenGL import GL, GLX
from OpenGL.GL.NVX import progress_fence as nvx
from OpenGL.GLX.AMD import gpu_association as amd
from OpenGL.raw.GLX._types import Display, GLXQuerier

WIDTH, HEIGHT = 320, 240


def open_display() -> None:
    """PyOpenGL 3.1.10 passes Xlib a wide string, gets no display, and so finds no GLX extension on any driver."""
    x_open_display = ctypes.CDLL("libX11.so.6").XOpenDisplay
    x_open_display.restype = ctypes.POINTER(Display)
    display = x_open_display(None)
    if not display:
        sys.exit("PyOpenGL's GLX bindings need an X display: start this with `xvfb-run -a`")
    GLXQuerier.getDisplay = lambda: display


def gpu_ids() -> list[int]:
    ids = (ctypes.c_uint * amd.glXGetGPUIDsAMD(0, None))()
    amd.glXGetGPUIDsAMD(len(ids), ids)
    return list(ids)


def gpu_name(gpu: int) -> str:
    name = ctypes.create_string_buffer(256)
    amd.glXGetGPUInfoAMD(gpu, amd.GLX_GPU_RENDERER_STRING_AMD, GL.GL_UNSIGNED_BYTE, len(name), name)
    return name.value.decode()


def create_context(gpu: int) -> GLX.GLXContext:
    """Makes a context on the GPU, with a framebuffer bound: an associated context has no default one."""
    context = amd.glXCreateAssociatedContextAMD(gpu, None)
    if not context or not amd.glXMakeAssociatedContextCurrentAMD(context):
        sys.exit(f"cannot make a context on GPU {gpu}")
    color = GL.glGenRenderbuffers(1)
    GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, color)
    GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_RGBA8, WIDTH, HEIGHT)
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_RENDERBUFFER, color)
    GL.glViewport(0, 0, WIDTH, HEIGHT)
    return context


def draw_triangle() -> None:
    GL.glClear(GL.GL_COLOR_BUFFER_BIT)
    GL.glBegin(GL.GL_TRIANGLES)
    for color, corner in ((1, 0, 0), (-1, -1)), ((0, 1, 0), (1, -1)), ((0, 0, 1), (0, 1)):
        GL.glColor3f(*color)
        GL.glVertex2f(*corner)
    GL.glEnd()


def read_pixels() -> bytes:
    return bytes(GL.glReadPixels(0, 0, WIDTH, HEIGHT, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE))


def main() -> None:
    open_display()
    if not amd.glXGetGPUIDsAMD:
        sys.exit("there is no GLX_AMD_gpu_association: start this with `tandem run --`")
    gpus = gpu_ids()[:2]
    if len(gpus) < 2:
        sys.exit("two GPUs are needed: start this with `tandem run --software-gpus 2 --`")
    for gpu in gpus:
        print(f"GPU {gpu}: {gpu_name(gpu)}")
    painter, viewer = (create_context(gpu) for gpu in gpus)
    fences = (GL.GLuint * 1)(nvx.glCreateProgressFenceNVX())
    values = (GL.GLuint64 * 1)(1)

    amd.glXMakeAssociatedContextCurrentAMD(painter)
    draw_triangle()
    whole = (0, 0, WIDTH, HEIGHT)
    amd.glXBlitContextFramebufferAMD(viewer, *whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)
    nvx.glSignalSemaphoreui64NVX(0, 1, fences, values)
    drawn = read_pixels()

    amd.glXMakeAssociatedContextCurrentAMD(viewer)
    nvx.glWaitSemaphoreui64NVX(0, 1, fences, values)
    arrived = read_pixels()

    # The fence stays until the process ends: PyOpenGL offers glDeleteSemaphoresEXT only where GL_EXT_semaphore is.
    amd.glXMakeAssociatedContextCurrentAMD(None)
    for context in painter, viewer:
        amd.glXDeleteAssociatedContextAMD(context)
    if arrived != drawn or not any(arrived):
        sys.exit("the triangle did not arrive")
    print(f"The triangle went from GPU {gpus[0]} to GPU {gpus[1]}")


if __name__ == "__main__":
    main()
