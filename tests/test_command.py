import pytest

from building_change.command import main
from building_change.geodata.vectors import read_layer
from building_change.tests.helpers import scores


def test_it_calibrates_and_detects_with_a_progress_bar(village, tmp_path, capsys):
    images, model, result = (
        [str(village.before), str(village.after)],
        str(tmp_path / "m.json"),
        str(tmp_path / "o.gpkg"),
    )
    assert main(["calibrate", *images, "--training", str(village.examples), "--evidence", "classic", "-o", model]) == 0
    assert (
        main(["detect", *images, "--model", model, "--sensitivity", "0,5", "-o", result, "--compared", model + ".gpkg"])
        == 0
    )
    assert read_layer(model + ".gpkg").rows[0].values["area_m2"] == 160**2
    assert scores(result, village.truth)["object_f1"] > 0.85
    assert "####] 100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.tif", "-o", "o.gpkg"], "missing.tif cannot be opened as a raster"),
        (["missing.tif", "-o", "o.doc"], "Use .gpkg"),
    ],
)
def test_bad_input_gives_a_message_and_a_failing_status(capsys, words, message):
    assert main(["detect", *words]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("words", [["a", "b", "c"], ["a", "b", "--sun", "90"], ["a", "--sensitivity", "7"]])
def test_wrong_usage_is_refused(words):
    with pytest.raises(SystemExit, match="2"):
        main(["detect", *words, "-o", "o.gpkg"])
