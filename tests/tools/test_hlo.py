import jax
import jax.numpy as jnp

from singjax.nn.conv2d import plain_conv
from step_analysis.hlo import count_work


def work(function, *shapes):
    return count_work(jax.jit(function).lower(*map(jnp.ones, shapes)).compile().as_text())


def test_a_product_counts_at_every_turn_of_its_loops():
    def nested(x, weights):
        def inner(_, x):
            return jax.lax.fori_loop(0, 5, lambda _, x: jnp.tanh(x @ weights), x)

        return jax.lax.fori_loop(0, 7, inner, x)

    assert work(nested, (16, 32), (32, 32)) == {"flops": 35 * 2 * 16 * 32 * 32, "loop_turns": 42}


def test_a_convolution_counts_every_tap():
    found = work(lambda x, kernel: plain_conv(x, kernel, 1), (2, 10, 12, 4), (3, 3, 4, 8))
    assert found["flops"] == 2 * (2 * 10 * 12 * 8) * (3 * 3 * 4)


def test_collectives_are_counted_in_bytes():
    program = """
ENTRY %main (x: f32[4,3]) -> f32[8,3] {
  %x = f32[4,3]{1,0} parameter(0)
  %y = bf16[5]{0} parameter(1)
  %sum = (f32[4,3]{1,0}, /*index=1*/bf16[5]{0}) all-reduce(%x, %y), channel_id=1
  ROOT %all = f32[8,3]{1,0} all-gather(%x), dimensions={0}
}
"""
    expected = {"all-reduce": 1, "all-reduce bytes": 58, "all-gather": 1, "all-gather bytes": 96}
    assert count_work(program) == expected
