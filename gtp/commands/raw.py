"""A Go network's own outputs, with no search, as KataGo prints them."""

import numpy as np

from fupan.engine.games.game import WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY, TRANSPOSE
from fupan.engine.system.arrays import Array, softmax
from fupan.gtp.commands.call import COLOURS, Call, command
from fupan.gtp.protocol import GtpError

SYMMETRIES = (
    IDENTITY,
    FLIP_ROWS,
    FLIP_COLUMNS,
    FLIP_ROWS + FLIP_COLUMNS,
    TRANSPOSE,
    TRANSPOSE + FLIP_COLUMNS,
    TRANSPOSE + FLIP_ROWS,
    TRANSPOSE + FLIP_ROWS + FLIP_COLUMNS,
)
"""By KataGo's numbers for them."""

ESTIMATES = {
    "varTimeLeft": "time_left",
    "shorttermWinlossError": "value_error",
    "shorttermScoreError": "score_error",
}
"""The heads that are printed as they are, or as -1 by a model that lacks them."""


@command("kata-raw-nn")
def raw_outputs(call: Call, *arguments: str) -> str:
    if call.rules.name != "go":
        raise GtpError("kata-raw-nn is only for Go")
    words = [word.lower() for word in arguments]
    colour = COLOURS[words.pop(0)] if words and words[0] in COLOURS else call.position.to_move
    position = call.session.board.turn_of(colour)
    return "\n".join(_report(call, position, number) for number in _symmetry_numbers(words))


def _symmetry_numbers(words: list[str]) -> list[int]:
    numbers = list(range(len(SYMMETRIES)))
    if words == ["all"]:
        return numbers
    if len(words) != 1 or words[0] not in map(str, numbers):
        raise GtpError("syntax error: expected a colour or none, then a symmetry from 0 to 7 or all")
    return [int(words[0])]


def _report(call: Call, position: Position, number: int) -> str:
    encoder = call.network.model.encoder
    planes = encoder.encode(position.state, np.array([SYMMETRIES[number]]))
    heads = {name: output[0] for name, output in call.network.outputs(planes).items()}
    view = encoder.views(position.rules.size)[SYMMETRIES[number], 0]  # Both sides see Go the same way up.
    for_white = 1 if position.to_move == WHITE else -1
    lines = [
        f"symmetry {number}",
        *_verdict(heads, for_white),
        *(f"{key} {heads.get(head, -1):.3f}" for key, head in ESTIMATES.items()),
        *_policy(position, heads["policy"][view]),
    ]
    if "ownership" in heads:
        owners = for_white * heads["ownership"][view[:-1]]
        lines += ["whiteOwnership", *_rows(position, [f"{owner:9.7f}" for owner in owners])]
    return "\n".join(lines)


def _verdict(heads: dict[str, Array], for_white: int) -> list[str]:
    """Who wins, and by how much. `for_white` is the sign that turns the side to move's view into White's."""
    value = float(heads["value"])
    no_result = float(heads["outcomes"][2]) if "outcomes" in heads else 0.0
    result = 1 - no_result
    lines = [
        f"whiteWin {max(0, result + for_white * value) / 2:.6f}",
        f"whiteLoss {max(0, result - for_white * value) / 2:.6f}",
        f"noResult {no_result:.6f}",
    ]
    if "score" in heads:
        lines.append(f"whiteLead {for_white * heads['score']:.3f}")
    if "final_score" in heads:  # A game with no result counts as a score of 0.
        mean_square = heads["final_score"] ** 2 + heads["deviation"] ** 2
        lines.append(f"whiteScoreSelfplay {result * for_white * heads['final_score']:.3f}")
        lines.append(f"whiteScoreSelfplaySq {result * mean_square:.3f}")
    return lines


def _policy(position: Position, logits: Array) -> list[str]:
    legal = position.legal_mask()
    priors = softmax(np.where(legal, logits, -np.inf)[None])[0]
    words = [f"{prior:8.6f}" if allowed else "     NAN" for prior, allowed in zip(priors, legal, strict=True)]
    return ["policy", *_rows(position, words[:-1]), f"policyPass {words[-1]}"]


def _rows(position: Position, words: list[str]) -> list[str]:
    return [" ".join(row) for row in np.reshape(words, position.rules.board.shape)]
