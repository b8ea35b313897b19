"""The experiment around the game: blocks, loss of control, ratings and what is recorded of them."""

from typing import TYPE_CHECKING

import numpy as np

from bcidesk.engine.messages import ModelInfo
from bcidesk.learn.model import DEFAULT_MODEL
from bcidesk.markers import RESUME
from bcidesk.stage.paradigm import Key, Paradigm, Player, Scene, Script

from . import texts
from .game import Game
from .guesses import Guess, Guesser
from .maze import TURNS
from .maze_file import load_mazes
from .players import ImageryPlayer, KeyPlayer
from .scales import SCALES, Answer
from .schedule import LOC, PRACTICE, Block, plan_blocks
from .settings import PacmanSettings
from .steering import Ballot, check_steering_model
from .tally import Tally

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas

# Pitch and length of the sound for each event of the game.
SOUNDS = {
    "pellet": (660.0, 0.03),
    "power": (440.0, 0.25),
    "ghost": (990.0, 0.18),
    "star": (1175.0, 0.2),
    "life": (1320.0, 0.35),
    "caught": (165.0, 0.5),
    "cleared": (880.0, 0.5),
    "over": (110.0, 0.8),
}
# Long enough for the last presses of a block to die down before the first scale.
WIND_DOWN_SECONDS = 2.0
CONFIRMATION_SECONDS = 0.5
REPORT_SECONDS = 0.5


