import itertools

import pytest

from tests.formats.fuzz import KINDS, fuzz


@pytest.mark.parametrize("kind", KINDS)
def test_a_mutated_file_gives_a_result_or_a_clear_error(kind, tmp_path):
    tries = itertools.count()
    assert list(fuzz(kind, tmp_path, lambda: next(tries) < 120)) == []
