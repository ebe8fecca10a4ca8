"""Finds out which system libraries Qt lacks, without loading it."""

import ctypes
import os

from scicase import PlatformError
from scicase.frontend.text import printable, some

# Each library, with its package on Debian and Ubuntu.
_ALWAYS = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
}
_FOR_X11 = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_FOR_WAYLAND = {
    "libwayland-client.so.0": "libwayland-client0",
    "libwayland-cursor.so.0": "libwayland-cursor0",
    "libwayland-egl.so.1": "libwayland-egl1",
}


def explain_no_platform(cause: str = "") -> PlatformError:
    wanted = _ALWAYS | (_FOR_WAYLAND if os.environ.get("WAYLAND_DISPLAY") else {}) | _FOR_X11
    if missing := [name for name in wanted if not _loads(name)]:
        return PlatformError(
            f"The window needs {some(missing)}, which this machine lacks.",
            "On Debian or Ubuntu: sudo apt-get install "
            f"{' '.join(wanted[name] for name in missing)}",
        )
    if cause:
        return PlatformError(f"The window cannot load Qt: {cause}.", "Install Scicase again.")
    display = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("DISPLAY", "")
    return PlatformError(
        f"The window cannot open the display '{printable(display)}'.",
        "Check DISPLAY and QT_QPA_PLATFORM, connect with ssh -X, or use the command line.",
    )


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
