"""An entry names its code as text, which no import check or type check sees."""

import pytest

from fhrpipe.catalog.built_in import BUILT_IN
from fhrpipe.catalog.params.base import Params


@pytest.mark.parametrize("entry", BUILT_IN, ids=lambda entry: entry.name)
def test_a_built_in_method_has_its_function_and_its_settings(entry):
    assert callable(entry.load())
    assert issubclass(entry.params_type(), Params)
