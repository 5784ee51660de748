"""Binder buttons appear only when the address is known. OWNER/NAME is a placeholder."""

import subprocess

import pytest
from booktools.binder import repository_url
from sphinx.errors import ConfigError

from tests.book.small_book import SmallBook

URL = "https://github.com/OWNER/NAME"


def add_remote(folder, address):
    subprocess.run(["git", "init", "-q"], cwd=folder, check=True)
    subprocess.run(["git", "remote", "add", "origin", address], cwd=folder, check=True)


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        (URL, URL),
        (f"{URL}.git", URL),
        ("git@github.com:OWNER/NAME.git", URL),
        ("ssh://git@github.com/OWNER/NAME", URL),
        ("https://user:secret@github.com/OWNER/NAME.git", URL),
        ("../another-clone", None),
        ("https://example.org/github.com/OWNER/NAME", None),
    ],
)
def test_address_from_a_remote(tmp_path, remote, expected):
    add_remote(tmp_path, remote)
    assert repository_url("", tmp_path) == expected


def test_the_setting_wins_and_is_checked(tmp_path):
    add_remote(tmp_path, f"{URL}-FORK")
    assert repository_url(f"{URL}/", tmp_path) == URL
    with pytest.raises(ConfigError, match=r"repository\.url"):
        repository_url("OWNER/NAME", tmp_path)


def test_button_in_the_built_page(tmp_path):
    book = SmallBook(tmp_path)
    assert book.build()
    assert "mybinder" not in book.page("b")
    assert "github.com" not in book.page("b")

    add_remote(tmp_path, "git@github.com:OWNER/NAME.git")
    assert book.build()
    link = "https://mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/book/b.ipynb"
    assert f'href="{link}"' in book.page("b")
