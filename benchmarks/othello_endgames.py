"""Solve endgame problems exactly, and check them against the scores in their files.

python benchmarks/othello_endgames.py COUNT FILE.obf...    (the first COUNT problems of the FFO's test files)
"""

import re
import sys
import time

from fupan.engine import Position, Rules, read_records
from fupan.engine.play.solving import empties
from fupan.engine.search import OthelloSolver


def main() -> None:
    count, *files = sys.argv[1:]
    problems = [record for file in files for record in read_records(file)][: int(count)]
    next(OthelloSolver().steps(Position(Rules.of("othello"))))  # Compiling is not solving.
    all_nodes = all_seconds = 0.0
    for number, problem in enumerate(problems, 1):
        position = problem.final
        scores = {
            move.lower(): int(score) for move, score in re.findall(r"(\w\d):(.\d+)", problem.root.text("GC"))
        }
        solver = OthelloSolver()
        started = time.process_time()
        found = solver.solve(position)
        seconds = time.process_time() - started
        move = position.rules.format_move(found.move)
        verdict = "right" if found.least == scores.get(move) == max(scores.values()) else "WRONG"
        cost = f"{solver.nodes:,} nodes in {seconds:.2f} s"
        print(f"{number}: {empties(position)} empty, {move} {found.least:+}, {verdict}; {cost}", flush=True)
        all_nodes += solver.nodes
        all_seconds += seconds
    print(f"{all_seconds:.0f} s of CPU time, at {all_nodes / all_seconds:,.0f} nodes a second")


if __name__ == "__main__":
    main()
