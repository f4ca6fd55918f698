import numpy as np
import pytest

from building_change.engine.image import Image
from building_change.engine.network import architecture, encoder, layers, strip_block
from building_change.engine.network.change_head import change_probability, embed, realigned
from building_change.engine.network.pruned import without_pruned_channels
from building_change.engine.network.unet import with_roofs
from building_change.engine.tuning.adam import Adam
from building_change.engine.tuning.training import loss_gradient
from building_change.jobs.model import NETWORK_FILE, shipped_network
from building_change.tools.roof_training.pruning import kept_channels, pruned


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="PyTorch is the reference for these tests")


@pytest.fixture
def torch_network(torch):
    from building_change.tools.roof_training.torch_network import Network

    return Network.from_folded(shipped_network())


@pytest.fixture(params=[3000, 10**6], ids=["many strips", "one strip"])
def crops(request, monkeypatch):
    for module in (layers, strip_block):
        monkeypatch.setattr(module, "STRIP_VALUES", request.param)
    return np.random.default_rng(0).random((2, 96, 64, 7), np.float32)


def test_roofs_and_change_equal_pytorchs(torch, torch_network, crops):
    images = [with_roofs(Image(crop[..., :3], np.ones(crop.shape[:2], bool)), shipped_network()) for crop in crops]
    with torch.no_grad():
        levels = torch_network.encode(torch.tensor(crops[..., :3]).permute(0, 3, 1, 2))
        maps = torch_network.decode(levels).sigmoid()
        expected = torch_network.compare(levels, torch_network.describe(levels), maps).sigmoid()
    np.testing.assert_allclose([[image.roof, image.edge] for image in images], maps, rtol=2e-3, atol=1e-6)
    change = change_probability(shipped_network(), images, [image.embedding for image in images])
    np.testing.assert_allclose(change, expected[0], rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("shape", [(32, 32), (160, 96), (96, 224)])
@pytest.mark.parametrize("strip_values", [3000, 40_000, 10**7])
def test_the_encoder_gives_the_same_features_in_strips_as_on_whole_crops(monkeypatch, shape, strip_values):
    monkeypatch.setattr(strip_block, "STRIP_VALUES", strip_values)
    rgb = np.random.default_rng(0).random((*shape, 3), np.float32)
    whole = encoder.EncoderPass(shipped_network()).forward(rgb[None])
    for found, expected in zip(encoder.encode(shipped_network(), rgb), whole):
        np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_training_goes_on_from_exactly_the_given_weights(torch_network):
    torch_network.equalise_filters()
    for name, values in torch_network.folded_weights().items():
        np.testing.assert_allclose(values, shipped_network()[name], rtol=1e-5, err_msg=name)


def test_the_gradients_equal_pytorchs(torch, torch_network, crops):
    tensor = torch.tensor(crops).permute(0, 3, 1, 2)
    logits = torch_network.decode(torch_network.encode(tensor[:, :3]))
    torch.nn.functional.binary_cross_entropy_with_logits(logits, tensor[:, 3::2], tensor[:, 4::2]).backward()
    gradients = loss_gradient(shipped_network(), crops.transpose(0, 3, 1, 2))
    assert {name.partition(".")[0] for name in gradients} > {*architecture.DECODER, "expand2", "project12"}
    for name, gradient in gradients.items():
        layer, part = name.split(".")
        reference = torch_network.layers[layer].convolution
        expected = (reference.bias.grad if part == "bias" else reference.weight.grad.permute(2, 3, 1, 0)).numpy()
        np.testing.assert_allclose(gradient, expected, atol=2e-3 * np.abs(expected).max(), err_msg=name)


def test_the_change_head_is_refitted_to_features_that_moved():
    rng = np.random.default_rng(0)
    weights = shipped_network()
    original = [
        rng.normal(0, 1, (1, 512 >> k, 512 >> k, width)).astype("f") for k, width in enumerate((1, 24, 40, 112), 1)
    ]
    moved = [np.roll(level, 1, axis=3) * 1.5 + 0.3 for level in original]
    expected, drifted, corrected = (
        embed(own, levels)
        for own, levels in (
            (weights, original),
            (weights, moved),
            (weights | realigned(weights, [original], [moved]), moved),
        )
    )
    for right, wrong, found in zip(expected, drifted, corrected):
        assert np.abs(found - right).mean() < 0.03 * np.abs(wrong - right).mean()


def test_adams_first_step_is_the_rate_times_the_size_of_the_layer():
    adam = Adam({"kernel": np.array([[1, -1], [3, -3]], np.float32) / 5**0.5})
    before = adam.weights["kernel"].copy()
    adam.step([{"kernel": np.array([[2, -5], [0.1, 0]], np.float32)}], 0.01)
    np.testing.assert_allclose(adam.weights["kernel"] - before, [[-0.01, 0.01], [-0.01, 0]], atol=1e-6)


def test_the_shipped_weights_are_small_and_of_the_shapes_that_model_files_expect():
    assert NETWORK_FILE.stat().st_size < 5_000_000
    assert {name: array.shape for name, array in shipped_network().items()} == architecture.weight_shapes()


@pytest.mark.parametrize("relu", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (33, 20), (50, 21)])
def test_one_image_is_convolved_as_it_is_in_a_batch(crops, shape, relu):
    rng = np.random.default_rng(0)
    batch = crops[:, : shape[0], : shape[1]]
    kernel, bias = (rng.standard_normal(size, np.float32) for size in ((3, 3, 7, 5), 5))
    alone = layers.convolve(batch[:1], kernel, bias, relu=relu)
    np.testing.assert_allclose(alone[0], layers.convolve(batch, kernel, bias, relu=relu)[0], atol=1e-4)


def test_pruning_removes_a_channel_that_is_a_sum_of_others_and_keeps_the_rest():
    rng = np.random.default_rng(0)
    channels = rng.standard_normal((2000, 16))
    channels = np.hstack([channels, channels @ rng.standard_normal((16, 8))])
    projection = rng.standard_normal((24, 5))
    kept = kept_channels(np.cov(channels.T) + 1e-6 * np.eye(24), projection, 0.01)
    residual = np.linalg.lstsq(channels[:, kept], channels @ projection, rcond=None)[1]
    assert kept.sum() == 16
    assert residual.sum() / len(channels) < 0.01


def test_a_pruned_network_is_narrower_and_gives_nearly_the_same_features(crops):
    images = crops[..., :3] * 0.2 + 0.4
    smaller = pruned(shipped_network(), [images], 0.002)
    narrow, wide = (without_pruned_channels(one)["depthwise12.bias"].size for one in (smaller, shipped_network()))
    assert narrow < wide / 2
    for found, expected in zip(encoder.encode(smaller, images[0]), encoder.encode(shipped_network(), images[0])):
        assert np.var(found - expected) < 0.05 * np.var(expected)


def test_fine_tuning_leaves_pruned_channels_pruned(crops):
    adam = Adam(shipped_network())
    adam.step([loss_gradient(adam.weights, crops.transpose(0, 3, 1, 2))], 0.01)
    sizes = [
        sum(array.size for array in without_pruned_channels(one).values()) for one in (adam.weights, shipped_network())
    ]
    assert sizes[0] == sizes[1] < 0.8 * sum(array.size for array in adam.weights.values())
