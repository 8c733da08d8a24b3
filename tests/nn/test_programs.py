import jax
import numpy as np

from singjax.nn import programs


def test_a_later_process_does_not_trace_again_unless_the_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(
        type(jax.config), "values", jax.config.values | {"jax_compilation_cache_dir": str(tmp_path)}
    )
    traces, x = [], np.ones(3, np.float32)

    def in_a_new_process(identity, factor):
        def scale(x):
            traces.append(identity)
            return factor * x

        monkeypatch.setattr(programs, "_COMPILED", {})
        return programs.compiled(scale, identity, x)(x)[0]

    assert [in_a_new_process(*call) for call in [("a", 2), ("a", 2), ("b", 3)]] == [2, 2, 3]
    assert traces == ["a", "b"]
    for path in tmp_path.glob("*.traced"):
        path.write_bytes(path.read_bytes()[:-5])
    assert in_a_new_process("a", 2) == 2
    assert traces == ["a", "b", "a"]
