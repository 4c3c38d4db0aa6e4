"""The command's messages name flags, and leave the user's own names alone."""

import pytest

from pgl._cli.arguments import in_flags


@pytest.mark.parametrize("name", ["X_a", "X.T", "n_edges", "n_permutations", "it's X_b"])
def test_a_column_keeps_its_name(name):
    message = f"In X_a: X has gaps in a node's column {name!r}. Pass ranks=True or n_edges."
    assert in_flags(message) == (
        f"Group a has gaps in a node's column {name!r}. Pass --ranks or --n-edges."
    )
