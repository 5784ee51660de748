"""Give each notebook a Binder button, if the repository's address is known."""

import re
import subprocess
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

GITHUB = re.compile(
    r"(?:https://|ssh://)?(?:[^@/]+@)?github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?"
)


def _remotes(folder: Path) -> list[str]:
    """The addresses of the git remotes, with origin first."""
    command = ["git", "config", "--local", "--get-regexp", r"^remote\..*\.url$"]
    try:
        listing = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    except FileNotFoundError:
        return []
    lines = sorted(listing.stdout.splitlines(), key=lambda s: "remote.origin." not in s)
    return [line.partition(" ")[2] for line in lines]


def repository_url(setting: str, folder: Path) -> str | None:
    """The GitHub address from the setting, or else from a remote. No credentials."""
    for address in [setting] if setting else _remotes(folder):
        if found := GITHUB.fullmatch(address):
            return f"https://github.com/{found[1]}"
    if setting:
        raise ConfigError(
            f"repository.url in _config.yml is {setting!r}. It must be empty, or have "
            "the form https://github.com/OWNER/NAME."
        )
    return None


def add_buttons(app: Sphinx, config: Config) -> None:
    theme = config.html_theme_options
    if url := repository_url(theme.get("repository_url", ""), Path(app.srcdir)):
        theme["repository_url"] = url
        theme["use_repository_button"] = True
        theme["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }


def setup(app: Sphinx) -> None:
    app.connect("config-inited", add_buttons)
