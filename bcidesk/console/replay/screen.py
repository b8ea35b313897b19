"""What the subject saw at the moment that replay stands at."""

from bcidesk.console.replay.player import Player
from bcidesk.console.replay.tracks import PackedScenes
from bcidesk.console.screen import ScreenCopy
from bcidesk.console.widgets import tooltip
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Record
from bcidesk.stage.registry import load_paradigm

NO_SCENES = "This file does not hold the subject's screen. Only a paradigm run with bcidesk records it."


class SubjectScreen(ScreenCopy):
    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player = player
        self._scenes: PackedScenes | None = None
        player.moved.connect(self.update)

    def show_scenes(self, paradigm: object, scenes: PackedScenes | None) -> None:
        """`scenes` is None while they are being read."""
        self._scenes = scenes
        self.clear("The screens are still to be read." if paradigm and scenes is None else NO_SCENES)
        self.setToolTip("")
        if paradigm and scenes:
            try:
                self.paradigm = load_paradigm(str(paradigm))
            except BcideskError as error:
                self.advice = f"To see this screen, install the plug-in that provides “{paradigm}”."
                self.setToolTip(tooltip(str(error)))

    def scene(self) -> Record | None:
        return self._scenes.at(self._player.position) if self._scenes else None
