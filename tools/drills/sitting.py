"""One sitting at the deck. The player answers each problem, and then plays on against the engine."""

from contextlib import suppress
from typing import Protocol

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.records import Turn
from fupan.engine.records.nodes import Node
from fupan.engine.system.errors import IllegalMoveError, printable
from fupan.tools.drills.deck import Deck
from fupan.tools.drills.problems import Problem
from fupan.tools.reviews.coach import Coach
from fupan.tools.reviews.verdicts import best_line
from fupan.trainer.control.appraisal import Appraisal, Appraiser

NEARLY_AS_GOOD = 0.5
"""A move that loses less than this much of a mistake is right."""


class Pupil(Protocol):
    """The person's side of the conversation."""

    def say(self, text: str) -> None: ...

    def ask(self, position: Position) -> str:
        """Show the position, and return what is typed, in lower case. EOFError ends the sitting."""


class Sitting:
    """The player makes up to `moves` moves from each problem."""

    def __init__(self, deck: Deck, coach: Coach, pupil: Pupil, moves: int) -> None:
        self._deck = deck
        self._coach = coach
        self._pupil = pupil
        self._moves = moves
        self._answers: list[bool] = []

    def run(self, count: int, rng: np.random.Generator) -> None:
        self._pupil.say("Find the best move, or one nearly as good. You may also skip or quit.")
        with suppress(EOFError, KeyboardInterrupt):
            self._pose_some(count, rng)
        self._pupil.say(f"\nYou got {sum(self._answers)} of {len(self._answers)} right.")

    def _pose_some(self, count: int, rng: np.random.Generator) -> None:
        """Up to `count` problems. One that is missed may come back, after another if there is any."""
        waiting = self._deck.problems
        last = None
        for number in range(1, count + 1):
            others = [problem for problem in waiting if problem != last]
            last = self._deck.draw(others, rng) or self._deck.draw(waiting, rng)
            if last is None:
                return
            self._pupil.say(f"\nProblem {number}, from {printable(last.origin)}.")
            if self._pose(last):
                waiting.remove(last)

    def _pose(self, problem: Problem) -> bool:
        """Returns whether it is done with for this sitting."""
        position = problem.position()
        appraiser = self._coach.appraiser(position.rules)
        answer = self._judged_move(position, appraiser)
        if answer is None:
            return True
        is_right = self._is_right(answer)
        self._answers.append(is_right)
        is_mastered = self._deck.record_answer(problem, is_right)
        self._pupil.say(f"In the game you played {problem.played}, which lost {problem.lost}.")
        if is_mastered:
            self._pupil.say("You have mastered this one, and it leaves the deck.")
        if is_right:
            self._play_on(answer.turn, appraiser, problem.origin)
        return is_right

    def _play_on(self, turn: Turn, appraiser: Appraiser, origin: str) -> None:
        """As in RGSC, a mistake in the game that follows joins the buffer in its turn."""
        position = turn.before.copy()
        measure = self._coach.measure(position.rules)
        for _ in range(self._moves - 1):
            position.play(turn.move)
            self._let_fupan_reply(position, turn.before.to_move, appraiser)
            answer = None if position.over else self._judged_move(position, appraiser)
            if answer is None:
                return
            if not self._is_right(answer):
                if measure.severity(answer) >= 1:
                    self._deck.add([(Problem.of(answer, measure, origin), measure.severity(answer))])
                    self._pupil.say("This position joins the deck.")
                return
            turn = answer.turn

    def _let_fupan_reply(self, position: Position, person: int, appraiser: Appraiser) -> None:
        position.pass_if_forced()
        while position.to_move != person and not position.over and (best := appraiser.best_in(position)):
            self._pupil.say(f"Fupan plays {position.rules.format_move(best.move)}.")
            position.play(best.move)
            position.pass_if_forced()

    def _judged_move(self, position: Position, appraiser: Appraiser) -> Appraisal | None:
        """None if the player skips it."""
        while (word := self._pupil.ask(position)) not in ("skip", "next"):
            if word in ("quit", "exit"):
                raise EOFError
            try:
                move = position.rules.parse_move(word)
                position.copy().play(move)
            except IllegalMoveError as error:
                self._pupil.say(f"{printable(str(error))}. Give a move, or skip or quit.")
                continue
            appraisal = appraiser.look_closer(Turn(Node(), position.copy(), move))
            self._pupil.say(self._comment(appraisal))
            return appraisal
        return None

    def _is_right(self, appraisal: Appraisal) -> bool:
        return self._coach.measure(appraisal.turn.before.rules).severity(appraisal) < NEARLY_AS_GOOD

    def _comment(self, appraisal: Appraisal) -> str:
        rules = appraisal.turn.before.rules
        line = best_line(appraisal)
        if self._is_right(appraisal):
            is_best = line[:1] in ([], [appraisal.turn.move])
            return "Right." if is_best else f"Right: that is about as good as {rules.format_move(line[0])}."
        measure = self._coach.measure(rules)
        better = " ".join(map(rules.format_move, line))
        return f"No, that loses {measure.describe(measure.lost(appraisal))}. Better is {better}."
