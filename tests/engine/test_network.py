import numpy as np
import pytest

from building_change.engine.network import layers
from building_change.engine.network.adam import Adam
from building_change.engine.network.tuning import loss_gradient
from building_change.engine.network.unet import Pass
from building_change.jobs.model import NETWORK_FILE, shipped_network


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="PyTorch is the reference for these tests")


@pytest.fixture
def twin(torch):
    from building_change.tools.roof_training.torch_network import RoofNetwork

    return RoofNetwork.from_folded(shipped_network())


@pytest.fixture(params=[3000, layers.STRIP_VALUES], ids=["many strips", "one strip"])
def crops(request, monkeypatch):
    monkeypatch.setattr(layers, "STRIP_VALUES", request.param)
    return np.random.default_rng(0).random((2, 48, 32, 7), np.float32)


def test_the_forward_pass_equals_pytorchs(torch, twin, crops):
    logits, descriptors = Pass(shipped_network()).forward(crops[..., :3])
    expected = [output.detach().numpy() for output in twin(torch.tensor(crops[..., :3]).permute(0, 3, 1, 2))]
    np.testing.assert_allclose(logits, expected[0], atol=1e-3)
    np.testing.assert_allclose(descriptors, expected[1].transpose(0, 2, 3, 1), atol=1e-3)


def test_the_gradients_equal_pytorchs(torch, twin, crops):
    tensor = torch.tensor(crops).permute(0, 3, 1, 2)
    loss = torch.nn.functional.binary_cross_entropy_with_logits(
        twin(tensor[:, :3])[0], tensor[:, 3::2], tensor[:, 4::2]
    )
    loss.backward()
    gradients = loss_gradient(shipped_network(), crops)
    assert set(shipped_network()) - set(gradients) == {"describe.kernel", "describe.bias"}
    for name, gradient in gradients.items():
        layer, part = name.split(".")
        reference = twin.convolutions[layer]
        expected = (reference.bias.grad if part == "bias" else reference.weight.grad.permute(2, 3, 1, 0)).numpy()
        np.testing.assert_allclose(gradient, expected, atol=2e-3 * np.abs(expected).max(), err_msg=name)


def test_adams_first_step_is_the_rate_times_the_size_of_the_layer():
    adam = Adam({"kernel": np.array([[1, -1], [3, -3]], np.float32) / 5**0.5})
    before = adam.weights["kernel"].copy()
    adam.step([{"kernel": np.array([[2, -5], [0.1, 0]], np.float32)}], 0.01)
    np.testing.assert_allclose(adam.weights["kernel"] - before, [[-0.01, 0.01], [-0.01, 0]], atol=1e-6)


def test_the_shipped_weights_are_small():
    assert NETWORK_FILE.stat().st_size < 2_000_000
