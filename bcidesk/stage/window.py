"""The subject's pygame window."""

import os
import sys
import warnings
from functools import lru_cache

import numpy as np

from bcidesk.clock import Clock
from bcidesk.errors import BcideskError
from bcidesk.folders import resource
from bcidesk.stage.canvas import BACKGROUND, Canvas, pygame
from bcidesk.stage.pacing import refresh_rate
from bcidesk.stage.paradigm import Key
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.runner import Runner
from bcidesk.stage.scenes import draw_scene

_SIDES = {
    **dict.fromkeys((pygame.K_LEFT, pygame.K_a, pygame.K_LCTRL, pygame.K_LSHIFT), "left"),
    **dict.fromkeys((pygame.K_RIGHT, pygame.K_d, pygame.K_RCTRL, pygame.K_RSHIFT), "right"),
}
_FLASH_SECONDS = 0.05
_AUDIO_RATE = 44100


class Window:
    def __init__(self, settings: StageSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._flash_until = 0.0
        self._pointer = True
        self._start_display()
        self.vsync_rate = self._try_vsync()
        if self.vsync_rate is None:
            if sys.platform == "linux":
                # No vsync usually means no GPU, and emulated OpenGL takes ten times as long as a plain copy.
                os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
            self._start_display()
            self._open()
        self._canvas = Canvas(pygame.display.get_surface())
        self._has_sound = settings.sound and _start_sound()

    def _start_display(self) -> None:
        os.environ["SDL_NO_SIGNAL_HANDLERS"] = "1"
        os.environ["SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS"] = "0"
        os.environ.setdefault("SDL_WINDOWS_DPI_AWARENESS", "permonitorv2")
        if self._settings.position and not self._settings.fullscreen:
            os.environ["SDL_VIDEO_WINDOW_POS"] = "{},{}".format(*self._settings.position)
        pygame.display.quit()
        pygame.display.init()
        monitors = pygame.display.get_num_displays()
        if self._settings.monitor >= monitors:
            raise BcideskError(f"There is no monitor {self._settings.monitor}. Choose from 0 to {monitors - 1}.")
        pygame.display.set_caption("bcidesk stage")
        pygame.display.set_icon(pygame.image.load(resource("icon.png")))
        pygame.display.set_allow_screensaver(False)

    def _open(self, flags: int = 0, vsync: int = 0) -> None:
        monitor, size = self._settings.monitor, self._settings.size
        if self._settings.fullscreen:
            flags, size = flags | pygame.FULLSCREEN, pygame.display.get_desktop_sizes()[monitor]
        pygame.display.set_mode(size, flags, display=monitor, vsync=vsync).fill(BACKGROUND)

    def _try_vsync(self) -> float | None:
        """A driver may accept the request and ignore it, so measure."""
        try:
            with warnings.catch_warnings(action="ignore"):
                self._open(pygame.SCALED, vsync=1)
        except pygame.error:
            return None
        flips = []
        for _ in range(20):
            pygame.event.pump()
            pygame.display.flip()
            flips.append(self._clock.now())
        return refresh_rate(flips[5:])

    def draw(self, runner: Runner) -> None:
        scene = runner.scene
        draw_scene(self._canvas, type(runner.paradigm), scene)
        pointer = bool(scene.get("pointer")) or not self._settings.fullscreen
        if pointer != self._pointer:
            self._pointer = pointer
            pygame.mouse.set_visible(pointer)
        if self._settings.photodiode:
            self._draw_patch(runner.marks_this_frame)

    def _draw_patch(self, marked: bool) -> None:
        now, surface = self._clock.now(), self._canvas.surface
        if marked:
            self._flash_until = now + _FLASH_SECONDS
        side = self._canvas.pixels(70)
        patch = (surface.get_width() - side, surface.get_height() - side, side, side)
        surface.fill("white" if now < self._flash_until else "black", patch)

    def keys(self) -> list[Key]:
        """pygame does not say when a key went down, so call this often."""
        keys, now = [], self._clock.now()
        for event in pygame.event.get():
            if event.type == pygame.KEYDOWN:
                keys.append(Key(_SIDES.get(event.key) or pygame.key.name(event.key), now))
            elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
                keys.append(Key("click", now, self._canvas.from_pixels(event.pos)))
            elif event.type == pygame.QUIT:
                keys.append(Key("close", now))
        return keys

    def flip(self) -> None:
        pygame.display.flip()

    def play(self, sounds: list[tuple[float, float]]) -> None:
        for pitch, seconds in sounds if self._has_sound else ():
            _tone(pitch, seconds).play()

    def close(self) -> None:
        pygame.quit()


def _start_sound() -> bool:
    try:
        pygame.mixer.init(_AUDIO_RATE, -16, 1, buffer=512, allowedchanges=0)
    except pygame.error:
        return False
    return True


@lru_cache(maxsize=64)
def _tone(pitch: float, seconds: float) -> pygame.mixer.Sound:
    time = np.arange(int(seconds * _AUDIO_RATE)) / _AUDIO_RATE
    # Ramps at both ends keep it from clicking.
    envelope = np.clip(np.minimum(time, seconds - time) / 0.008, 0, 1)
    return pygame.mixer.Sound(buffer=(8000 * envelope * np.sin(2 * np.pi * pitch * time)).astype("<i2").tobytes())
