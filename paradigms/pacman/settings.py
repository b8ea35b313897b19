"""What the experimenter can change."""

from typing import Literal

from pydantic import Field, field_validator

from bcidesk.stage.paradigm import Settings

from ..common.classes import LEFT_AND_RIGHT, ImageryClass, read_classes
from ..common.steering import REBOUND_SECONDS, StopWhenSure


class PacmanSettings(Settings):
    mode: Literal["keys", "imagery"] = Field(
        "keys", description="Turn with two keys, or steer by imagined movement (no loss of control)"
    )
    triples: int = Field(5, ge=1, le=20, description="Sets of three blocks: two normal, one with loss of control")
    block_seconds: float = Field(120, ge=2, le=1800, description="Length of a block")
    practice_seconds: float = Field(120, ge=0, le=1800, description="Length of the practice; 0 leaves it out")
    break_seconds: float = Field(3, ge=0, le=300, description="Length of the break before each block")
    ratings: bool = Field(True, description="Ask for valence, arousal and dominance after each block")
    debriefing: bool = Field(True, description="End by telling of the loss of control; off if a session is to follow")
    ignored_fraction: float = Field(0.15, ge=0, le=1, description="Chance that a press is ignored in a LOC block")
    lags_per_minute: float = Field(6, ge=0, le=30, description="How often the picture freezes in a LOC block")
    lag_seconds: float = Field(0.35, ge=0.05, le=1, description="Mean length of a freeze; the game goes on behind it")
    maze: str = Field(
        "",
        max_length=1000,
        description="lagoon, reef, harbour or trench; for imagery atoll, cove or kelp; or the path of your own maze "
        "file. Empty for the mode's own in turn",
    )
    lives: int = Field(3, ge=1, le=9, description="Lives in each game")
    sound: bool = Field(False, description="Play the game's sounds, which evoke potentials of their own")
    speed: float = Field(4.5, ge=1, le=9, description="With keys: the player's speed in cells a second")
    ghosts: int = Field(4, ge=0, le=4, description="With keys: the number of ghosts")
    classes: tuple[ImageryClass, ...] = Field(
        LEFT_AND_RIGHT, min_length=2, max_length=2, description="With imagery: the movements for L and R"
    )
    imagery_speed: float = Field(5, ge=0.5, le=9, description="With imagery: the fish's top speed in cells a second")
    imagery_ghosts: int = Field(2, ge=0, le=4, description="With imagery: the number of ghosts")
    junction_seconds: float = Field(4, ge=1.5, le=15, description="With imagery: the longest imagery for a fork")
    rest_seconds: float = Field(
        REBOUND_SECONDS, ge=1, le=30, description="With imagery: the least rest between forks. Under 4 s costs accuracy"
    )
    stop_when_sure: StopWhenSure = None
    error_key: bool = Field(False, description="With imagery: ask for the space bar after each wrong turn")
    simulated_rating_effect: float = Field(
        2, ge=0, le=8, description="Simulated player only: points of valence and dominance that loss of control costs"
    )

    _read_classes = field_validator("classes", mode="before")(read_classes)
