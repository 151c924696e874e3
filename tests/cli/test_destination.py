import os

import pytest

import jels_pyomo as jels

SWEEP = ["sweep", "paper-fixed", "--vary", "S=1,2"]
WRITERS = [
    ("out.csv", lambda path: [*SWEEP, "--output", path]),
    ("out.png", lambda path: [*SWEEP, "--plot", path]),
    ("fig5.png", lambda path: ["reproduce", "--output", path.parent]),
]
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX folders and links")


@pytest.fixture(autouse=True)
def no_solving(monkeypatch):
    for module, name in [(jels, "sweep"), (jels.paper, "reproduce")]:
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("it began to solve"))


@pytest.mark.parametrize(("name", "arguments"), WRITERS)
def test_a_read_only_file_is_refused_before_solving(command, tmp_path, name, arguments):
    path = tmp_path / name
    path.write_text("mine")
    path.chmod(0o444)
    code, _, said = command(*arguments(path))
    assert (code, f"{path} is read-only" in said) == (2, True)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("mine", [path])


@posix
@pytest.mark.parametrize(("name", "arguments"), WRITERS)
def test_a_read_only_folder_is_refused_before_solving(command, tmp_path, name, arguments):
    tmp_path.chmod(0o555)
    code, _, said = command(*arguments(tmp_path / name))
    tmp_path.chmod(0o700)
    assert (code, f"the folder {tmp_path} is read-only" in said) == (2, True)


@posix
@pytest.mark.parametrize("target", ["missing/out.csv", "x" * 300])
def test_a_place_that_the_system_refuses_is_found_before_solving(command, tmp_path, target):
    link = tmp_path / "out.csv"
    link.symlink_to(tmp_path / target)
    code, _, said = command(*SWEEP, "--output", link)
    assert (code, f"cannot write {link}" in said) == (2, True)
