from pathlib import Path

import pytest

from fupan.engine import FupanError
from fupan.trainer import load_settings
from fupan.trainer.config.loading import preset_names
from fupan.trainer.config.request import flatten


@pytest.mark.parametrize("name", ["hex7", "hex11", "go9", "othello8", "othello10"])
def test_a_laptop_preset_is_named_after_its_game_and_uses_rgsc(name):
    settings = load_settings(name)
    assert (f"{settings.game.name}{settings.game.size}", settings.control.method) == (name, "rgsc")


@pytest.mark.parametrize("name", [name for name in preset_names() if name.startswith("paper-")])
def test_the_paper_presets_hold_its_table_2_and_none_of_our_additions(name):
    published = {
        "iterations": 300,
        "network.blocks": 3,
        "network.channels": 256,
        "search.simulations": 200,
        "optimizer.name": "sgd",
        "optimizer.learning_rate": 0.02,
        "optimizer.momentum": 0.9,
        "optimizer.weight_decay": 0.0001,
        "optimizer.batch_size": 1024,
        "optimizer.steps": 200,
        "replay.window": 20,
        "control.restart_rate": 0.5,
        "control.temperature": 0.1,
        "control.buffer_size": 100,
        "control.ema": 0.5,
    }
    plain = {"network.knowledge": False, "loss.ownership": 0, "replay.td_lambda": 1, "search.full_rate": 1}
    assert flatten(load_settings(name).model_dump()).items() >= (published | plain).items()


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("control.metod=none", "unknown setting control.metod; did you mean control.method"),
        ("simulations=8", "did you mean search.simulations"),
        (
            "control.method=rgcs",
            "control.method: 'rgcs' is neither built in nor installed; did you mean rgsc",
        ),
        ("control.restart_rate=1.5", "control.restart_rate should be less than or equal to 1"),
        ("optimizer.learning_rate=nan", "optimizer.learning_rate should be a finite number"),
        ("network.blocks=true", "network.blocks should be a valid integer"),
        ("game.size=20", "game.size: hex is played on sizes 3 to 19"),
        ("variety.first_sizes=[2]", "variety.first_sizes: hex is played on"),
        ("variety.komi_spread=1", "hex has no komi"),
        ("selfplay.backend=openvno", "selfplay.backend: .* did you mean openvino"),
        ("network.encoder=katago", "network.encoder: hex has no encoder named 'katago'"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named(override, cause):
    with pytest.raises(FupanError, match=cause):
        load_settings("hex7", [override])


@pytest.mark.parametrize("charset", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, charset):
    (path := tmp_path / "mine.toml").write_bytes(
        '# é\r\n[game]\r\nname = "go"\r\nsize = 7\r\n'.encode(charset)
    )
    assert load_settings(path).game.size == 7


def test_a_mistyped_preset_gets_a_suggestion():
    with pytest.raises(FupanError, match="did you mean hex7"):
        load_settings("hex-7")


def test_every_setting_is_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text()
    assert [key for key in flatten(load_settings("go9").model_dump()) if f"`{key}`" not in manual] == []
