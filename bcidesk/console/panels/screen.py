"""The subject's screen, drawn by the paradigm's own view onto a surface that belongs to no window."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from bcidesk.console.toolkit import theme
from bcidesk.learn.results import Record
from bcidesk.stage.registry import ParadigmType
from bcidesk.stage.scenes import draw_scene

# Views keep their artwork for each size, so there are only two.
SMALL, LARGE = (800, 450), (1600, 900)


class ScreenCopy(QWidget):
    """Shows the `scene` of `paradigm`. `advice` says why there is no picture."""

    def __init__(self) -> None:
        super().__init__()
        self.paradigm: ParadigmType | None = None
        self._drawn: object = None
        self.image, self.advice = QImage(), ""
        self.setMinimumSize(160, 90)

    def scene(self) -> Record | None:
        """None before the first."""
        raise NotImplementedError

    def clear(self, advice: str) -> None:
        self.paradigm, self._drawn, self.image, self.advice = None, None, QImage(), advice
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.paradigm is not None:
            self._follow(self.paradigm)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PLOT))
            if self.image.isNull():
                painter.setPen(QColor(theme.MUTED))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(10, 0, -10, 0), flags, self.advice)
            else:
                spare = self.size().toSizeF() - self.image.deviceIndependentSize()
                painter.drawImage(QPointF(spare.width() // 2, spare.height() // 2), self.image)

    def _follow(self, paradigm: ParadigmType) -> None:
        size = self.size() * self.devicePixelRatioF()
        try:
            scene = self.scene()
            if (scene, size) == self._drawn:
                return
            self._drawn = scene, size
            image = (
                QImage() if scene is None else _render(paradigm, scene, SMALL if size.width() <= SMALL[0] else LARGE)
            )
            self.advice = "Nothing on the screen yet."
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
