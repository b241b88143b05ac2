"""The phrases that code looks for still occur in the package's messages."""

import ast
import re
from pathlib import Path

import pytest

import mne_ncsde as ncsde
from mne_ncsde._cli import messages
from mne_ncsde._results import losses

PACKAGE = Path(ncsde.__file__).parent


def texts_in(node):
    """Yield the strings under a node, with X for each value that is formatted in."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            part.value if isinstance(part, ast.Constant) else "X"
            for part in node.values
        )
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


@pytest.fixture(scope="module")
def texts():
    # Many patterns would match themselves.
    paths = set(PACKAGE.rglob("*.py")) - {Path(messages.__file__)}
    trees = [ast.parse(path.read_text("utf-8")) for path in paths]
    return [text for tree in trees for text in texts_in(tree)]


@pytest.mark.parametrize("pattern", messages._PHRASES)
def test_a_phrase_matches_some_message(pattern, texts):
    assert any(re.search(pattern, text) for text in texts)


@pytest.mark.parametrize("pattern", losses._AMOUNTS)
def test_an_amount_that_ranks_warnings_is_in_some_message(pattern, texts):
    words = max(re.split(r"\(.*?\)%?|\\d\+|\.\*", pattern), key=len)
    assert any(words in text for text in set(texts) - set(losses._AMOUNTS))
