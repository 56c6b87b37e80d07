"""In Go, self-play does not pass a game away. One such game's regret would outweigh all others'."""

from fupan.engine.games.position import Position
from fupan.trainer.data.games import Episode


def would_pass_a_win_away(episode: Episode, position: Position) -> bool:
    """Whether the side to move expects to win, but would lose the count if its pass were answered by one.

    A shallow search often does not look at that answer.
    """
    if not len(episode.steps):
        return False
    last = episode.steps[-1]
    mover = position.to_move
    if last["value"] * last["mover"] * mover <= 0:
        return False
    counted = position.copy()
    for _ in range(2):
        if not counted.over:
            counted.force(position.rules.extra, counted.to_move)
    return counted.over and counted.winner() == -mover
