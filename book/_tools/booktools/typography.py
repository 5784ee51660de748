"""Small mends to how Sphinx numbers things and how browsers break lines."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform


class KeepPunctuation(SphinxTransform):
    """Tie inline maths to the punctuation after it, which could start a new line."""

    default_priority = 900

    def apply(self, **kwargs: Any) -> None:
        for math in list(self.document.findall(nodes.math)):
            parent = math.parent
            at = parent.index(math)
            after = parent[at + 1] if at + 1 < len(parent) else None
            if isinstance(after, nodes.Text) and (
                marks := re.match(r"[.,;:?)”]+", after)
            ):
                tied = nodes.inline(classes=["lp-tied"])
                parent[at : at + 2] = [tied, nodes.Text(after[marks.end() :])]
                tied.extend([math, nodes.Text(marks[0])])


def number_appendices_from_one(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Sphinx counts on through all the unnumbered pages. The handouts do not."""
    for kinds in env.toc_fignumbers.values():
        for numbers in kinds.values():
            for count, label in enumerate(numbers, start=1):
                if len(numbers[label]) == 1:
                    numbers[label] = (count,)
    return []


def setup(app: Sphinx) -> None:
    app.add_transform(KeepPunctuation)
    app.connect("env-get-updated", number_appendices_from_one, priority=900)
