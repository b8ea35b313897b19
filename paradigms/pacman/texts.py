"""What the subject reads: a title and paragraphs. Only the debriefing mentions loss of control."""

from .settings import PacmanSettings

GOAL = "You are the golden fish. Eat all the pellets and keep away from the ghosts. A big pearl lets you eat them."
HOW_TO_PLAY = {
    "keys": (
        "Pacman",
        GOAL,
        "The left key turns the fish to its own left, the right key to its own right. Press early: the white arrow "
        "shows the way it will take at the next opening. Press twice to turn back.",
        "Keep one index finger on each key, and sit still.",
    ),
    "imagery": (
        "Pacman by imagined movement",
        GOAL,
        "The fish swims by itself, and everything waits at each junction. To take the way marked L, imagine "
        "squeezing your left hand. For R, imagine your right hand.",
        "Keep it up until the fish moves on. Your hands stay still.",
    ),
}
HOW_TO_RATE = (
    "How did it feel?",
    "After each round you will see three rows of figures. In each, choose the point that fits how you felt while "
    "playing. Your first impression is best.",
    "Move the mark with the left and right keys, then press both together. Or use the mouse.",
)


def debriefing(settings: PacmanSettings, best: int) -> tuple[str, ...]:
    farewell = ("Thank you for playing", f"Your best score was {best}.")
    tricks = [f"ignored about {settings.ignored_fraction:.0%} of your key presses"] if settings.ignored_fraction else []
    tricks += ["froze the picture now and then"] if settings.lags_per_minute else []
    if settings.mode == "imagery" or not tricks:
        return farewell
    return (
        *farewell,
        f"In one round out of three the game {' and '.join(tricks)}, on purpose. That was not your fault.",
        "We study how losing control changes brain signals, which works only if players do not expect it. Please do "
        "not tell others who may take part. The experimenter will gladly answer your questions.",
    )
