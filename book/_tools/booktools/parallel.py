"""Run two chapters at once. The jupyter-book command has no option for it."""

import os
import sys

import sphinx.builders
from sphinx.application import Sphinx
from sphinx_proof.domain import ProofDomain


def run_two_at_once(app: Sphinx) -> None:
    # Sphinx forks to do this, which is safe only on Linux.
    if sys.platform != "linux":
        return
    app.parallel = min(2, len(os.sched_getaffinity(0)))
    app.builder.allow_parallel = False  # writing the pages is quick already
    # Chapters differ tenfold in cost, so each is a task, not one of a batch of ten.
    vars(sphinx.builders)["make_chunks"] = lambda pages, _: [[page] for page in pages]
    # Neither of these has state to merge, and neither says so.
    app.extensions["sphinx-mathjax-offline"].parallel_read_safe = True
    ProofDomain.merge_domaindata = lambda *_: None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", run_two_at_once)
