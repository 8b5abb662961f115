"""A small valid case, and the message that a faulty one gets."""

import pytest

from hrvem_cli.case.loader import load_case
from hrvem_cli.errors import InputError

BEAM = """\
title = "Träger"

[parameters]
load = "2*P"
P = 1.5

[mesh]
file = "meshes/träger.msh"

[model]
plane = "stress"
free_body = false

[[material]]
E = 210e9
nu = 0.3

[[boundary]]
on = "left"
displacement = [0, 0]

[[boundary]]
name = "end"
where = "x == 48"
force = [0, "-load"]
"""


def load_text(folder, text, *overrides, **flags):
    path = folder / "beam.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_case(path, overrides, **flags)


def refusal(folder, text, *overrides, **flags):
    with pytest.raises(InputError) as caught:
        load_text(folder, text, *overrides, **flags)
    assert caught.value.file == folder / "beam.toml"
    assert caught.value.hint
    return caught.value
