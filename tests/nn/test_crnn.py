import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import nnx
from ml_collections import ConfigDict

from singjax.nn.conv2d import conv3x3, plain_conv
from singjax.nn.crnn import ConvStack, pooled
from singjax.nn.log_mel import mel_levels
from tests.takes import sung


def random(*shape):
    return jnp.array(np.random.default_rng(len(shape)).normal(size=shape), jnp.float32)


@pytest.mark.parametrize("dilation", [1, 2])
@pytest.mark.parametrize("devices", [1, 2])
@pytest.mark.parametrize("inputs", [1, 3])
def test_the_tuned_gradients_are_the_plain_ones(dilation, devices, inputs):
    x, kernel, weights = random(2, 7, 5, inputs), random(3, 3, inputs, 4), random(2, 7, 5, 4)

    def gradients(conv):
        return jax.grad(lambda *a: (conv(*a, dilation) * weights).sum(), (0, 1))(x, kernel)

    expected = gradients(plain_conv)
    mesh = jax.sharding.AbstractMesh((devices,), ("data",), (jax.sharding.AxisType.Auto,))

    @jax.jit
    def tuned():
        with jax.sharding.use_abstract_mesh(mesh):
            return gradients(conv3x3)

    for found, wanted in zip(tuned(), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-4)


def test_pooling_is_in_frequency_alone():
    x = jnp.array([[1.0, 3, 2, 0, 9], [4, 0, 0, 5, 9]])[None, :, :, None]
    assert pooled(x)[0, :, :, 0].tolist() == [[3, 2], [4, 5]]


def test_compiling_keeps_the_gradient_of_pooling_an_odd_number_of_bands():
    def loss(x, scale, kernel):
        rows = x.reshape(-1, 16)
        mean = rows.mean(0)
        variance = (rows**2).mean(0) - mean * mean
        rows = (rows - mean) * (jax.lax.rsqrt(variance + 1e-5) * scale) + scale
        larger = pooled(nnx.relu(rows).reshape(x.shape)).reshape(150, -1)
        return (larger @ kernel * random(150, 16)).sum()

    arguments = random(3, 50, 19, 16), random(16), random(144, 16)
    gradients = jax.grad(loss, (0, 1, 2))
    optimised = jax.jit(gradients, compiler_options={"xla_backend_optimization_level": 3})
    compiled, plain = optimised(*arguments)[0], gradients(*arguments)[0]
    np.testing.assert_allclose(compiled, plain, atol=1e-2)


@pytest.mark.parametrize(("dilation", "reach"), [(1, 3), (2, 4)])
def test_only_the_first_convolution_is_dilated(dilation, reach):
    sizes = ConfigDict(dict(channels=4, width=6, conv_dropout=0.0, dropout=0.0))
    stack = ConvStack(8, sizes, dilation, rngs=nnx.Rngs(0))
    influence = jax.jit(jax.grad(lambda x: stack(x)[0, 8].sum()))(random(1, 17, 8))
    assert np.flatnonzero(np.abs(influence[0]).sum(-1)).tolist() == [*range(8 - reach, 9 + reach)]


def test_levels_span_80_decibels_below_the_peak_at_any_volume():
    tone = sung()[9600:14400]
    audio = np.concatenate([tone, tone / 100, 0 * tone])
    loud, quiet = np.array(jax.jit(mel_levels)(np.stack([audio, audio / 30])))
    np.testing.assert_allclose(loud, quiet, atol=1e-2)
    assert [loud.max(), loud[7].max() - loud[22].max(), loud[37].max()] == pytest.approx(
        [1, 1, -1], abs=1e-3
    )
