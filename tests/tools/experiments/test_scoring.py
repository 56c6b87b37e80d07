import pytest
from PIL import Image
from runs import tiny_task

from fupan.engine import FupanError
from fupan.gtp import EngineSettings
from fupan.gtp.session import load_player
from fupan.tools import score
from fupan.trainer import train


def test_random_play_in_cartpole_scores_its_well_known_22():
    low, high = score(None, "CartPole-v1", episodes=200)["interval"]
    assert low < 22.2 < high < 26


def test_an_agent_is_scored_and_filmed_and_is_no_gtp_engine(trained_run, tmp_path):
    run = train(tiny_task(), tmp_path / "run")
    result = score(run.path, episodes=3, gif=tmp_path / "film.gif")
    assert result == score(run.path, episodes=3)
    assert 3 < Image.open(tmp_path / "film.gif").n_frames <= result["returns"][0]
    with pytest.raises(FupanError, match="fupan score"):
        load_player(EngineSettings(run.path))
    with pytest.raises(FupanError, match="fupan match"):
        score(trained_run.path)
