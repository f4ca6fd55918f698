import shutil

import pytest

from building_change.jobs.tiles import version
from building_change.tests.helpers import ROOT


@pytest.mark.parametrize(
    "name",
    [
        "engine/detection.py",
        "geodata/gaps.py",
        "jobs/detect.py",
        "resources/roof_network.npz",
        "resources/region_energy.npz",
    ],
)
def test_the_digest_changes_with_each_file_that_a_result_depends_on(name, tmp_path, monkeypatch):
    monkeypatch.setattr(version, "__file__", str(tmp_path / "jobs/tiles/version.py"))
    (tmp_path / name).parent.mkdir()
    shutil.copy(ROOT / name, tmp_path / name)
    first = version.program_digest.__wrapped__()
    (tmp_path / name).write_bytes(b"changed")
    assert version.program_digest.__wrapped__() != first