class Pacman(Paradigm[PacmanSettings]):
    title = "Pacman"
    summary = "A maze game with hidden loss of control and self-assessment ratings, or steered by motor imagery."
    settings_type = PacmanSettings

    def __init__(self, settings: PacmanSettings, seed: int, model: ModelInfo | None) -> None:
        super().__init__(settings, seed, model)
        self._mazes = load_mazes(settings.maze)
        if settings.mode == "imagery":
            check_steering_model(model)
        # Separate streams, so that how someone plays cannot change the schedule.
        schedule_rng, self._ignoring_rng, self._game_rng = self.rng.spawn(3)
        self.blocks = plan_blocks(settings, schedule_rng)
        self.game = Game(self._mazes, settings, self._game_rng)
        self._guesser = Guesser(model)
        self._tally = Tally(guessing=self._guesser.origin is not None)
        self._ballot: Ballot | None = None
        self._block_label: str | None = None
        self._resumed_at: float | None = None
        self._activity = "Instructions"
        self._played = self._next_report = 0.0

    @classmethod
    def default_model(cls, settings: PacmanSettings) -> str | None:
        # The shipped model knows imagery, not quick presses, so guesses need a model that the user chooses.
        return DEFAULT_MODEL if settings.mode == "imagery" else None

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        from . import scale_view, view

        if "maze" in scene:
            view.draw_game(canvas, scene)
        elif "scale" in scene:
            scale_view.draw_scale(canvas, scene)

    def player(self) -> Player:
        kind = KeyPlayer if self.settings.mode == "keys" else ImageryPlayer
        return kind(self.seed, self.settings.simulated_rating_effect)

    def script(self) -> Script:
        for _ in self._experiment():
            self._follow_up()
            yield
        self._follow_up()
        self._report()

    def _experiment(self) -> Script:
        yield from self.instruct(*texts.HOW_TO_PLAY[self.settings.mode])
        if self.settings.ratings:
            yield from self.instruct(*texts.HOW_TO_RATE)
        for block in self.blocks:
            yield from self._announce(block)
            yield from self._play(block)
            yield from self._wind_down(block)
        self._activity = "Debriefing"
        yield from self.instruct(*texts.debriefing(self.settings, self.game.best))

    def _announce(self, block: Block) -> Script:
        name = f"Round {block.number} of {self.blocks[-1].number}" if block.number else "Practice"
        self._activity = name.replace("Round", "Block")
        self._tally.begin(block.condition)
        yield from self.instruct(name, "Get ready.", seconds=self.settings.break_seconds)

    def _play(self, block: Block) -> Script:
        self._block_label = f"block/{block.condition}"
        self.marked_at.pop(self._block_label, None)
        self.mark(self._block_label)
        self.game.resume()
        self._ballot, frozen = None, False
        for at in self.frames(block.seconds):
            self._steer(block)
            self._advance()
            if frozen != block.lagging(at):
                frozen = not frozen
                self.mark("lag/start" if frozen else "lag/end")
            if not frozen:
                self._show_game(block, at)
            yield
        if frozen:
            self.mark("lag/end")
        self._block_label = None
        self.mark("block/end")

    def _show_game(self, block: Block, at: float) -> None:
        self.show(
            **self.game.scene(),
            ballot=self._ballot.picture() if self._ballot else None,
            round=f"Round {block.number}/{self.blocks[-1].number}" if block.number else "Practice",
            remaining=int(np.ceil(block.seconds - at)),
        )

    def _steer(self, block: Block) -> None:
        for key in self.keys:
            if self._counts_as_turn(key):
                self._press(key, block)
        if self.game.at_junction:
            self._steer_by_imagery()

    def _counts_as_turn(self, key: Key) -> bool:
        """Only presses after the block's marker do, or the recording would put them in the wrong condition."""
        began = self.marked_at.get(self._block_label or "")
        return self.settings.mode == "keys" and key.name in TURNS and began is not None and key.time >= began

    def _press(self, key: Key, block: Block) -> None:
        accepted = block.condition != LOC or self._ignoring_rng.random() >= self.settings.ignored_fraction
        fate = "accepted" if accepted else "ignored"
        self.mark(f"key/{key.name}/{fate}", key.time)
        self._tally.counts[fate] += 1
        self._guesser.expect(key, accepted, self.now)
        if accepted:
            self.game.hero.turn(key.name)

    def _steer_by_imagery(self) -> None:
        if self._ballot is None:
            self._ballot = Ballot(self.settings.junction_seconds)
            self.mark("junction")
        self._ballot.hear(self.output, self.elapsed)
        if side := self._ballot.side:
            self.mark(f"steer/{side}")
            self._tally.counts[side] += 1
            self.game.hero.turn(side)
            self._ballot = None

    def _advance(self) -> None:
        if self._resumed_at != self.marked_at.get(RESUME):
            self._resumed_at = self.marked_at.get(RESUME)
            self.game.resume()
        self._played += self.elapsed
        for event in self.game.step(self.elapsed):
            self._tally.counts[event] += 1
            if event != "pellet":
                self.mark(f"game/{event}")
            if self.settings.sound:
                self.beep(*SOUNDS[event])

    def _wind_down(self, block: Block) -> Script:
        self._log_block(block)
        score = f"Score {self.game.score}"
        if block.condition == PRACTICE:
            self.game = Game(self._mazes, self.settings, self._game_rng)
            yield from self.instruct("End of the practice", score, "From now on your score counts.")
            return
        yield from self.instruct("End of the round", score, seconds=WIND_DOWN_SECONDS)
        if self.settings.ratings:
            self._activity = f"Ratings after block {block.number}"
            for scale in SCALES:
                yield from self._rate(scale)

    def _log_block(self, block: Block) -> None:
        counts = self._tally.counts
        self.log(
            "block",
            number=block.number,
            condition=block.condition,
            score=self.game.score,
            pellets=counts["pellet"] + counts["power"],
            **{name: counts[name] for name in ("accepted", "ignored", "caught", "cleared")},
        )

    def _rate(self, scale: str) -> Script:
        answer = Answer(scale)
        while not answer.confirmed:
            self.show(**answer.scene())
            yield
            for key in self.keys:
                answer.hear(key)
        self.mark(f"rating/{scale}/{answer.point}")
        self._tally.add_rating(scale, answer.point)
        self.show(**answer.scene())
        yield from self.wait(CONFIRMATION_SECONDS)

    def _follow_up(self) -> None:
        """What goes on in every frame, whatever is on the screen."""
        for key in self.keys:
            # Presses that turn nothing must not become a classifier's trials.
            if key.name in TURNS and not self._counts_as_turn(key):
                self.mark(f"other-key/{key.name}", key.time)
        guesses = self._guesser.settle(self.decisions, self.output, self.now)
        for guess in guesses:
            self._record(guess)
        if guesses or self.now >= self._next_report:
            self._report()

    def _record(self, guess: Guess) -> None:
        self._tally.add_guess(guess)
        self.log(
            "guess",
            pressed_at=guess.key.time,
            pressed=guess.key.name,
            accepted=guess.accepted,
            guessed=guess.side,
            probabilities=guess.probabilities,
            origin=self._guesser.origin,
        )

    def _report(self) -> None:
        self._next_report = self.now + REPORT_SECONDS
        fraction = min(self._played / sum(block.seconds for block in self.blocks), 1.0)
        game = f"Score {self.game.score}, level {self.game.level}, lives {self.game.lives}"
        self.report(fraction, self._activity, self._tally.facts() | {"Game": game})
