"""The parts of training that need PyTorch."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="training needs PyTorch")
pytest.importorskip("cv2", reason="training needs OpenCV")

from building_change.engine.numerics.arrays import logit  # noqa: E402
from building_change.engine.regions.energy import perceptron  # noqa: E402
from building_change.jobs.model import shipped_network  # noqa: E402
from building_change.tools.energy_training.examples import Examples  # noqa: E402
from building_change.tools.energy_training.perceptrons import averaged, fitted  # noqa: E402
from building_change.tools.roof_training.checkpoints import resume, save_checkpoint  # noqa: E402
from building_change.tools.roof_training.inference import teacher_maps  # noqa: E402
from building_change.tools.roof_training.optimiser import Optimiser  # noqa: E402
from building_change.tools.roof_training.teacher_features import FeatureHead  # noqa: E402
from building_change.tools.roof_training.torch_network import Network  # noqa: E402


@pytest.mark.parametrize("shape", [(40, 500), (176, 176), (177, 321)])
def test_the_teachers_windows_cover_an_image_of_any_size(shape):
    image = np.random.default_rng(0).choice(np.uint8([0, 255]), (*shape, 3))
    maps = teacher_maps(lambda window: 8 * window[:, :2] - 4, False, image)
    np.testing.assert_allclose(maps, image[..., :2].transpose(2, 0, 1) / 255, atol=0.02)


@pytest.mark.parametrize("with_muon", [False, True])
def test_a_step_moves_every_trained_weight_and_lowers_the_loss(with_muon):
    network = Network.from_folded(shipped_network())
    network.equalise_filters()
    network.to(memory_format=torch.channels_last)
    images = torch.rand((2, 3, 64, 64), generator=torch.Generator().manual_seed(0))

    def loss():
        levels = network.encode(images)
        logits = network.decode(levels)
        return (
            logits.square().mean() + network.compare(levels, network.describe(levels), logits.sigmoid()).square().mean()
        )

    before = {name: values.clone() for name, values in network.named_parameters()}
    first = loss()
    first.backward()
    Optimiser(network, FeatureHead(), with_muon).step(0.005)
    assert loss() < first
    for name, values in network.named_parameters():
        assert torch.equal(values, before[name]) != values.requires_grad, name


def test_a_run_resumes_from_its_checkpoint(tmp_path):
    file = tmp_path / "checkpoint.pt"
    stopped, started = FeatureHead(), FeatureHead()
    assert resume(file, {"head": started}) == 0
    save_checkpoint(file, 7, {"head": stopped})
    assert resume(file, {"head": started}) == 7
    assert torch.equal(started.fine.weight, stopped.fine.weight)


def test_averaged_perceptrons_give_the_mean_of_their_log_odds():
    rng = np.random.default_rng(0)
    examples = Examples(rng.normal(size=(50, 4)), rng.random((50, 2)), np.ones((50, 2)))
    members = [fitted("change", examples, 5, seed) for seed in range(3)]
    log_odds = [logit(perceptron(one, "change", examples.inputs)) for one in (*members, averaged(members))]
    np.testing.assert_allclose(log_odds[-1], np.mean(log_odds[:-1], axis=0), atol=1e-4)
