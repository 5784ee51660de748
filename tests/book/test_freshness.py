"""An incremental build reruns what changed, only that, and remembers a failure."""

from tests.book.small_book import SmallBook


def test_incremental_builds(tmp_path):
    book, log = SmallBook(tmp_path), tmp_path / "ran.txt"

    def write(name, code=""):
        book.write(
            name, f"with open({str(log)!r}, 'a') as f: f.write({name!r})\n{code}"
        )

    def build():
        """Whether the build passed, and which chapters it ran."""
        log.write_text("")
        return book.build(), "".join(sorted(log.read_text()))

    write("a")
    write("b")
    assert build() == (True, "ab")
    (tmp_path / "logpool/core.py").write_text("changed = True")
    assert build() == (True, "ab")
    write("b", "1 / 0")
    assert build() == (False, "b")
    assert build() == (False, "b")
    write("b")
    assert build() == (True, "b")
