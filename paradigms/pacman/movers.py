"""How the player's figure moves through a maze."""

from .maze import STEPS, Cell, Maze, opposite, turned

# A turn pressed this far past an opening, in cells, still takes it.
GRACE = 0.3


def position(cell: Cell, heading: int, offset: float) -> tuple[float, float]:
    return cell[0] + STEPS[heading][0] * offset, cell[1] + STEPS[heading][1] * offset


class Mover:
    """Something that is `offset` of the way from `cell` to the next cell along `heading`."""

    def __init__(self, maze: Maze, cell: Cell) -> None:
        self.maze = maze
        self.cell = cell
        self.heading = min(maze.exits[cell])
        self.offset = 0.0

    @property
    def ahead(self) -> Cell:
        """The cell in which the next turn can be made."""
        return self.maze.exits[self.cell][self.heading] if self.offset else self.cell

    def depart(self) -> bool:
        """Choose a heading in the middle of a cell. False to stay there."""
        raise NotImplementedError

    def travel(self, distance: float) -> list[Cell]:
        """Returns the cells reached on the way."""
        reached = []
        while distance > 0 and (self.offset or self.depart()):
            if self.offset + distance < 1:
                self.offset += distance
                break
            distance -= 1 - self.offset
            self.cell, self.offset = self.maze.exits[self.cell][self.heading], 0.0
            reached.append(self.cell)
        return reached

    def reverse(self) -> None:
        if self.offset:
            self.cell, self.heading, self.offset = self.ahead, opposite(self.heading), 1 - self.offset

    def gap_to(self, other: "Mover") -> float:
        """In cells, through tunnels too."""
        x, y = position(self.cell, self.heading, self.offset)
        other_x, other_y = position(other.cell, other.heading, other.offset)
        across, down = abs(x - other_x) % self.maze.width, abs(y - other_y) % self.maze.height
        return min(across, self.maze.width - across) + min(down, self.maze.height - down)

    def pose(self) -> list[float]:
        """For the scene. The offset is rounded down, because 1 would be the next cell."""
        return [*self.cell, self.heading, int(self.offset * 100) / 100]

    def take_pose(self, pose: list[float]) -> None:
        self.cell, self.heading, self.offset = (int(pose[0]), int(pose[1])), int(pose[2]), pose[3]


class KeyHero(Mover):
    """Each press turns `wanted` by a quarter. The figure swims on until it can go that way."""

    def __init__(self, maze: Maze) -> None:
        super().__init__(maze, maze.start)
        self.wanted = self.heading

    def turn(self, side: str) -> None:
        self.wanted = turned(self.wanted, side)
        if self.wanted == opposite(self.heading):
            self.reverse()
        elif self.wanted != self.heading and self.offset < GRACE and self.wanted in self.maze.exits[self.cell]:
            self.offset = 0.0

    def depart(self) -> bool:
        exits = self.maze.exits[self.cell]
        if self.wanted in exits or self.heading not in exits:
            self.heading = self.wanted
        return self.heading in exits
