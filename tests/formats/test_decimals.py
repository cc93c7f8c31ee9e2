import random
import struct

import numpy as np

from gfors.formats.decimals import parse_decimals
from gfors.formats.mps.lines import Lines


def tokens_of(texts):
    lines, _ = Lines.split("\n".join([*texts, ""]).encode(), 1)
    return lines.tokens, lines.first


def test_numbers_equal_pythons_to_the_last_bit():
    rng = random.Random(0)
    doubles = [struct.unpack("d", rng.randbytes(8))[0] for _ in range(20_000)]
    texts = [form % value for value in doubles if value == value for form in ("%r", "%.12e", "%.18e")]
    texts += [f"{rng.getrandbits(rng.randint(1, 70))}e{rng.randint(-30, 30)}" for _ in range(30_000)]
    texts += [f"{rng.random() * 10 ** rng.randint(-5, 8):.{rng.randint(0, 22)}f}" for _ in range(30_000)]
    halfway = [(2**53 + 2 * rng.getrandbits(50) + 1) << rng.randint(0, 9) for _ in range(3000)]
    texts += [str(value + off) for value in halfway for off in (-1, 0, 1)]
    texts += ["1e23", "5e-324", "1e999", "0e999", "-0", "+.5", "5.", "000.100", "1E+0005", "0." + "0" * 400 + "1"]
    tokens, chosen = tokens_of(texts)
    assert tokens.maybe_numbers(chosen).tobytes() == np.array([float(text) for text in texts]).tobytes()


def test_the_kernel_settles_nearly_all_numbers_of_17_digits():
    tokens, chosen = tokens_of(map(repr, np.random.default_rng(0).random(10_000).tolist()))
    values = np.empty(chosen.size)
    parse_decimals(tokens.text, tokens.edges, chosen, values)
    assert np.isnan(values).mean() < 0.01


def test_what_is_no_number():
    texts = ["-", ".", "+.", "e5", "1e", "1e+", "--1", "1-", "1.2.3", "1,5", "0x10", "1_0", "nan", "１", "1e5.0", "1f"]
    tokens, chosen = tokens_of(texts)
    assert np.isnan(tokens.maybe_numbers(chosen)).all()
