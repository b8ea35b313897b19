"""What the subject saw, drawn by the paradigm's own view onto a surface that belongs to no window."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from bcidesk.console import theme
from bcidesk.console.replay.player import Player
from bcidesk.console.replay.tracks import PackedScenes
from bcidesk.console.widgets import tooltip
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Record
from bcidesk.stage.registry import ParadigmType, load_paradigm
from bcidesk.stage.scenes import draw_scene

NO_SCENES = "This file does not hold the subject's screen. Only a paradigm run with bcidesk records it."
# Views keep their artwork for each size, so there are only two.
SMALL, LARGE = (800, 450), (1600, 900)


class SubjectScreen(QWidget):
    """`advice` says why there is no picture."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player = player
        self._track: tuple[ParadigmType, PackedScenes] | None = None
        self._drawn: object = None
        self.image, self.advice = QImage(), ""
        self.setMinimumSize(160, 90)
        player.moved.connect(self.update)

    def show_scenes(self, paradigm: object, scenes: PackedScenes | None) -> None:
        """`scenes` is None while they are being read."""
        self._track, self._drawn, self.image = None, None, QImage()
        self.advice = "The screens are still to be read." if paradigm and scenes is None else NO_SCENES
        self.setToolTip("")
        if paradigm and scenes:
            try:
                self._track = load_paradigm(str(paradigm)), scenes
            except BcideskError as error:
                self.advice = f"To see this screen, install the plug-in that provides “{paradigm}”."
                self.setToolTip(tooltip(str(error)))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._track is not None:
            self._follow(self._track[0], self._track[1])
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PLOT))
            if self.image.isNull():
                painter.setPen(QColor(theme.MUTED))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(10, 0, -10, 0), flags, self.advice)
            else:
                spare = self.size().toSizeF() - self.image.deviceIndependentSize()
                painter.drawImage(QPointF(spare.width() // 2, spare.height() // 2), self.image)

    def _follow(self, paradigm: ParadigmType, scenes: PackedScenes) -> None:
        size = self.size() * self.devicePixelRatioF()
        try:
            scene = scenes.at(self._player.position)
            if (scene, size) == self._drawn:
                return
            self._drawn = scene, size
            image = _render(paradigm, scene, SMALL if size.width() <= SMALL[0] else LARGE) if scene else QImage()
            self.advice = "Nothing was on the screen yet."
        except Exception as error:
            image = QImage()
            self.advice = f"{paradigm.title} cannot draw this moment ({error!r}). It may be another version."
        if not image.isNull():
            image = image.scaled(size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(self.devicePixelRatioF())
        self.image = image


def _render(paradigm: ParadigmType, scene: Record, size: tuple[int, int]) -> QImage:
    from bcidesk.stage import canvas

    surface = canvas.pygame.Surface(size, 0, 32)
    draw_scene(canvas.Canvas(surface), paradigm, scene)
    pixels = canvas.pygame.image.tobytes(surface, "RGB")
    return QImage(pixels, *size, 3 * size[0], QImage.Format.Format_RGB888).convertToFormat(QImage.Format.Format_RGB32)
