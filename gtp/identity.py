"""The commands that need no engine. They are answered while it is still loading."""

from collections.abc import Callable

from fupan.gtp.protocol import GtpError

COMMANDS = """
    protocol_version name version known_command list_commands quit
    boardsize rectangular_boardsize clear_board komi get_komi
    play undo genmove reg_genmove showboard final_score final_status_list
    fixed_handicap place_free_handicap set_free_handicap loadsgf printsgf param_game
    kata-get-rules kata-set-rules kata-set-rule kgs-rules
    kata-list-params kata-get-param kata-set-param
    time_settings kgs-time_settings kata-time_settings kata-list_time_settings time_left
    kgs-genmove_cleanup kgs-game_over
    kata-analyze lz-analyze kata-genmove_analyze lz-genmove_analyze kata-raw-nn stop clear_cache
    gogui-rules_game_id gogui-rules_board_size gogui-rules_board gogui-rules_legal_moves
    gogui-rules_side_to_move gogui-rules_final_result gogui-interrupt
    gogui-analyze_commands hexgui-analyze_commands
    fupan-moves fupan-line fupan-policy fupan-ownership fupan-regret fupan-regret_map
""".split()  # noqa: SIM905


def _version(arguments: list[str]) -> str:
    from importlib.metadata import version  # Importing it would hold up the first answer by a fifth.

    return version("fupan")


def _known_command(arguments: list[str]) -> str:
    if len(arguments) != 1:
        raise GtpError("syntax error: expected a command's name")
    return str(arguments[0].lower() in COMMANDS).lower()


IDENTITY: dict[str, Callable[[list[str]], str]] = {
    "protocol_version": lambda _: "2",
    "name": lambda _: "Fupan",
    "version": _version,
    "known_command": _known_command,
    "list_commands": lambda _: "\n".join(COMMANDS),
}
