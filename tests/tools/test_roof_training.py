"""The training data. A fault here shows only after hours, as a worse network."""

import numpy as np
import pytest

cv2 = pytest.importorskip("cv2", reason="training needs OpenCV")

from building_change.engine.numerics.arrays import downsample  # noqa: E402
from building_change.tools.roof_training.crops import Crop, cut, cut_features, random_frame  # noqa: E402
from building_change.tools.roof_training.drawn_scenes import drawn_pair  # noqa: E402
from building_change.tools.roof_training.nuisances import bare_trees  # noqa: E402
from building_change.tools.roof_training.relabel import OFF_THEIR_ROOFS, relabelled  # noqa: E402
from building_change.tools.roof_training.sampler import Sampler  # noqa: E402
from building_change.tools.roof_training.sources import PAIRS, UNKNOWN, Scene, read_sources  # noqa: E402
from building_change.tools.roof_training.targets import GAP_WEIGHT, MAX_SMALL_WEIGHT, emphasis_of  # noqa: E402

HOUSE = np.s_[20:44, 10:34]
WING = np.s_[24:40, 34:50]


def date(house=0.0, wing=0.0):
    """An image whose red band is the roof probability."""
    image = np.zeros((64, 64, 3), np.uint8)
    image[HOUSE] = 255 * house
    image[WING] = 255 * wing
    return image


def band_as_roof(band):
    return lambda image: np.array([image[..., band] / np.float32(255), np.zeros(image.shape[:2], np.float32)])


def labelled(*images, change=0.0):
    scene = Scene(list(images), [], 0.5, PAIRS, is_guessed=True)
    found = relabelled({PAIRS: [scene]}, band_as_roof(0), lambda *_: np.full((16, 16), change, np.float32))
    return found[PAIRS][0].masks if found else None


def taught(source, images, masks=()):
    """The red band is the network's roof probability, and the green band the teacher's."""
    sources = {source: [Scene(list(images), list(masks), 0.5, source, is_guessed=not masks)]}
    return relabelled(sources, band_as_roof(0), lambda *_: np.zeros((16, 16), np.float32), teacher=band_as_roof(1))


def test_a_roof_that_one_of_three_dates_hides_is_labelled_on_all():
    assert all(mask[HOUSE][3:-3, 3:-3].min() == 255 for mask in labelled(date(0.95), date(0.05), date(0.95)))


def test_a_roof_that_one_of_three_dates_invents_is_not_labelled_as_roof():
    assert all(mask.max() < 255 for mask in labelled(date(0.0), date(0.9), date(0.0)))


def test_a_pair_with_a_real_change_is_left_out():
    assert labelled(date(0.0), date(0.95), change=0.9) is None
    assert labelled(date(0.0), date(0.95), change=0.1) is not None


def test_no_ground_is_labelled_between_a_roof_and_its_faint_wing():
    mask = labelled(date(0.95, 0.4), date(0.95, 0.4))[0]
    assert (mask[WING] == UNKNOWN).all()
    assert (mask[HOUSE] == 255).all()


def test_the_gap_between_neighbours_survives_a_shift_between_dates():
    image = np.zeros((96, 96, 3), np.uint8)
    image[30:60, 20:46] = image[30:60, 49:75] = 245
    masks = labelled(*(np.roll(image, shift, 1) for shift in (0, 3, -3)))
    assert (masks[0][35:55, 47] == 0).all()
    assert (masks[0][35:55, 23:43] == 255).all()


def test_the_teacher_overrules_the_network():
    image = np.zeros((64, 64, 3), np.uint8)
    image[HOUSE][..., 1] = image[2:12, 40:60, 0] = 245
    scene = taught(PAIRS, [image, image])[PAIRS][0]
    assert scene.masks[0][30, 20] == 255
    assert scene.masks[0][7, 50] == 0
    assert scene.maps[0][30, 20, 0] > 190
    assert scene.maps[0][7, 50, 0] < 60


def test_the_teacher_adds_a_shed_to_a_register_and_does_not_remove_a_house():
    image = np.zeros((64, 64, 3), np.uint8)
    image[HOUSE][..., 0] = image[50:58, 50:58, 1] = 245
    roof = taught(OFF_THEIR_ROOFS[0], [image], [np.uint8(255) * (image[..., 0] > 0)])[OFF_THEIR_ROOFS[0]][0].maps[0][
        ..., 0
    ]
    assert roof[32, 22] > 180
    assert roof[54, 54] > 240
    assert roof[5, 5] == 0


def test_a_batch_has_the_teachers_probabilities_as_targets_at_full_weight():
    image = np.random.default_rng(0).integers(255, size=(256, 256, 3), dtype=np.uint8)
    ground = np.zeros((256, 256), np.uint8)
    maps = np.full((256, 256, 2), (102, 51), np.uint8)
    real = Scene([image], [ground], 0.5, PAIRS, [maps], [np.ones((32, 32, 5), np.float32)])
    sources = {"inria": [Scene([image], [ground], 0.5, "inria")], PAIRS: [real]}
    batch = Sampler(sources, np.random.default_rng(0)).batch(0, 20, 64)
    is_taught = batch.targets[:, 0].any(axis=(1, 2))
    assert 0 < is_taught.sum() < 20
    np.testing.assert_allclose(batch.targets[is_taught].mean(axis=(0, 2, 3)), (0.4, 0.2), atol=1e-3)
    assert (batch.known[is_taught] == 1).all()
    assert not batch.omissions[is_taught].any()
    assert is_taught[-len(batch.features) :].all() and batch.features.shape == (is_taught.sum(), 8, 8, 5)


@pytest.mark.parametrize("seed", range(4))
def test_the_teachers_features_lie_on_a_turned_and_mirrored_crop(seed):
    """Both the image and the features hold the x and y of each place, in the scene's pixels of 1 m."""
    places = np.indices((120, 200), np.uint8)[::-1].transpose(1, 2, 0)
    features = (np.indices((30, 50), np.float32)[::-1].transpose(1, 2, 0) + 0.5) * 4 - 0.5
    scene = Scene([places], [places[..., 0]], 1.0, PAIRS, features=[features])
    frame = random_frame(np.random.default_rng(seed), scene, 192)
    expected = 255 * downsample(cut(scene, 0, frame, 192).image, 8)
    errors = np.abs(cut_features(scene, 0, frame, 192) - expected)
    assert np.median(errors) < 0.2 and errors.max() < 2


def test_pairs_that_share_an_image_are_one_place(tmp_path):
    (tmp_path / PAIRS).mkdir()
    (tmp_path / "index.tsv").write_text("source\timage\tmask\tmetres_per_pixel\n")
    rows = ["source\tbefore\tafter\tmetres_per_pixel\tnote"]
    for pair in ("ab", "cd", "be", "ae"):
        rows.append(f"luxembourg\t{pair[0]}.png\t{pair[1]}.png\t0.5\t")
        for name in pair:
            cv2.imwrite(str(tmp_path / PAIRS / f"{name}.png"), np.full((8, 8, 3), ord(name), np.uint8))
    (tmp_path / PAIRS / "index.tsv").write_text("\n".join(rows))
    places = ["".join(chr(image[0, 0, 0]) for image in scene.images) for scene in read_sources(tmp_path)[PAIRS]]
    assert places == ["abe", "cd"]


def test_the_gap_between_neighbours_and_a_shed_weigh_more_than_a_house():
    roof = np.zeros((64, 96), np.float32)
    roof[10:40, 5:30] = roof[10:40, 32:60] = roof[50:58, 80:88] = 1
    weights = emphasis_of(roof)
    assert (weights[10:40, 30:32] == GAP_WEIGHT).all()
    assert weights[54, 84] == pytest.approx(MAX_SMALL_WEIGHT)
    assert weights[20, 15] == weights[20, 61] == weights[0, 0] == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_house_stands_in_one_place_on_both_dates_or_is_gone(seed):
    (_, first), (_, second) = drawn_pair(seed, np.full((320, 320, 3), 0.4, np.float32))
    assert 0.01 < (first > 127).mean() < 0.7
    assert (second <= first).all()


@pytest.mark.parametrize("seed", range(5))
def test_bare_trees_lose_their_green_and_cover_no_roof(seed):
    roof = np.zeros((128, 128), np.float32)
    roof[HOUSE] = 1
    image = np.where(roof[..., None], (0.6, 0.3, 0.2), (0.1, 0.25, 0.1)).astype(np.float32)
    crop = Crop(image.copy(), roof.copy())
    bare_trees(np.random.default_rng(seed), crop)
    assert np.array_equal(crop.roof, roof)
    assert np.allclose(crop.image[HOUSE][2:-2, 2:-2], image[HOUSE][2:-2, 2:-2], atol=1e-5)
    assert (crop.image[..., 2] > 0.75 * crop.image[..., 1]).sum() > 30


def test_bare_trees_stay_finite_where_an_earlier_edit_went_below_black():
    crop = Crop(np.random.default_rng(0).normal(0, 0.1, (64, 64, 3)).astype(np.float32), np.zeros((64, 64), np.float32))
    bare_trees(np.random.default_rng(0), crop)
    assert np.isfinite(crop.image).all()
